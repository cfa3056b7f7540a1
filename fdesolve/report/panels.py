"""What goes on one pair of axes: errors with reference slopes, a solution, a phase portrait."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from fdesolve.maths.arrays import Array
from fdesolve.report.convergence import by_steps, error_text
from fdesolve.report.table import one_line
from fdesolve.study.results import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel = Callable[["Axes"], None]

# Okabe and Ito's palette, which stays distinct to colour-blind readers; markers serve in print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvPX<>"
_TITLE_WIDTH, _MOST_LEGEND_ENTRIES = 64, 12
# A reference slope runs this share of the plot's height below its curve.
_OFFSET = 0.035


def errors(study: Study, against_time: bool, axes: Axes) -> None:
    steps, lines = by_steps(study), {}
    slopes: list[tuple[float, float]] = []
    shown = [float(error_text(r.error)) for case in study.cases for r in case.rows if r.error]
    below = (min(shown) / max(shown)) ** _OFFSET if shown else 1.0
    for index, case in enumerate(study.cases):
        rows = sorted((row for row in case.rows if row.error), key=lambda row: row.N)
        x = np.array([r.seconds if against_time else r.N if steps else r.h for r in rows])
        # The table's digits, so that the last bits of an error cannot change the picture.
        y = np.array([float(error_text(row.error)) for row in rows])
        look: dict[str, Any] = {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)]}
        (line,) = axes.plot(x, y, **look)
        lines[line] = case.label + ("" if rows else " (failed)" if case.failure else " (no error)")
        floor = [row.floor is not None for row in rows]
        axes.plot(x[floor], y[floor], linestyle="", markerfacecolor="white", **look)
        usable = [i for i, row in enumerate(rows) if not row.floor][-3:]
        if case.expected_order and len(usable) > 1 and not against_time:
            order, level = case.expected_order, y[usable[-1]]
            if not any(order == other and below < level / at < 1 / below for other, at in slopes):
                ratios = np.array([rows[usable[-1]].N / rows[i].N for i in usable])
                guide = below * level * ratios**order
                _slope(axes, x[usable], guide, order, look["color"], not floor[-1])
                slopes.append((order, level))
    if any(row.floor and row.error for case in study.cases for row in case.rows):
        lines[axes.plot([], [], "o", color="0.3", markerfacecolor="white")[0]] = "at the floor"
    _error_axes(axes, study, against_time)
    annotate(axes, study.title, lines)


def _error_axes(axes: Axes, study: Study, against_time: bool) -> None:
    steps, norms = by_steps(study), {case.norm for case in study.cases}
    if any(row.error for case in study.cases for row in case.rows):
        axes.set(xscale="log", yscale="log")
        if not against_time:
            _mesh_ticks(axes, study, steps)
    axes.set_xlabel("run time (s)" if against_time else "steps $N$" if steps else "step size $h$")
    axes.set_ylabel(
        "error" if len(norms) > 1 else "max error" if "max" in norms else "error at $T$"
    )
    axes.margins(x=0.12, y=0.06)


def _slope(axes: Axes, x: Array, y: Array, order: float, colour: str, to_the_end: bool) -> None:
    """A dashed line of the expected order, named past its end unless its curve goes on there."""
    axes.plot(x, y, linestyle="--", linewidth=0.7, color=colour)
    rightwards = (x[-1] > x[0]) == to_the_end
    axes.annotate(
        f"{order:.3g}",
        (x[-1], y[-1]),
        (5 if rightwards else -5, -2),
        textcoords="offset points",
        ha="left" if rightwards else "right",
        va="center" if to_the_end else "top",
        color=colour,
        fontsize=8,
    )


def _mesh_ticks(axes: Axes, study: Study, steps: bool) -> None:
    meshes = sorted({row.N if steps else row.h for case in study.cases for row in case.rows})
    ticks = meshes[:: 1 + len(meshes) // 8]
    whole = [abs(1 / h - round(1 / h)) < 1e-9 and h < 1 for h in ticks]
    labels = [
        f"1/{round(1 / x)}" if all(whole) else f"{x:{'d' if steps else '.3g'}}" for x in ticks
    ]
    axes.set_xticks(ticks, labels)
    axes.set_xticks([], minor=True)


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def annotate(axes: Axes, title: str, lines: dict[Any, str]) -> None:
    axes.set_title(textwrap.fill(one_line(title), _TITLE_WIDTH), parse_math=False)
    if 0 < len(lines) <= _MOST_LEGEND_ENTRIES:
        labels = [textwrap.fill(one_line(label), _TITLE_WIDTH) for label in lines.values()]
        columns = max(1, min(len(labels), _TITLE_WIDTH // (max(map(len, labels)) + 7)))
        legend = axes.legend(
            list(lines),
            ["-"] * len(lines),
            loc="upper center",
            bbox_to_anchor=(0.5, -0.15),
            ncols=columns,
        )
        # Set afterwards, since a label that starts with _ would be left out.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)

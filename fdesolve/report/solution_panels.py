"""A solution against time, and its phase portrait."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fdesolve.maths.arrays import Array
from fdesolve.report.panels import annotate, colour
from fdesolve.study.trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_PER_STEP, _EVEN_POINTS = 16, 2001


def solution(trajectory: Trajectory, axes: Axes) -> None:
    t, y = _curve(trajectory)
    curves = [axes.plot(t, row, color=colour(index))[0] for index, row in enumerate(y)]
    axes.set_xlabel("$t$")
    if len(y) == 1:
        axes.set_ylabel(trajectory.variables[0], parse_math=False)
    title = ": ".join(filter(None, [trajectory.title, trajectory.label]))
    annotate(
        axes, title, dict(zip(curves, trajectory.variables, strict=True)) if len(y) > 1 else {}
    )


def phase_portrait(trajectory: Trajectory, axes: Axes) -> None:
    x, y = _curve(trajectory)[1]
    axes.plot(x, y, color=colour(0), linewidth=0.8)
    (start,) = axes.plot(x[:1], y[:1], "o", color=colour(1))
    axes.set_xlabel(trajectory.variables[0], parse_math=False)
    axes.set_ylabel(trajectory.variables[1], parse_math=False)
    annotate(axes, "Phase portrait", {start: "start"})


def _curve(trajectory: Trajectory) -> tuple[Array, Array]:
    """Points on every step of the solver, whatever times the table shows."""
    if trajectory.solution is None:
        order = np.argsort(trajectory.t)
        return trajectory.t[order], trajectory.y[:, order]
    ends = trajectory.solution.t
    along = np.linspace(0, len(ends) - 1, _POINTS_PER_STEP * len(ends))
    t = np.interp(along, np.arange(len(ends)), ends)
    t = np.union1d(t, np.linspace(ends[0], ends[-1], _EVEN_POINTS))
    return t, trajectory.solution.sol(t)

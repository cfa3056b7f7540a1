"""Finding where f has a jump or a kink along a step, whether by way of t or of y."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdesolve.maths.arrays import EPS, Array

# Each round takes fourth differences over this many intervals, and keeps the four with the
# largest and one on either side: an eighth.
INTERVALS = 48
# From round to round they fall to 8^-4 where f is smooth, to about 1/8 at a kink, and not at all
# at a jump.
SMOOTH, JUMP = 0.01, 0.9
# A feature that has lasted this many rounds is not smooth.
FEWEST_ROUNDS = 3
# One that has stayed at the start or at 0 for this many is there: floats may never run out.
MOST_ROUNDS = 8
# Differences below this, relative to f, are rounding.
ROUNDED = 256 * EPS

_GRID = np.linspace(0, 1, INTERVALS + 1)


@dataclass(frozen=True, eq=False)
class Discontinuity:
    """Its time and, if f itself jumps there, the height in each component and a time each side."""

    time: float
    heights: Array | None = None
    bracket: Any = None


def locate(
    f: Callable[[Array], Array], left: float, right: float, negligible: Callable[[float], Array]
) -> Discontinuity | None:
    """A time in [left, right] at which f, of shape (n, k), is not smooth; or None.

    It is placed to the last bit, or until f is off by less than `negligible(width)` on a bracket.
    """
    if _floats(left, right) <= INTERVALS:
        return None
    weights, start, end = 1 / negligible(right - left)[:, None], left, right
    peaks: list[float] = []
    inner = 0
    while _floats(left, right) > INTERVALS:
        times = left + (right - left) * _GRID
        values = f(times)
        if not math.isfinite(values.sum()):
            if (hole := _hole(times, values)) is not None:
                return Discontinuity(hole)
            values = np.where(np.isfinite(values), values, np.nan)
        if not peaks:
            rounding = _rounding(times, values)
        differences = np.fmax(np.abs(np.diff(values, 4, axis=1)) - rounding, 0)
        scores = (differences * weights).max(axis=0)
        index, lasted = int(scores.argmax()), len(peaks) >= FEWEST_ROUNDS
        if scores[index] == 0:  # a kink fades into rounding
            return Discontinuity(_simplest(left, right)) if lasted and left > start else None
        if peaks and scores[index] < SMOOTH * peaks[-1]:
            return None
        peaks.append(scores[index])
        heights = differences[:, index]
        # Until it is parted from an end of the step, a kink beside that end looks like a jump.
        inner = inner + 1 if start < left and right < end else 0
        jump = heights / 3 if inner > 1 and peaks[-1] > JUMP * peaks[-2] else None
        left, right = times[max(index - 1, 0)], times[min(index + 5, INTERVALS)]
        bottomless = len(peaks) >= MOST_ROUNDS and (left == start or left <= 0 <= right)
        if bottomless or (lasted and inner != 1 and (heights <= negligible(right - left)).all()):
            return Discontinuity(
                start if left == start else _simplest(left, right), jump, times[[0, -1]]
            )
    return Discontinuity(_corner(f, left, right, rounding), jump, times[[0, -1]])


def _floats(left: float, right: float) -> float:
    return (right - left) / math.ulp(max(abs(left), abs(right)))


def _hole(times: Array, values: Array) -> float | None:
    """The time at which f is undefined, if there is just one."""
    undefined = np.unique(times[~np.isfinite(values).all(axis=0)])
    return float(undefined[0]) if len(undefined) == 1 else None


def _rounding(times: Array, values: Array) -> Array:
    """Of each component, (n, 1). Its median slope reveals terms that cancel in its value."""
    values = np.where(np.isfinite(values), values, 0)
    sizes, rises = np.abs(values).max(axis=1), np.abs(values[:, 1:] - values[:, :-1])
    slopes = np.sort(rises, axis=1)[:, INTERVALS // 2] / (times[1] - times[0])
    return ROUNDED * (sizes + slopes * max(-times[0], times[-1]))[:, None]


def _corner(f: Callable[[Array], Array], left: float, right: float, rounding: Array) -> float:
    """Among a few floats, the likeliest of those at which f bends most.

    That is the one which a person would write: `t < 1` and `t <= 1` both jump at 1.
    """
    times = np.unique(np.linspace(left, right, 4 * INTERVALS))
    times = np.concatenate([times[:1], times, times[-1:]])
    values = f(times)
    if (hole := _hole(times, values)) is not None:
        return hole
    bends = np.abs(np.diff(np.where(np.isfinite(values), values, np.nan), 2, axis=1))
    bends = np.where(bends > rounding, bends, 0).max(axis=0)
    likely = np.flatnonzero(bends >= 0.45 * bends.max())
    # With those between: f does not bend at a jump where it takes the mean of its two sides.
    return min(
        times[1:-1][likely[0] : likely[-1] + 1].tolist()[::-1], key=lambda t: min(len(repr(t)), 15)
    )


def _simplest(left: float, right: float) -> float:
    """The number in [left, right] with the fewest digits."""
    middle = (left + right) / 2
    roundings = (float(f"{middle:.{digits}e}") for digits in range(17))
    return 0.0 if left <= 0 <= right else next(t for t in roundings if left <= t <= right)

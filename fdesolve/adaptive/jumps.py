"""Finding where the right-hand side jumps in time, to the last bit."""

import math
from collections.abc import Callable

import numpy as np

from fdesolve.maths.arrays import Array

# Each round samples this many intervals, and keeps the most abrupt with its two neighbours.
INTERVALS = 32
# Over fewer floats than this, any steep function looks like a staircase.
FEWEST_FLOATS = 2**16


def find_jump(f: Callable[[Array], Array], left: float, right: float) -> float | None:
    """A time in [left, right] at which f, of shape (n, k), changes abruptly from float to float."""
    if right - left < FEWEST_FLOATS * math.ulp(max(abs(left), abs(right))):
        return None
    height = 0.0
    while True:
        times = np.unique(np.linspace(left, right, INTERVALS + 1))
        if left < 0 < right:
            times = np.union1d(times, [0.0])
        heights = _heights(f(times))
        index = int(heights.argmax())
        # Where f is continuous, its differences shrink with the spacing.
        if not heights[index] > 0.4 * height:
            return None
        height = float(heights[index])
        narrower = times[max(index - 1, 0)], times[min(index + 2, len(times) - 1)]
        if len(times) <= INTERVALS or max(map(abs, narrower)) < 1e-300:
            return _simplest(float(times[index]), float(times[index + 1]))
        left, right = narrower


def _heights(values: Array) -> Array:
    """How far each difference stands out from the typical one."""
    differences = np.diff(values, axis=1)
    return np.abs(differences - np.median(differences, axis=1, keepdims=True)).max(axis=0)


def _simplest(before: float, after: float) -> float:
    """Of two neighbours, the one that a person wrote: `t < 1` and `t <= 1` both jump at 1."""
    return 0.0 if abs(after) < 1e-300 else min(after, before, key=lambda t: len(repr(t)))

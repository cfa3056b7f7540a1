"""Finding where the right-hand side has a jump or a kink in time, to the last bit."""

import math
from collections.abc import Callable

import numpy as np

from fdesolve.maths.arrays import EPS, Array

# Each round takes fourth differences over this many intervals, and keeps the four with the
# largest and one on either side: an eighth.
INTERVALS, ORDER = 48, 4
# From round to round they fall to 8^-4 where f is smooth, and only to about 1/8 at a kink.
SMOOTH = 0.01
# Differences below this, relative to f, are rounding.
NOISE = 256 * EPS
# A kink that has lasted this many rounds before it fades into rounding is taken as found.
CONVINCING = 6
# Over fewer floats than this, any steep function looks like a staircase.
FEWEST_FLOATS = 2**16


def find_jump(f: Callable[[Array], Array], left: float, right: float) -> float | None:
    """A time in [left, right] at which f, of shape (n, k), is not smooth; or None."""
    if _floats(left, right) < FEWEST_FLOATS:
        return None
    heights: list[float] = []
    noise = np.zeros((1, 1))
    while _floats(left, right) > INTERVALS:
        times = np.linspace(left, right, INTERVALS + 1)
        values = f(times)
        if (hole := _hole(times, values)) is not None:
            return hole
        noise = noise if heights else _noise(times, values)
        differences = _differences(values, ORDER, noise)
        index = int(differences.argmax())
        if differences[index] == 0:
            return _simplest(left, right) if len(heights) >= CONVINCING else None
        if heights and differences[index] < SMOOTH * heights[-1]:
            return None
        heights.append(differences[index])
        left, right = times[max(index - 1, 0)], times[min(index + ORDER + 1, INTERVALS)]
        if left <= 0 <= right and len(heights) >= 3 * CONVINCING:
            return 0.0
    return _corner(f, left, right, noise)


def _floats(left: float, right: float) -> float:
    return (right - left) / math.ulp(max(abs(left), abs(right)))


def _hole(times: Array, values: Array) -> float | None:
    """The time at which f is undefined, if there is just one."""
    undefined = np.unique(times[~np.isfinite(values).all(axis=0)])
    return float(undefined[0]) if len(undefined) == 1 else None


def _noise(times: Array, values: Array) -> Array:
    """The rounding in each component, (n, 1). Its slope reveals terms that cancel in its value."""
    values = np.where(np.isfinite(values), values, 0)
    slopes = np.median(np.abs(np.diff(values, axis=1)), axis=1) / (times[1] - times[0])
    return NOISE * (np.abs(values).max(axis=1) + slopes * np.abs(times).max())[:, None]


def _differences(values: Array, order: int, noise: Array) -> Array:
    """The largest over the components, leaving out rounding and undefined values."""
    values = np.where(np.isfinite(values), values, np.nan)
    differences = np.abs(np.diff(values, order, axis=1))
    return np.where(differences > noise, differences, 0).max(axis=0)


def _corner(f: Callable[[Array], Array], left: float, right: float, noise: Array) -> float:
    """Among a few floats, the likeliest of those at which f bends most.

    That is the one which a person would write: `t < 1` and `t <= 1` both jump at 1.
    """
    times = np.unique(np.linspace(left, right, 4 * INTERVALS))
    times = np.concatenate([times[:1], times, times[-1:]])
    values = f(times)
    if (hole := _hole(times, values)) is not None:
        return hole
    bends = _differences(values, 2, noise)
    likely = np.flatnonzero(bends >= 0.45 * bends.max())
    # With those between: f does not bend at a jump where it takes the mean of its two sides.
    return min(
        times[1:-1][likely[0] : likely[-1] + 1].tolist()[::-1], key=lambda t: min(len(repr(t)), 15)
    )


def _simplest(left: float, right: float) -> float:
    """The number in [left, right] with the fewest digits."""
    middle = (left + right) / 2
    roundings = (float(f"{middle:.{digits}e}") for digits in range(17))
    return next(t for t in (0.0, *roundings) if left <= t <= right)

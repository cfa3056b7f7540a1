"""Weights on any mesh t_0 < t_1 < …, free of cancellation where a step is tiny beside its age.

Each function takes the order a, the nodes t_0 … t_n and a number of rows. It returns the weights of
the values at t_1 … t_n (the value at t_0 is zero) in the formulas for that many last nodes.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from fdesolve.maths.arrays import Array
from fdesolve.maths.series.arithmetic import binomials

# Below this ratio of step to age a power series takes over; 0.01^8 is the rounding error.
_SMALL_RATIO, _TERMS = 0.01, 8


def l1(a: float, t: Array, rows: int) -> Array:
    """D^a of the piecewise linear interpolant; at a = 1, the three-point formula."""
    if a == 1:
        on_increments = _three_point(t, rows)
    else:
        age, ratio = _ages(t, rows)
        on_increments = age ** (1 - a) * _share(1 - a, ratio) * special.rgamma(2 - a) / np.diff(t)
    return -np.diff(on_increments, append=0.0)


def trapezoid(a: float, t: Array, rows: int) -> Array:
    """I^a of the piecewise linear interpolant."""
    age, ratio = _ages(t, rows)
    whole = _share(a, ratio) / a
    # The part of a step's integral that goes to its right end: ∫_0^x (1−u)^(a−1) u du / x.
    right = ratio * polyval(-ratio, binomials(a - 1, _TERMS) / np.arange(2, _TERMS + 2))
    wide = ratio > _SMALL_RATIO
    right[wide] = (whole[wide] - _share(a + 1, ratio[wide]) / (a + 1)) / ratio[wide]
    scale = age**a * special.rgamma(a)
    weights = right * scale
    weights[:, :-1] += ((whole - right) * scale)[:, 1:]
    return weights


def _ages(t: Array, rows: int) -> tuple[Array, Array]:
    """How long ago each step began, and its length over that; the latter is 0 in the future."""
    age = t[-rows:, None] - t[:-1]
    age[:, -rows:][np.triu_indices(rows, 1)] = 1.0
    ratio = np.diff(t) / age
    ratio[:, -rows:] = np.tril(ratio[:, -rows:])
    return age, ratio


def _share(p: float, x: Array) -> Array:
    """1 − (1 − x)^p."""
    with np.errstate(divide="ignore"):
        return -np.expm1(p * np.log1p(-x))


def _three_point(t: Array, rows: int) -> Array:
    """Weights of the increments in the slope of the last parabola; the first step has a line."""
    steps = np.diff(t)
    weights = np.zeros((rows, len(steps)))
    for row, n in enumerate(range(len(steps) - rows, len(steps))):
        bend = steps[n] / (steps[n] + steps[n - 1]) if n else 0.0
        weights[row, n - 1] -= bend / steps[n - 1]
        weights[row, n] += (1 + bend) / steps[n]
    return weights

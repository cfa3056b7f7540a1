"""Chaotic and kinked models, against SciPy's DOP853 on the same right-hand side at order 1."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.harness import Figure, best_times
from fdesolve import AccuracyWarning, solve
from fdesolve.maths.arrays import Array


def lorenz(t: Array, u: Array) -> list[Array]:
    x, y, z = u
    return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]


def chen(t: Array, u: Array) -> list[Array]:
    x, y, z = u
    return [35 * (y - x), 28 * y - 7 * x - x * z, x * y - 3 * z]


def rossler(t: Array, u: Array) -> list[Array]:
    x, y, z = u
    return [-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)]


def saturated(t: Array, u: Array) -> list[Array]:
    x, v = u
    return [v, np.clip(5 * (np.sin(t) - x) - 2 * v, -0.3, 0.3) - x]


def end_stop(t: Array, u: Array) -> list[Array]:
    x, v = u
    return [v, np.cos(t) - x - 50 * np.maximum(x - 0.5, 0)]


def chua(t: Array, u: Array) -> list[Array]:
    x, y, z = u
    diode = -0.7872 * x + (0.7872 - 1.1726) * (abs(x + 1) - abs(x - 1)) / 2
    return [10.725 * (y - x - diode), x - y + z, -10.593 * y - 0.268 * z]


# The name, the right-hand side, y0, the orders, the most time over DOP853's, and if it is smooth.
MODELS: list[tuple[str, Any, list[float], Any, float, bool]] = [
    ("Lorenz", lorenz, [1, 1, 1], 0.995, 4, True),
    ("Chen", chen, [-9, -5, 14], 0.9, 4, True),
    ("Rössler", rossler, [1, 1, 1], 0.995, 4, True),
    ("saturated controller", saturated, [1, 0], 0.9, 8, False),
    ("soft end stop", end_stop, [1, 0], 0.9, 8, False),
    ("Chua", chua, [0.2, -0.1, 0.1], [0.93, 0.99, 0.92], 15, False),
]


def measure() -> Iterator[Figure]:
    rejected = {}
    for name, fun, y0, alpha, most, is_smooth in MODELS:
        fractional = partial(solve, fun, (0, 100), y0, alpha, vectorized=True)
        ordinary = partial(solve_ivp, fun, (0, 100), y0, "DOP853", rtol=1e-8, atol=1e-10)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            solution, (ours, theirs) = fractional(), best_times(fractional, ordinary, repeats=3)
        if is_smooth:
            rejected[name] = solution.nrejected / (solution.nsteps + solution.nrejected)
        detail = f"{ours:.2f} s, {solution.nsteps} steps and {solution.nrejected} rejected"
        yield Figure(f"solve: {name}, time over DOP853's", ours / theirs, most, detail=detail)
    worst = max(rejected, key=rejected.__getitem__)
    yield Figure(
        "solve: smooth models, share of steps rejected", rejected[worst], 0.2, detail=worst
    )

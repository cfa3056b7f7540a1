"""A fit against one solve, a solve with a measured input against lsim, and the data reader."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.harness import Figure, best_times, peak_bytes
from fdesolve import Equation, Signal, fit, mittag_leffler, multi_term, solve_equation, system
from fdesolve.data.source import Source
from fdesolve.data.table import read_table

SAMPLES, ROWS = 50_000, 1_000_000


def _relaxation(a: float, k: float, level: float, start: float) -> Equation:
    return system(a, "-k*(y - level)", start, parameters={"k": k, "level": level})


def _logistic(a: float, r: float, K: float) -> Equation:
    return system(a, "r*y*(1 - y/K)", 0.1, parameters={"r": r, "K": K})


def _oscillator(a: float, c: float, k: float) -> Equation:
    return multi_term([2, a, 0], [1, c, k], [1, 0])


def _two_orders(a: float, b: float, c: float, k: float) -> Equation:
    return multi_term([a, b, 0], [1, c, k], [1, 0])


def _plate(a: float, c: float, k: float, start: float) -> Equation:
    """Bagley and Torvik's equation. Its a, c and k lie along a narrow, curved valley of the RSS."""
    return multi_term([2, a, 0], [1, c, k], [start, 0])


# Each model with the end of its interval, its true values, and a start that is 10 to 40% off.
MODELS: dict[str, tuple[Callable[..., Equation], float, dict[str, tuple[float, float]]]] = {
    "relaxation": (
        _relaxation,
        200,
        {"a": (0.7, 0.8), "k": (0.06, 0.05), "level": (15, 20), "start": (100, 90)},
    ),
    "logistic growth": (_logistic, 20, {"a": (0.8, 0.9), "r": (1, 0.8), "K": (2, 1.7)}),
    "damped oscillator": (_oscillator, 10, {"a": (0.5, 0.6), "c": (0.5, 0.4), "k": (2, 1.8)}),
    "multi-term, two orders": (
        _two_orders,
        10,
        {"a": (1.8, 1.6), "b": (0.5, 0.6), "c": (0.5, 0.4), "k": (2, 1.8)},
    ),
    "multi-term, Bagley-Torvik": (
        _plate,
        20,
        {"a": (1.5, 1.3), "c": (0.5, 0.4), "k": (1, 1.2), "start": (1, 0.8)},
    ),
}


def measure() -> Iterator[Figure]:
    yield from map(_fit, MODELS)
    yield _driven()
    yield from _reader()


def _fit(name: str) -> Figure:
    build, end, values = MODELS[name]
    t = np.linspace(0, end, 200)
    truth, start = ({key: pair[i] for key, pair in values.items()} for i in (0, 1))

    def solve() -> np.ndarray:
        return solve_equation(build(**truth), end, t_eval=t).y[0]

    data = solve() + 0.005 * np.ptp(solve()) * np.random.default_rng(0).standard_normal(len(t))
    result = fit(build, t, data, start)
    assert all(abs(e.value - truth[key]) < 4 * e.error for key, e in result.estimates.items())
    whole, one = best_times(partial(fit, build, t, data, start), solve)
    return Figure(
        f"fit of {len(start)} unknowns, in single solves: {name}",
        whole / one,
        at_most=20,
        detail=f"{whole * 1e3:.0f} ms against {one * 1e3:.1f} ms",
    )


def _driven() -> Figure:
    """D^0.7 y = u − y, with white noise for u, against the sum of its ramp responses."""
    t, u = np.arange(SAMPLES) / 20, np.random.default_rng(0).standard_normal(SAMPLES)
    ramp = t * (1 - mittag_leffler(-(t**0.7), 0.7, 2))
    exact = u[0] * (1 - mittag_leffler(-(t**0.7), 0.7))
    exact[1:] += signal.fftconvolve(np.diff(u), np.diff(ramp) / t[1])[: SAMPLES - 1]

    def solve() -> np.ndarray:
        equation = system(0.7, "u - y", 0, inputs={"u": Signal(t, u)})
        return solve_equation(equation, t[-1], t_eval=t, rtol=1e-4).y[0]

    error = np.abs(solve() - exact).max() / np.ptp(exact)
    assert error < 1e-4
    ours, theirs = best_times(solve, lambda: signal.lsim(([1], [1, 1]), u, t), repeats=3)
    return Figure(
        f"solve with an input of {SAMPLES} samples, time over scipy.signal.lsim",
        ours / theirs,
        at_most=3,
        detail=f"{ours:.2f} s against {theirs:.2f} s; error {error:.0e} of the range",
    )


def _reader() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        rows = (f"{i / 100},{i % 997 / 7:.5f},20.5,ok,{i}\n" for i in range(ROWS))
        path.write_text("t,y,room,status,row\n" + "".join(rows))
        read = partial(read_table, Source(path, "t"), ["y"])
        load = partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=(0, 1))
        ours, theirs = best_times(read, load, repeats=2)
        size = peak_bytes(read)
    name = f"reading 2 columns of {ROWS} rows"
    detail = f"{ours:.1f} s against {theirs:.2f} s"
    yield Figure(f"{name}, time over numpy.loadtxt", ours / theirs, detail=detail)
    yield Figure(f"{name}, peak bytes for each value", size / (2 * ROWS), at_most=40)

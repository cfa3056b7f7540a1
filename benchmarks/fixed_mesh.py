"""The fixed-mesh solver against an FFT convolution, against itself, and against pycaputo."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import fft

import fdesolve
from benchmarks.harness import Figure, best_times, peak_bytes
from fdesolve.maths.arrays import Array
from fdesolve.schemes.subtraction import subtract
from fdesolve.study.ladder import measure_row
from fdesolve.study.reference import find_reference

STEPS = 2**20
NONLINEAR_STEPS = 10240
TWO_TERM = fdesolve.two_term(0.5, 2)
RICCATI = fdesolve.system(0.7, "cos(t) - y^2", 0.5)


def measure() -> Iterator[Figure]:
    yield from linear()
    yield from nonlinear()


def linear() -> Iterator[Figure]:
    a, b = np.random.default_rng(0).random((2, STEPS))
    solve = partial(fdesolve.solve_on_mesh, TWO_TERM, m=5)
    convolution, long, short, row = best_times(
        lambda: fft.irfft(fft.rfft(a, 2 * STEPS) * fft.rfft(b, 2 * STEPS)),
        partial(solve, STEPS),
        partial(solve, STEPS // 8),
        study_row,
    )
    detail = f"{long:.2f} s and {convolution:.2f} s"
    yield Figure(
        "Two-term solve of 2^20 steps / FFT convolution", long / convolution, 3, None, detail
    )
    yield Figure("Study row of 2^20 steps / FFT convolution", row / convolution, 8)
    yield Figure("Time for 2^20 steps / 2^17 steps", long / short, 13)
    yield Figure("Peak bytes a step, study row of 2^20 steps", peak_bytes(study_row) / STEPS, 250)


def study_row() -> None:
    case = fdesolve.Case(TWO_TERM, m=5, N=STEPS)
    subtraction = subtract(case._method)
    measure_row(subtraction, find_reference(case, subtraction), STEPS, "max")


def nonlinear() -> Iterator[Figure]:
    solve = partial(fdesolve.solve_on_mesh, RICCATI, scheme="trapezoid", m=None)
    difference = abs(solve(NONLINEAR_STEPS).y[0, -1] - peer_trapezoid()[0])
    if difference > 1e-6:
        raise RuntimeError(f"the two trapezoidal rules differ by {difference:.1e}")
    ours, longer, peer = best_times(
        partial(solve, NONLINEAR_STEPS),
        partial(solve, 10 * NONLINEAR_STEPS),
        peer_trapezoid,
        repeats=3,
    )
    yield Figure("Riccati, time for 102400 steps / 10240 steps", longer / ours, 13)
    detail = f"{peer:.2f} s and {ours:.3f} s"
    yield Figure("Riccati, 10240 trapezoidal steps, pycaputo / ours", peer / ours, None, 5, detail)


def peer_trapezoid() -> Array:
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.fode.caputo import Trapezoidal
    from pycaputo.stepping import evolve

    step = 1 / NONLINEAR_STEPS
    method = Trapezoidal(
        ds=(CaputoDerivative(0.7),),
        control=make_fixed_controller(step, tstart=0.0, nsteps=NONLINEAR_STEPS),
        source=lambda t, y: np.cos(t) - y**2,
        source_jac=lambda t, y: -2 * y,
        y0=(np.array([0.5]),),
    )
    *_, last = evolve(method, dtinit=step)
    return np.ravel(vars(last)["y"])

"""The truth that errors are measured against: `exact`, a closed form, or the adaptive solver."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from fdesolve.adaptive import TIGHTEST, Solution
from fdesolve.equations.closed_form import exact_remainder
from fdesolve.equations.functions import on_times
from fdesolve.errors import SolveError
from fdesolve.maths.arrays import Array
from fdesolve.schemes.subtraction import Subtraction
from fdesolve.study.case import Case
from fdesolve.study.problem import Problem
from fdesolve.study.trajectory import error_from, trace

# The Mittag-Leffler function's usual error, relative to its largest value on the interval.
_CLOSED_FORM_ACCURACY = 2e-15
# `exact` is doubted if it is off by this many times the other solution's error, and by this share.
_DOUBT, _NEGLIGIBLE = 100, 1e-11
# Agreement to no more than this share proves little.
_VAGUE = 1e-4
_SAMPLES = 128


@dataclass(frozen=True, eq=False)
class Reference:
    """The true solution y and the true remainder z, each as (n, k) values at k times t > 0."""

    name: str
    y: Callable[[Array], Array]
    z: Callable[[Array], Array]
    accuracy: Callable[[float], float]  # its own error from a given time on, beyond rounding
    warnings: tuple[str, ...] = ()


def sample_times(end: Fraction) -> Array:
    """Times at which to see how large a function gets; they crowd towards 0."""
    return float(end) * (np.arange(1, _SAMPLES + 1) / _SAMPLES) ** 2


def find_reference(case: Case, subtraction: Subtraction) -> Reference:
    if case._exact is None:
        return _computed(case, subtraction)
    count = len(case._method.equation.variables)
    y = partial(on_times, case._exact, more=(), count=count, name="exact")
    t = sample_times(case._method.T)
    if not (finite := np.isfinite(y(t)).all(axis=0)).all():
        raise SolveError(
            f"`exact` has no finite value at t = {t[np.argmin(finite)]:.4g}; correct it"
        )
    doubts = _verify(y, case, subtraction)
    return Reference(
        "the given exact solution", y, _less_polynomial(y, subtraction), lambda _: 0.0, doubts
    )


def _computed(case: Case, subtraction: Subtraction) -> Reference:
    equation, end = case._method.equation, case._method.T
    if equation.closed_form:

        def tail(degree: Fraction, t: Array) -> Array:
            return exact_remainder(equation, degree, t)[None]

        z = partial(tail, subtraction.degree)
        accuracy = _CLOSED_FORM_ACCURACY * np.abs(z(sample_times(end))).max()
        return Reference(
            "the Mittag-Leffler solution", partial(tail, Fraction(-1)), z, lambda _: accuracy
        )
    solution = _tightest(Problem(equation, end, case._breakpoints))
    remainder = _less_polynomial(solution.sol, subtraction)
    return Reference("the adaptive solver", solution.sol, remainder, partial(error_from, solution))


def _tightest(problem: Problem, scale: float = 1.0) -> Solution:
    """The adaptive solution, with an absolute tolerance that suits its size."""
    found = trace(problem, sample_times(problem.T), TIGHTEST, scale * TIGHTEST / 100)
    if found.failure or found.solution is None:
        raise SolveError(f"there is no reference to measure errors against: {found.failure}")
    size = float(np.abs(found.y).max())
    return _tightest(problem, size) if scale == 1 and 0 < size < 0.01 else found.solution


def _less_polynomial(y: Callable[[Array], Array], subtraction: Subtraction) -> Callable[..., Array]:
    return lambda t: y(t) - subtraction.polynomial_at(t)


def _verify(
    exact: Callable[[Array], Array], case: Case, subtraction: Subtraction
) -> tuple[str, ...]:
    """A warning, unless `exact` agrees with the solution found without it."""
    try:
        other = _computed(case, subtraction)
    except SolveError as error:
        return (f"`exact` could not be verified, since without it {error}",)
    t = sample_times(case._method.T)
    truth = other.y(t)
    misses = np.abs(exact(t) - truth).max(axis=0)
    size, own_error = np.abs(truth).max(), other.accuracy(t[0])
    if case._method.equation.closed_form:
        own_error = _CLOSED_FORM_ACCURACY * size  # that of y; the remainder's may be far larger
    if misses.max() <= max(_DOUBT * own_error, _NEGLIGIBLE * size):
        vague = f"`exact` could be verified only to {_DOUBT * own_error:.0e}; try a shorter T"
        return (vague,) if _DOUBT * own_error > _VAGUE * size else ()
    worst = np.argmax(misses)
    return (
        f"`exact` does not solve the equation: at t = {t[worst]:.4g} it differs from {other.name} "
        f"by {misses[worst]:.1e}. Correct it, or remove it to measure against {other.name}",
    )

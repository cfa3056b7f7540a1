"""A solve to a tolerance, kept with its warnings and with whatever it reached before failing."""

import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdesolve.adaptive import PROMISE, Solution
from fdesolve.adaptive.equation import solve_equation
from fdesolve.errors import AccuracyWarning, SolveError
from fdesolve.maths.arrays import Array
from fdesolve.study.labels import equation_parameters
from fdesolve.study.problem import Problem

# The filters that catch warnings belong to the whole process, so threads must take turns.
_CATCHING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Trajectory:
    """y, of shape (n, len(t)), at the times asked for."""

    label: str
    variables: tuple[str, ...]
    t: Array
    y: Array
    error_estimate: float
    solution: Solution | None
    title: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    failure: str | None = None


def error_from(solution: Solution, time: float) -> float:
    """The estimated error from this time on, which a singular start does not inflate."""
    return solution.error_from(time)


def trace(problem: Problem, times: Array, rtol: float, atol: float) -> Trajectory:
    """Solve a problem. After a failure, the times are those reached and then the very last."""
    equation, failure = problem.equation, None
    with _CATCHING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        try:
            solution = solve_equation(
                equation, problem.T, rtol=rtol, atol=atol, breakpoints=problem.breakpoints
            )
        except SolveError as error:
            solution, failure = error.solution, str(error)
    doubts = list(dict.fromkeys(str(warning.message) for warning in caught))
    if solution is None:
        times, y, estimate = np.zeros(1), equation.initial[:, None], np.inf
    else:
        if failure:
            times = np.append(times[times < solution.t[-1]], solution.t[-1])
        y = solution.sol(times)
        estimate = error_from(solution, times[times > 0].min(initial=float(problem.T)))
        promised = PROMISE * (atol + rtol * np.abs(solution.y).max())
        if not (failure or doubts or estimate <= promised):
            doubts.append(
                f"the estimated error, {estimate:.1e}, is beyond the tolerance, since the equation "
                "amplifies small errors; trust no more digits than that, or shorten T"
            )
    return Trajectory(
        problem.label or "",
        equation.variables,
        times,
        y,
        estimate,
        solution,
        parameters=equation_parameters(equation, problem.T),
        warnings=tuple(doubts),
        failure=failure,
    )

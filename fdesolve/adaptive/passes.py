"""Solving to the tolerance: one pass, more where its error is in doubt, and the verdict."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from fdesolve.adaptive import checks, global_error
from fdesolve.adaptive.arguments import output_times, pose
from fdesolve.adaptive.driver import Pass, Progress, dense_output, integrate
from fdesolve.adaptive.events import checked_events
from fdesolve.adaptive.global_error import Errors
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.rhs import Work
from fdesolve.adaptive.solution import Solution, refined
from fdesolve.adaptive.step.stepper import Settings
from fdesolve.adaptive.tolerance import PROMISE
from fdesolve.errors import AccuracyWarning, InputError, SolveError
from fdesolve.maths.arrays import EPS, Array

# The propagated error is believed without a further pass if it grows over this many steps.
GRADUAL = 10


def solve_given(
    given: dict[str, Any],
    links: Sequence[tuple[int, float]] = (),
    progress: Progress | None = None,
    **description: Any,
) -> Solution:
    """`solve`, with all its arguments in `given`. See `pose` for `links`.

    The `description` holds fields of the solution, such as `variables`.
    """
    problem, work = pose(given, links), Work()
    times, refine = output_times(given["t_eval"], problem), checks.whole(given["refine"], "refine")
    if times is not None and refine > 1:
        raise InputError("refine and t_eval both choose the output times; give one", "refine")
    events = checked_events(given["events"], problem.fun.args)
    report: Callable[..., Solution] = partial(
        _solution, times=times, refine=refine, work=work, progress=progress, **description
    )
    complete: list[Pass] = []

    def start(problem: Problem, settings: Settings) -> Pass:
        run = integrate(problem, settings, work, events, progress)
        if isinstance(run.failure, KeyboardInterrupt):
            run.failure.solution = report(  # type: ignore[attr-defined]
                *complete[-1:] or [run], failure=_interruption(run, bool(complete))
            )
            raise run.failure
        complete.extend([] if run.failure else [run])
        return run

    run = start(problem, global_error.first_settings(problem))
    if run.failure:
        message = f"the solve stopped near t = {run.time:.10g}: {run.failure}"
        trusted = np.flatnonzero([record.excess <= PROMISE for record in run.records])
        run.curve.cut(trusted[-1] + 1 if trusted.size else 0)
        raise SolveError(message, report(run, failure=message)) from run.failure.__cause__
    run, errors, doubt = _verify(run, start)
    if doubt:
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)
    return report(run, errors=errors, doubt=doubt)


def _verify(
    run: Pass, start: Callable[[Problem, Settings], Pass]
) -> tuple[Pass, Errors | None, str | None]:
    """Measure an error that is in doubt, and go on to tighter passes while they can mend it."""
    errors = None
    while run.forced or run.noise or run.excess > 1:
        if (lost := _lost(run)) is not None:
            return run, None, _warning(run, lost)
        other = global_error.next_pass(run, start, run.problem.end)
        errors = global_error.compare(run, other) if run.curve.end > run.problem.start else None
        if errors is None or (errors.excesses.max() <= PROMISE and not run.noise):
            break
        beyond_mending = errors.excesses.max() > PROMISE * _room(run) or _room(run) <= 1
        is_tighter = not other.failure and other.settings.share < run.settings.share
        if run.forced or run.noise or beyond_mending or not is_tighter:
            if not (run.forced or run.noise):
                # One rounding error may decide each pass, and two may agree by chance.
                third = start(
                    other.problem, replace(other.settings, nodes=other.settings.nodes + 2)
                )
                errors = errors.merged(global_error.compare(run, third))
            return run, errors, _warning(run, errors)
        run, errors = other, None
    return run, errors, None


def _room(run: Pass) -> float:
    """How many times tighter the steps could be, before rounding governs them.

    A solution that grows from a small y0 has atol relative to that as its tolerance.
    """
    tolerance, size = run.problem.tolerance, np.abs(run.curve.initial).max()
    loosest = max(tolerance.rtol.max(), tolerance.atol.min() / size if size > 1e-60 else 0)
    return run.settings.share * loosest / EPS


def _lost(run: Pass) -> Errors | None:
    """The propagated errors, if no digit of y is left and no tolerance would hold, as in chaos."""
    pieces = run.curve.pieces
    limit = max(PROMISE * _room(run), 1 / run.problem.tolerance.rtol.min())
    if run.forced or run.excess < limit:
        return None
    starts = np.array([piece.origin + piece.elapsed for piece in pieces])
    errors, excesses = np.array([(record.error, record.excess) for record in run.records]).T
    ends = np.append(starts[1:], run.curve.end)
    # Growth at a singular start is no sign of chaos, and it is overrated.
    gradual = (excesses > 1) & (excesses < limit) & (10 * (ends - starts) < starts - starts[0])
    if gradual.sum() < GRADUAL:
        return None
    errors = np.fmin(errors, 2 * max(np.abs(piece.values).max() for piece in pieces))
    return Errors(starts, ends, errors, excesses)


def _warning(run: Pass, errors: Errors) -> str:
    beyond = errors.excesses > min(PROMISE, errors.excesses[~np.isnan(errors.excesses)].max() / 2)
    if run.noise:
        cause = (
            f"the right-hand side has noise of up to {run.noise:.0e} of its size, from single "
            "precision, rounding, cancellation or randomness; compute it more precisely, list its "
            "jumps as breakpoints if they are meant, or loosen the tolerances"
        )
    elif run.forced:
        cause = (
            "the solution changes faster at its start than floats can resolve, as with a very "
            "small order or a strong singularity; use it outside that range, or loosen the "
            "tolerances"
        )
    else:
        cause = (
            "the problem magnifies rounding errors in t or y, as a chaotic or unstable one does; "
            "loosen the tolerances, or shorten the interval"
        )
    error, start, end = (
        errors.errors[beyond].max(),
        errors.starts[beyond][0],
        errors.ends[beyond][-1],
    )
    digits = next((d for d in range(4, 17) if f"{start:.{d - 1}g}" != f"{end:.{d - 1}g}"), 17)
    level = ", beyond the tolerance," if errors.excesses[beyond].max() > 1 else ""
    return (
        f"the error may reach {error:.1e}{level} between t = {start:.{digits}g} and "
        f"t = {end:.{digits}g}: {cause}"
    )


def _interruption(run: Pass, while_checking: bool) -> str:
    if while_checking:
        return "the solve was interrupted while its error was being checked"
    return f"the solve was interrupted at t = {run.curve.end:.10g}"


def _solution(
    run: Pass,
    *,
    times: Array | None,
    refine: int,
    work: Work,
    progress: Progress | None,
    errors: Errors | None = None,
    doubt: str | None = None,
    failure: str | None = None,
    **outcome: Any,
) -> Solution:
    curve, dense = run.curve, dense_output(run.curve, run.problem)
    mesh, estimate = curve.mesh, global_error.estimate(run, errors, work, progress)
    t = refined(mesh, refine) if times is None else times[times <= curve.end]
    outcome |= {"warnings": (doubt,) if doubt else (), **asdict(work)}
    if failure:
        outcome |= {"status": -1, "message": failure}
    elif run.stopped:
        outcome |= {"status": 1, "message": f"A terminal event occurred at t = {curve.end:.10g}."}
    if run.events is not None:
        zeros = [np.array([time for time in each if time <= curve.end]) for each in run.events]
        outcome |= {"t_events": zeros, "y_events": [dense(each).T for each in zeros]}
    return Solution(
        t, dense(t), nsteps=len(curve.pieces), **outcome,
        _dense=dense, _mesh=mesh, _estimate=estimate,
    )  # fmt: skip

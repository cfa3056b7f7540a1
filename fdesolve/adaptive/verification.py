"""Where the error of a pass is in doubt: measure it, mend it if that can be done, or warn."""

from collections.abc import Callable

import numpy as np

from fdesolve.adaptive.driver import Pass
from fdesolve.adaptive.global_error import Errors, compare, next_pass
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.tolerance import PROMISE
from fdesolve.maths.arrays import EPS

# A tighter pass has helped if its propagated error is this many times smaller.
HELPED = 10.0
# A propagated error is believed without a further pass if it reaches this many times the tolerance,
CERTAIN = 1e3
# and has grown by EXPONENTIAL while the time doubled, over GRADUAL steps or more. It is far
# overrated where it grows slowly, as a drift of phase does, or at once, as at a singularity.
EXPONENTIAL, GRADUAL = 100.0, 10


def verify(
    run: Pass, start: Callable[[Problem, Settings], Pass]
) -> tuple[Pass, Errors | None, str | None]:
    """The pass to keep, its errors if they were measured, and a warning if one is due."""
    first = run
    while run.is_doubtful:
        if _is_lost(run):
            return run, None, _warning(run, _propagated(run, 1.0))
        tighter = 0.0 if run.switched else HELPED * min(run.excess, 1 / EPS)
        other = next_pass(run, start, run.problem.end, tighter)
        errors = compare(run, other)
        if errors.excesses.max() <= (1 if run.noise else PROMISE):
            return run, errors, None
        # Across a jump in y the propagated error tells nothing, so one tighter pass is tried.
        helped = run is first if run.switched else HELPED * other.excess < run.excess
        if run.forced or run.noise or other.failure or not helped:
            return run, errors, _warning(run, errors)
        # Keep the tighter pass. The ratio of the true to the propagated error is now known.
        run, truth = other, float(errors.excesses.max() / run.excess)
        if not run.switched and run.excess * max(truth, 1) <= PROMISE:
            break
        if not run.switched and np.nanmax([r.floor for r in run.records]) * truth > PROMISE:
            return run, None, _warning(run, _propagated(run, truth))
    return run, None, None


def _is_lost(run: Pass) -> bool:
    """Whether rounding alone is magnified beyond the promise, so that no tolerance can hold."""
    floors, starts = np.array([record.floor for record in run.records]), np.array(run.curve.starts)
    halfway = starts.searchsorted((starts[0] + starts) / 2)
    steep = floors > np.maximum(EXPONENTIAL * np.fmax.accumulate(floors)[halfway], PROMISE)
    steep &= np.arange(len(starts)) - halfway >= GRADUAL
    return run.excess > CERTAIN and not run.switched and bool(steep.any())


def _propagated(run: Pass, factor: float) -> Errors:
    """The propagated errors times a factor, but no more than the range of y."""
    errors, excesses = factor * np.array([(r.error, r.excess) for r in run.records]).T
    errors = np.fmin(errors, 2 * max(np.abs(piece.values).max() for piece in run.curve.pieces))
    starts = np.array(run.curve.starts)
    return Errors(starts, np.append(starts[1:], run.curve.end), errors[:, None], excesses)


def _warning(run: Pass, errors: Errors) -> str:
    beyond = errors.excesses > min(PROMISE, np.nanmax(errors.excesses) / 2)
    start, end = errors.starts[beyond][0], errors.ends[beyond][-1]
    digits = next((d for d in range(4, 17) if f"{start:.{d - 1}g}" != f"{end:.{d - 1}g}"), 17)
    return (
        f"the error may reach {errors.errors[beyond].max():.1e}, beyond the tolerance, between "
        f"t = {start:.{digits}g} and t = {end:.{digits}g}: {_cause(run, is_brief=digits > 6)}"
    )


def _cause(run: Pass, is_brief: bool) -> str:
    if run.noise:
        return (
            f"the right-hand side has noise of up to {run.noise:.0e} of its size, from single "
            "precision, rounding, cancellation, randomness or a root such as that of √y at 0; "
            "compute it more precisely, list its jumps as breakpoints if they are meant, or loosen "
            "the tolerances"
        )
    if run.forced:
        return (
            "the solution changes faster at its start than floats can resolve, as with a very "
            "small order or a strong singularity; use it outside that range, or loosen the "
            "tolerances"
        )
    if run.switched:
        return (
            "the right-hand side jumps with y, so that an error in y moves the jump; smooth the "
            "switch, or loosen the tolerances"
        )
    if is_brief:
        return (
            "the solution is so steep there that the rounding of t shows; use it outside that "
            "range, or loosen the tolerances"
        )
    return (
        "the problem magnifies rounding errors in t or y, as a chaotic or unstable one does; "
        "loosen the tolerances, or shorten the interval"
    )

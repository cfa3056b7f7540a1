"""Where the error of a pass is in doubt: measure it, mend it if that can be done, or warn."""

from collections.abc import Callable

import numpy as np

from fdesolve.adaptive.driver import Pass
from fdesolve.adaptive.global_error import Errors, compare, next_pass
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.tolerance import PROMISE

# A tighter pass has helped if its propagated error is this many times smaller.
HELPED = 10.0
# No tolerance can hold if rounding alone is propagated to this many times the tolerance.
HOPELESS = 300.0
# That is believed without a further pass only if the error grows exponentially: by this factor
# while the time doubles. A drift of phase grows more slowly, and its propagation is far overrated.
EXPONENTIAL = 100.0
# And only if that takes this many steps, as it does not at a singularity.
GRADUAL = 10


def verify(
    run: Pass, start: Callable[[Problem, Settings], Pass]
) -> tuple[Pass, Errors | None, str | None]:
    """The pass to keep, its errors if they were measured, and a warning if one is due."""
    while run.forced or run.noise or run.excess > 1:
        if (lost := _lost(run)) is not None:
            return run, None, _warning(run, lost)
        if run.curve.end == run.problem.start:
            break
        other = next_pass(run, start, run.problem.end)
        errors = compare(run, other)
        if errors.excesses.max() <= PROMISE and not run.noise:
            return run, errors, None
        if run.forced or run.noise or other.failure or not HELPED * other.excess < run.excess:
            return run, errors, _warning(run, errors)
        run = other
    return run, None, None


def _lost(run: Pass) -> Errors | None:
    """The propagated errors, if they show that no tolerance can hold, as in chaos."""
    errors, excesses, floors = np.array([(r.error, r.excess, r.floor) for r in run.records]).T
    if run.forced or not (floors > HOPELESS).any():
        return None
    pieces, last = run.curve.pieces, int((floors > HOPELESS).argmax())
    starts = np.array([piece.origin + piece.elapsed for piece in pieces])
    middle = int(starts.searchsorted((starts[0] + starts[last]) / 2))
    earlier = np.fmax.reduce(floors[: middle + 1], initial=0)
    if last - middle < GRADUAL or EXPONENTIAL * earlier > floors[last]:
        return None
    errors = np.fmin(errors, 2 * max(np.abs(piece.values).max() for piece in pieces))
    return Errors(starts, np.append(starts[1:], run.curve.end), errors, excesses)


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

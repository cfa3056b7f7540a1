"""Telling that a pass cannot go on, and saying why."""

import math
from collections.abc import Callable

import numpy as np

from fdesolve.adaptive.clock import Clock
from fdesolve.adaptive.dense import Piece
from fdesolve.adaptive.problem import Problem
from fdesolve.maths.arrays import Array

# A pass has stalled when this many steps add less than this fraction to the time elapsed.
WINDOW, PROGRESS = 300, 1e-6
# f is noise when this many jumps have been found within that fraction of the interval.
CROWD = 64
# Distances before a breakpoint, in floats, at which the growth of f is measured.
DISTANCES = 2.0 ** np.array([8, 16, 24])

POLE = (
    "the right-hand side has a singularity there that makes the solution blow up; end the "
    "interval earlier"
)
NOISE = (
    "the right-hand side jumps again and again; if that is rounding, as in (1 − cos t)/t² near 0, "
    "rewrite it without cancellation or loosen the tolerances, and otherwise list the breakpoints"
)


def exhausted(problem: Problem) -> str:
    return (
        f"all max_steps = {problem.max_steps} steps are used; raise max_steps, loosen the "
        "tolerances or shorten the interval, and check jac if it is given"
    )


def has_stalled(pieces: list[Piece], clock: Clock) -> bool:
    return len(pieces) > WINDOW and clock.now - pieces[-WINDOW].now < PROGRESS * clock.elapsed


def is_crowded(jumps: list[float], problem: Problem) -> bool:
    return len(jumps) >= CROWD and abs(jumps[-1] - jumps[-CROWD]) < PROGRESS * problem.span


def is_pole(f: Callable[[Array], Array], time: float, problem: Problem) -> bool:
    """Whether f grows towards `time` like distance^(−a) or faster, so that y is unbounded.

    A hidden link may be unbounded, as long as its f is integrable.
    """
    distances = DISTANCES * math.ulp(time)
    sizes = np.abs(f(time - distances))
    orders = np.where(np.arange(len(sizes)) < problem.count, problem.orders, 1)
    least = np.maximum(0.98 * (DISTANCES[1] / DISTANCES[0]) ** orders, 1.2)
    grows = (sizes[:, :-1] > least[:, None] * sizes[:, 1:]).all(axis=1)
    return bool(
        (grows & (sizes[:, 0] * distances[0] ** orders > problem.tolerance.atol.min())).any()
    )


def diagnose(pieces: list[Piece], undefined: bool, complaint: Exception | None) -> str:
    """Why no step is short enough. `undefined` says that f lately had no finite value."""
    if pieces and _has_exploded(pieces):
        return (
            f"the solution seems to blow up (|y| has reached {np.abs(pieces[-1].start).max():.3g});"
            " end the interval earlier, or check the signs in the equation"
        )
    if undefined:
        reason = f" ({complaint})" if complaint else ""
        return (
            f"the right-hand side is NaN, infinite or undefined there{reason}, however short the "
            "step; check its domain, or end the interval earlier"
        )
    return (
        "Newton's method or the error test fails there, however short the step; look for a "
        "blow-up or a right-hand side that is discontinuous in y, and check jac if it is given"
    )


def _has_exploded(pieces: list[Piece]) -> bool:
    """Whether y is near overflow, or has tripled in the last hundredth of the time."""
    size = np.abs(pieces[-1].start).max()
    recently = 0.99 * pieces[-1].now + 0.01 * pieces[0].now
    earlier = [np.abs(piece.start).max() for piece in pieces if piece.now <= recently]
    return bool(size > 1e290 or size > 3 * max(earlier, default=math.inf) > 0)

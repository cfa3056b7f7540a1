"""Telling that a solve cannot go on, and saying why."""

import math
from collections.abc import Callable

import numpy as np

from fdesolve.adaptive.dense import Curve
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.step.clock import Clock
from fdesolve.adaptive.step.trial import Trial
from fdesolve.adaptive.tolerance import NEGLIGIBLE
from fdesolve.maths.arrays import Array

# Progress is looked at after each this many trials.
WINDOW = 250
# Trials that add less than this share to the time since the start are not about to speed up.
STEADY = 0.4
# Steady trials are given up if Newton's method fails on this share of them and their pace would
# use a part of max_steps; or if they often fail at all, and it would pass max_steps by far; or if
# it would pass max_steps by far to the fourth power.
UNSOLVED, REJECTED, BY_FAR = 0.1, 0.25, 10
# Newton's method has failed if it leaves this share of the tolerance, even on a step that is kept.
STRUGGLE = 0.03

# Distances before a breakpoint, in floats, at which the growth of f is measured.
DISTANCES = 2.0 ** np.array([8, 16, 24])

POLE = (
    "the right-hand side has a singularity there that makes the solution blow up; end the "
    "interval earlier"
)


class BreakdownError(Exception):
    """No step can be taken; the message says why."""


class Watchdog:
    """Notices when steps have stopped making progress."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        self._outcomes: list[tuple[bool, bool]] = []
        self._mark = clock.origin, clock.elapsed

    def has_stalled(self, trial: Trial | None, rejected: bool) -> bool:
        """Count a trial."""
        struggled = trial is None or (trial.stages.leftover > STRUGGLE * trial.allowed).any()
        self._outcomes.append((bool(struggled), rejected))
        if len(self._outcomes) < WINDOW:
            return False
        problem, clock, (origin, elapsed) = self._problem, self._clock, self._mark
        gain = (clock.origin - origin) + (clock.elapsed - elapsed)
        unsolved, failed = np.mean(self._outcomes, axis=0)
        self._outcomes, self._mark = [], (clock.origin, clock.elapsed)
        if gain > STEADY * (clock.now - problem.start):
            return False
        budgets = WINDOW * (problem.end - clock.now) / (gain + NEGLIGIBLE) / problem.max_steps
        if budgets > (
            1 / BY_FAR if unsolved > UNSOLVED else BY_FAR if failed > REJECTED else math.inf
        ):
            return True
        if budgets > BY_FAR**4:
            raise BreakdownError(
                f"at this pace it would take {budgets * problem.max_steps:.0e} steps; shorten the "
                "interval, or raise max_steps if the solution is about to calm down"
            )
        return False


def is_pole(f: Callable[[Array], Array], time: float, problem: Problem) -> bool:
    """Whether f grows towards `time` like distance^(−a) or faster, so that y is unbounded.

    A hidden link may be unbounded, as long as its f is integrable.
    """
    distances = DISTANCES * math.ulp(time)
    sizes = np.abs(f(time - distances))
    orders = np.where(np.arange(len(sizes)) < problem.count, problem.orders, 1)
    least = np.maximum(0.98 * (DISTANCES[1] / DISTANCES[0]) ** orders, 1.2)
    grows = (sizes[:, :-1] > least[:, None] * sizes[:, 1:]).all(axis=1)
    matters = sizes[:, 0] * distances[0] ** orders > problem.tolerance.atol.min()
    return bool((grows & matters).any())


def diagnose(curve: Curve, undefined: bool, complaint: Exception | None) -> str:
    """Why steps fail. `undefined` says that f lately had no finite value."""
    if curve.pieces and _has_exploded(curve):
        size = np.abs(curve.pieces[-1].start).max()
        return (
            f"the solution seems to blow up (|y| has reached {size:.3g}); end the interval "
            "earlier, or check the signs in the equation"
        )
    if undefined:
        reason = f" ({type(complaint).__name__}: {complaint})" if complaint else ""
        return (
            f"the right-hand side is NaN, infinite or undefined there{reason}, however short the "
            "step; check its domain, or end the interval earlier"
        )
    return (
        "Newton's method or the error test fails there again and again, and the steps make no "
        "progress; look for a blow-up, or a right-hand side that is discontinuous in y, noisy or "
        "rounded, and check jac or jac_sparsity if it is given"
    )


def _has_exploded(curve: Curve) -> bool:
    """Whether y is near overflow, or has tripled in the last hundredth of the time."""
    sizes = np.array([np.abs(piece.start).max() for piece in curve.pieces])
    earlier = sizes[np.array(curve.starts) <= 0.99 * curve.end + 0.01 * curve.start]
    return bool(sizes[-1] > 1e290 or sizes[-1] > 3 * earlier.max(initial=0) > 0)

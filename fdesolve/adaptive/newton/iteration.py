"""Newton's method for the stages of one step.

The convergence test is Hairer and Wanner's (Solving ODEs II, IV.8): if corrections shrink at the
rate θ, the error left is about θ times the last, and that must be a small share of the step's
tolerance. It is applied to each component, as one that is solved at once would hide a slow one.
"""

import math
from typing import NamedTuple

import numpy as np

from fdesolve.adaptive.newton.matrix import Matrix
from fdesolve.adaptive.newton.stages import Stages
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.rhs import RightHandSide
from fdesolve.maths.arrays import EPS, Array

MOST_ITERATIONS = 30
# After this many iterations without a gain, Newton's method is diverging or is down to noise.
PATIENCE = 3
# Newton's error adds up from step to step, unlike most of the collocation error, so it is held
# to this share of the step's tolerance.
NEWTON_SHARE = 1e-3
# The Jacobian is renewed when the rate θ is above this. In a large system the factors cost far
# more than an iteration, and the one Jacobian cannot suit all the nodes however new it is.
SLOW, SLOW_IF_LARGE = 0.1, 0.3
# The largest h^a λ of a growing mode that is still below the tolerance.
REPELLING = 2.0
# The share of its move that a node keeps, each time that it is found outside the domain of f, and
# whether all components retreat. At first only those do that have turned negative, if any have.
RETREATS = ((0.45, False), (0.2, False), (0.0, False), (0.0, True), (0.0, True))


class Correction(NamedTuple):
    residuals: Array
    change: Array
    sizes: Array  # the largest change in each component


class Newton:
    """`strayed` says whether the last solve met a point outside the domain of f."""

    def __init__(
        self,
        problem: Problem,
        collocation: Collocation,
        rhs: RightHandSide,
        matrix: Matrix,
        share: float,
    ) -> None:
        self._collocation, self._rhs, self._matrix = collocation, rhs, matrix
        self._tolerance, self._share = problem.tolerance, share
        self._slow = SLOW_IF_LARGE if problem.is_large else SLOW
        # Just above 0, where y log y has a value.
        self._inside = self._footing = problem.initial[:, None] + 1e-300
        self.strayed = False

    def solve(self, stages: Stages) -> bool:
        """Iterate from `stages.values`, and fill in the result; False if there is none."""
        matrix, scale = self._matrix, stages.h**self._collocation.orders
        self._inside, self.strayed = self._footing, False
        allowed, best, idle = self._allowed(stages), math.inf, 0
        # Below the tolerance, the Jacobian depends on the way that y is about to go.
        matrix.is_stale |= not matrix.is_constant and bool((stages.sizes < allowed).any())
        last: Correction | None = None
        for count in range(MOST_ITERATIONS):
            proposed, f = stages.values, self._within_domain(stages)
            if f is None:
                return False
            retreated = stages.values is not proposed
            if matrix.is_stale or count == 0:
                matrix.update(stages, f, scale, allowed)
            residuals = stages.past - stages.values + self._collocation.integrate(scale * f)
            change = matrix.respond(residuals)
            previous, last = last, Correction(residuals, change, np.abs(change).max(axis=1))
            damped = previous and _damp(previous, last)
            stages.values, stages.residuals = stages.values + change, residuals
            stages.sizes, stages.leftover = np.abs(stages.values).max(axis=1), last.sizes
            if not math.isfinite(stages.sizes.sum()):
                return False
            if previous is None:
                continue
            allowed = self._allowed(stages)
            goal = NEWTON_SHARE * allowed + 2 * EPS * stages.sizes + stages.noise[1]
            rates = last.sizes / np.maximum(previous.sizes, EPS * goal)
            stages.leftover = np.minimum(2 * rates, 1) * last.sizes
            worst = (stages.leftover / goal).argmax()
            shortfall = stages.leftover[worst] / goal[worst]
            best, idle = min(best, shortfall), 0 if shortfall < best else idle + 1
            is_slow = rates[worst] > self._slow
            if shortfall <= 1 or idle >= PATIENCE or count == MOST_ITERATIONS - 1:
                unmoved = self._unmoved(stages, previous, last, goal)
                if unmoved is None or retreated:
                    break
                stages.leftover = np.maximum(stages.leftover, unmoved)
                if idle >= PATIENCE or matrix.is_constant:
                    break
                best, is_slow = math.inf, True
            matrix.is_stale, last = is_slow and not matrix.is_constant, None if damped else last
        if matrix.is_outrun(stages.h) and (stages.values != stages.start[:, None]).any():
            return False
        # Below the tolerance, a false branch near an unstable 0 would pass any test of its error.
        small = (stages.sizes < allowed) & (stages.sizes > 0)
        return not (small.any() and matrix.growth(scale, small) > REPELLING)

    def accept(self) -> None:
        """The step last solved is kept, and the next can retreat to its end."""
        self._footing = self._inside[:, -1:]
        self._matrix.carry_over()

    def _allowed(self, stages: Stages) -> Array:
        return self._share * self._tolerance.on_step(stages.sizes, stages.h)

    def _within_domain(self, stages: Stages) -> Array | None:
        """f at the nodes. Those outside its domain retreat towards the last y that was inside.

        A shorter step alone would not help a solution that runs along the edge, such as y = t³.
        """
        for kept, all_components in RETREATS:
            values = stages.values
            f = self._rhs(stages.times, values, stages.lags(values))
            if math.isfinite(f.sum()) or np.isfinite(f).all():
                self._inside = values
                return f
            negative = (values < 0) & (self._inside >= 0)
            suspects = negative | all_components | ~negative.any(axis=0)
            self.strayed, back = True, suspects & ~np.isfinite(f).all(axis=0)
            stages.values = np.where(back, self._inside + kept * (values - self._inside), values)
        return None

    def _unmoved(
        self, stages: Stages, old: Correction, new: Correction, goal: Array
    ) -> Array | None:
        """The residuals that a correction has left as they were, if any.

        Too large a Jacobian makes any correction small, so that the test alone would pass. For the
        same reason it is not asked how much of a residual is rounding: f is.
        """
        sizes = np.abs(new.residuals)
        stuck = (sizes > goal[:, None]) & (2 * np.abs(new.residuals - old.residuals) < sizes)
        if not stuck.any():
            return None
        y, lagged = stages.values, stages.lags(stages.values)
        moves = EPS**0.5 * stages.sizes[:, None] * np.cos(np.arange(y.size) ** 2).reshape(y.shape)
        f, moved = self._rhs(stages.times, y, lagged), self._rhs(stages.times, y + moves, lagged)
        terms = np.fmax.reduce(np.abs(moved - f), axis=1, initial=0) / EPS**0.5
        terms = stages.h ** self._collocation.orders[:, 0] * terms + stages.sizes
        stuck &= sizes > (100 * EPS * terms + 10 * (new.sizes + stages.noise[0]))[:, None]
        return (sizes * stuck).max(axis=1) if stuck.any() else None


def _damp(previous: Correction, last: Correction) -> bool:
    """Shorten the changes that undo half of the previous ones or more, by Aitken's formula.

    Newton's method overshoots like that for ever at a root such as that of ∛y.
    """
    if not (2 * last.sizes > previous.sizes).any():
        return False
    rates = last.change / previous.change
    reverses = (rates < -0.5) & (previous.change != 0)
    last.change[reverses] /= 1 - rates[reverses]
    return bool(reverses.any())

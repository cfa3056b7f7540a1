"""Newton's method for the stages of one step, Y = past + h^a A f(t, Y).

The convergence test is Hairer and Wanner's (Solving ODEs II, IV.8): if corrections shrink at the
rate θ, the error left is θ/(1 − θ) times the last, and that must be a small share of the step's
tolerance. It is applied to each component, as one that is solved at once would hide a slow one.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fdesolve.adaptive.delays import Lags
from fdesolve.adaptive.newton.jacobian import DenseJacobian, SparseJacobian
from fdesolve.adaptive.newton.linear import Coupled, Diagonalised, Solver
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.rhs import RightHandSide, Work
from fdesolve.maths.arrays import EPS, Array

MOST_ITERATIONS = 30
# Newton's error adds up from step to step, unlike most of the collocation error, so it is held
# to this share of the step's tolerance.
NEWTON_SHARE = 1e-3
# The Jacobian is renewed when the rate is above this: for a small system, and for a large one.
SLOW, SLOW_IF_LARGE = 0.1, 0.3
# The most renewals on a step of a large system.
RENEWALS_IF_LARGE = 3
# A Jacobian is renewed after this many steps, as the propagation of errors relies on it too.
OLDEST = 8
# After this many iterations without a gain, Newton's method is diverging or is down to noise.
PATIENCE = 3
# The shares of its move that a node keeps, each time that it is found outside the domain of f.
# At first only the components that have turned negative retreat, so that the others converge.
RETREATS = ((0.45, False), (0.2, False), (0.0, False), (0.0, True), (0.0, True))
# A difference moves y by this many times its uncertainty, so that noise cannot swamp it.
ABOVE_NOISE = 30.0
# It moves y by at least this share of the step's tolerance.
CHORD = 0.03
# The largest h^a λ of a growing mode that is still below the tolerance.
REPELLING = 2.0


@dataclass(eq=False, slots=True)
class Stages:
    """A step of size h, on which y is `values` at the nodes `times`, and `past` is the memory's.

    `sizes` and `leftover` are the largest |y| and Newton's remaining error, for each component.
    `noise` is the uncertainty of h^a f and of y, as last measured.
    """

    h: float
    times: Array
    start: Array
    past: Array
    lags: Lags
    noise: Array
    values: Array
    sizes: Array
    leftover: Array

    def is_wild(self, allowed: Array) -> bool:
        """Whether Newton's method has left not even the first digit of y."""
        return bool(self.leftover.max() > 0.1 * self.sizes.max() + allowed.max())


class _Correction(NamedTuple):
    residuals: Array
    change: Array
    sizes: Array  # the largest change in each component


def _damped(previous: _Correction, last: _Correction) -> bool:
    """Shorten the changes that undo half of the previous ones or more, by Aitken's formula.

    Newton's method overshoots like that for ever at a root such as that of ∛y.
    """
    if not (2 * last.sizes > previous.sizes).any():
        return False
    rates = last.change / previous.change
    reverses = (rates < -0.5) & (previous.change != 0)
    last.change[reverses] /= 1 - rates[reverses]
    return bool(reverses.any())


class Newton:
    """Solves steps, and keeps the Jacobian and its factors for as long as they serve.

    `respond` maps a small change in the past to the change in Y, on the step last solved.
    `strayed` says whether it met a point outside the domain of f.
    """

    def __init__(
        self,
        problem: Problem,
        collocation: Collocation,
        rhs: RightHandSide,
        share: float,
        work: Work,
    ) -> None:
        self._collocation, self._rhs = collocation, rhs
        self._tolerance, self._share, self._is_large = problem.tolerance, share, problem.is_large
        self._linear = (Diagonalised if problem.is_large else Coupled)(collocation, work)
        self._derive = (SparseJacobian if problem.is_large else DenseJacobian)(problem, rhs, work)
        self._slow = SLOW_IF_LARGE if problem.is_large else SLOW
        self._most_renewals = RENEWALS_IF_LARGE if problem.is_large else MOST_ITERATIONS
        self._most_renewals *= not self._derive.is_constant
        self._age = 0
        self.respond: Solver = np.copy
        self.strayed = False
        self._jacobian: Any = None
        self._inside = self._footing = problem.initial[:, None]
        self._is_stale, self._factored = True, math.nan

    def solve(self, stages: Stages) -> bool:
        """Iterate from `stages.values`, and fill in the result; False if it is not finite."""
        scale, self._inside, self.strayed = stages.h**self._collocation.orders, self._footing, False
        renewals, best, idle = 0, math.inf, 0
        last: _Correction | None = None
        for count in range(MOST_ITERATIONS):
            proposed, f = stages.values, self._within_domain(stages)
            if f is None:
                return False
            retreated, renewals = stages.values is not proposed, renewals + self._is_stale
            if self._is_stale or count == 0:
                self._prepare(stages, f, scale)
            residuals = stages.past - stages.values + self._collocation.integrate(scale * f)
            change = self.respond(residuals)
            previous, last = last, _Correction(residuals, change, np.abs(change).max(axis=1))
            damped = previous and _damped(previous, last)
            stages.values = stages.values + change
            stages.sizes, stages.leftover = np.abs(stages.values).max(axis=1), last.sizes
            if not math.isfinite(stages.sizes.max()):
                return False
            if previous is None:
                continue
            goal = NEWTON_SHARE * self._allowed(stages) + 2 * EPS * stages.sizes + stages.noise[1]
            rates = last.sizes / np.maximum(previous.sizes, EPS * goal)
            stages.leftover = np.minimum(2 * rates, 1) * last.sizes
            shortfalls = stages.leftover / goal
            worst = shortfalls.argmax()
            best, idle = min(best, shortfalls[worst]), 0 if shortfalls[worst] < best else idle + 1
            can_renew = renewals < self._most_renewals
            if shortfalls[worst] <= 1:
                unmoved = self._unmoved(stages, previous, last, goal, renewals)
                if unmoved is None or retreated:
                    break
                stages.leftover, best = np.maximum(stages.leftover, unmoved), math.inf
                if not can_renew:
                    break
            elif idle >= PATIENCE:
                break
            self._is_stale = can_renew and (shortfalls[worst] <= 1 or rates[worst] > self._slow)
            last = None if damped else last
        return not self._is_repelled(stages, scale)

    def accept(self) -> None:
        """The step last solved is kept. The next starts from its end, and its Jacobian there."""
        self._footing, self._age = self._inside[:, -1:], self._age + 1
        self._is_stale = self._age >= OLDEST and not self._derive.is_constant
        if not self._is_large and self._jacobian.shape[2] > 1:
            self._jacobian, self._factored = self._jacobian[:, :, -1:], math.nan

    def distrust(self) -> None:
        """After a failure, the Jacobian may come from far off the solution, or across a jump."""
        self._is_stale = self._is_stale or not self._derive.is_constant
        self._derive.doubt()

    def magnitude(self, sizes: Array) -> Array:
        """The most that f changes if each component does by its entry of `sizes`."""
        return self._linear.magnitude(self._jacobian, sizes)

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
        self, stages: Stages, old: _Correction, new: _Correction, goal: Array, renewals: int
    ) -> Array | None:
        """The residuals that a correction has left as they were, if any.

        Too large a Jacobian makes any correction small, so that the test alone would pass.
        """
        sizes = np.abs(new.residuals)
        stuck = sizes > goal[:, None]
        if not stuck.any():
            return None
        stuck &= 2 * np.abs(new.residuals - old.residuals) < np.abs(old.residuals)
        if stuck.any() and (renewals or self._derive.is_constant):
            terms = stages.h ** self._collocation.orders[:, 0] * self.magnitude(stages.sizes)
            explained = 100 * EPS * (terms + stages.sizes) + 10 * (new.sizes + stages.noise[0])
            stuck &= sizes > explained[:, None]
        return (sizes * stuck).max(axis=1) if stuck.any() else None

    def _prepare(self, stages: Stages, f: Array, scale: Array) -> None:
        """Bring `respond` up to date."""
        values, overlaps = stages.values, stages.lags.weights is not None and not self._is_large
        if not (self._is_stale or overlaps) and math.isclose(stages.h, self._factored):
            return
        # In a large system, a Jacobian costs little beside its factors.
        renews = self._is_stale or (self._is_large and not self._derive.is_constant)
        delayed = None
        if renews or overlaps:
            allowed, lagged = self._allowed(stages), stages.lags(values)
            at = stages.times, values, lagged, f, self._increments(stages, f, allowed)
        if renews:
            self._jacobian, self._is_stale, self._age = self._derive(*at), False, 0
        if overlaps:
            delayed = np.einsum("idjk,dkl->ikjl", self._derive.lagged(*at), stages.lags.weights)
        terms = (np.abs(values) + scale * np.abs(f)).max(axis=1)
        if not terms.all():
            terms[terms == 0] = terms.min(where=terms > 0, initial=1)
        self.respond = self._linear.factor(self._jacobian, scale, terms, delayed)
        self._factored = math.nan if overlaps else stages.h

    def _increments(self, stages: Stages, f: Array, allowed: Array) -> Array:
        """The moves of y for differences: exact in floats, above the noise, and away from 0.

        Below the tolerance, they give the slope of a chord at that scale, which is finite at a
        root such as that of √y. The chord goes the way that y does, if f is defined there.
        """
        y, relative = stages.values, ABOVE_NOISE * self._share * self._tolerance.rtol.min()
        least = CHORD * allowed + ABOVE_NOISE * stages.noise[1]
        moves = np.copysign(np.maximum(max(EPS**0.5, relative) * np.abs(y), least[:, None]), y)
        turned = (stages.sizes < allowed)[:, None] & (f * np.sign(moves) < 0)
        if turned.any():
            other = np.where(turned, -moves, moves)
            inside = np.isfinite(self._rhs(stages.times, y + other, stages.lags(y))).all(axis=0)
            moves = np.where(inside, other, moves)
        return (y + moves) - y

    def _is_repelled(self, stages: Stages, scale: Array) -> bool:
        """Whether components below the tolerance grow too fast for this step to follow them.

        They would pass any test of their error, and stay on a false branch near 0.
        """
        small = (stages.sizes < self._allowed(stages)) & (stages.sizes > 0)
        return bool(small.any()) and self._linear.growth(self._jacobian, scale, small) > REPELLING

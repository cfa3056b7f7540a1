"""The equations of one step, Y = past + h^a A f(t, Y), and their solution by Newton's method."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.field import Field, Work
from fdesolve.adaptive.linear import MOST_COUPLED, Coupled, Solver, Triangular
from fdesolve.adaptive.nodes import Nodes, integration_matrix
from fdesolve.adaptive.problem import Problem
from fdesolve.maths.arrays import EPS, Array

MOST_ITERATIONS = 16
# Newton's error adds up from step to step, unlike most of the collocation error, so it is held
# to this fraction of the step's tolerance.
NEWTON_SHARE = 1e-3
# The Jacobian is renewed when an iteration leaves more than this fraction of the error.
SLOW = 0.02
MOST_RENEWALS = 4
# Past this fraction, the iteration is at the level of rounding or is diverging.
STALLED = 0.9
# The fractions of its move that a node keeps, each time that it is found outside the domain.
RETREATS = (0.45, 0.2, 0.0)


@dataclass(frozen=True, eq=False)
class Stages:
    """y at the nodes of a step, (n, p), with its size and Newton's remaining error, each (n,)."""

    h: float
    times: Array
    past: Array
    values: Array
    sizes: Array
    leftover: Array

    def is_settled(self, allowed: Array, bulk: Array) -> bool:
        """Whether rounding could be all that keeps Newton's method from converging."""
        return bool((self.leftover <= allowed + 1e-5 * self.sizes + 1e-9 * bulk.max()).all())


@dataclass(frozen=True, eq=False)
class Iterate:
    """Newton's latest y and the residual before it, (n, p); the size of y and its change, (n,)."""

    values: Array
    sizes: Array
    changes: Array
    residuals: Array
    fresh: bool  # whether the Jacobian was renewed for it


class Collocation:
    """Solves steps, keeping the Jacobian for as long as it serves.

    `respond` maps a small change in the past to the change in Y, on the step last solved.
    `powers` is x^a at the nodes, the shape of the response to a constant f. `strays` counts the
    evaluations that fell outside the domain of f.
    """

    def __init__(self, problem: Problem, nodes: Nodes, share: float, work: Work) -> None:
        self.field = Field(problem.callbacks, work)
        self.respond: Solver = np.copy
        self._tolerance, self._share, self._work = problem.tolerance, share * NEWTON_SHARE, work
        self._orders = problem.orders[:, None]
        self.points, self.powers = nodes.points, nodes.points**self._orders
        distinct, which = np.unique(problem.orders, return_inverse=True)
        matrices = np.array([integration_matrix(nodes, order) for order in distinct.tolist()])
        self._matrices, self._inverses = matrices[which], np.linalg.inv(matrices)[which]
        self._linear = (
            Coupled(self._matrices)
            if len(which) <= MOST_COUPLED
            else Triangular(self._matrices, problem.orders)
        )
        self.strays = 0
        self._inside = self._footing = problem.initial[:, None]
        self.jacobian = np.zeros((len(which), len(which), 1))
        self._is_stale, self._renewals, self._factored = True, 0, math.nan

    def integrate(self, h: float, f: Array) -> Array:
        """The integral of f over the step alone."""
        return (self._matrices @ (h**self._orders * f)[..., None])[..., 0]

    def slopes(self, rises: Array) -> Array:
        """h^a f from Y − past. Evaluating a stiff f would magnify the error of Y instead."""
        return (self._inverses @ rises[..., None])[..., 0]

    def solve(self, h: float, times: Array, past: Array, start: Array) -> Stages | None:
        """Iterate from y = `start`; None if f has no finite value."""
        self._carry_over()
        latest = self._iterate(h, times, past, start[:, None].repeat(len(times), axis=1))
        for count in range(2, MOST_ITERATIONS + 1):
            previous, latest = latest, latest and self._iterate(h, times, past, latest.values)
            if previous is None or latest is None:
                break
            leftover = self._assess(h, previous, latest, count == MOST_ITERATIONS)
            if leftover is not None:
                return Stages(h, times, past, latest.values, latest.sizes, leftover)
        return None

    def _iterate(self, h: float, times: Array, past: Array, values: Array) -> Iterate | None:
        values, f = self._within_domain(times, values)
        if f is None:
            return None
        fresh = self._prepare(h, times, values, f)
        residuals = past - values + self.integrate(h, f)
        change = self.respond(residuals)
        values = values + change
        sizes, changes = np.abs([values, change]).max(axis=2)
        finite = math.isfinite(sizes.max())
        return Iterate(values, sizes, changes, np.abs(residuals), fresh) if finite else None

    def _within_domain(self, times: Array, values: Array) -> tuple[Array, Array | None]:
        """y and f there. Nodes outside the domain retreat towards the last y that was inside.

        A shorter step alone would not help a solution that runs along the edge, such as y = t³.
        """
        for kept in (*RETREATS, 0.0):
            f = self.field(times, values)
            inside = np.isfinite(f).all(axis=0)
            if inside.all():
                self._inside = values
                return values, f
            self.strays += 1
            values = np.where(inside, values, self._inside + kept * (values - self._inside))
        return values, None

    def _assess(self, h: float, previous: Iterate, latest: Iterate, last: bool) -> Array | None:
        """The error left, if the iteration is to stop; otherwise None, perhaps with a renewal."""
        goal = self._share * self._tolerance.on_step(latest.values, h) + 2 * EPS * latest.sizes
        # A rate for each component, as one that is solved at once would hide a slow one.
        rates = latest.changes / np.maximum(previous.changes, EPS * goal)
        # Just after a renewal, a fast rate may only show that the new matrix is larger.
        errors = 2 * np.minimum(np.maximum(rates, SLOW * latest.fresh), 0.5) * latest.changes
        worst = (errors / goal).argmax()
        rate = float(rates[worst])
        can_renew = self._renewals < MOST_RENEWALS and not self.field.is_affine
        stalled = rate > STALLED and not latest.fresh and (self._renewals or not can_renew)
        if not (errors[worst] <= goal[worst] or stalled or last):
            self._is_stale = rate > SLOW and can_renew
            return None
        persistent = self._persistent(h, previous, latest, goal)
        if persistent.any() and can_renew and not last:
            self._is_stale = True
            return None
        return np.maximum(errors, persistent)

    def _persistent(self, h: float, previous: Iterate, latest: Iterate, goal: Array) -> Array:
        """Residuals that have not fallen: too large a Jacobian makes any correction small."""
        least = np.maximum(goal[:, None], previous.residuals / 2)
        if (self._renewals or self.field.is_affine) and (latest.residuals > least).any():
            terms = h**self._orders * np.einsum(
                "ijk,jk->ik", abs(self.jacobian), abs(latest.values)
            )
            rounding = 100 * EPS * (terms + latest.sizes[:, None])
            least = np.maximum(least, rounding + 10 * latest.changes[:, None])
        return (latest.residuals * (latest.residuals > least)).max(axis=1)

    def commit(self) -> None:
        """The step last solved is kept, and the next can retreat to its end."""
        self._footing = self._inside[:, -1:]

    def discard_jacobian(self) -> None:
        """After a failed step, it may have been taken far from the solution, or across a jump."""
        self._is_stale = self._is_stale or not self.field.is_affine
        self.field.backward = not self.field.backward

    def _carry_over(self) -> None:
        """Begin a step. Of Jacobians at every node, keep the last."""
        self._renewals, self._inside = 0, self._footing
        if self.jacobian.shape[2] > 1:
            self.jacobian, self._factored = self.jacobian[:, :, -1:], math.nan

    def _prepare(self, h: float, times: Array, values: Array, f: Array) -> bool:
        """Bring `respond` up to date; True if that took a new Jacobian."""
        fresh = self._is_stale
        if fresh:
            at, sizes = self._linear.samples, self._typical(h, values, f)
            self.jacobian = self.field.jacobian(times[at], values[:, at], f[:, at], sizes)
            self._is_stale, self._renewals = False, self._renewals + 1
        if fresh or h != self._factored:
            scale = h**self._orders
            terms = (np.abs(values) + scale * np.abs(f)).max(axis=1)
            terms[terms == 0] = terms.max() or 1
            self.respond = self._linear.factor(scale[:, None] * self.jacobian, terms)
            self._factored = h
            self._work.nlu += 1
        return fresh

    def _typical(self, h: float, values: Array, f: Array) -> Array:
        """The size of each component or, where it is 0, of its change."""
        sizes = np.abs(values).max(axis=1)
        changes = np.abs(h**self._orders * f).max(axis=1)
        return np.where(sizes > 0, sizes, np.where(changes > 0, changes, 1e-6))

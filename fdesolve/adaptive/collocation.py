"""The equations of one step, Y = past + h^a A f(t, Y), and their solution by Newton's method."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.field import Field, Work
from fdesolve.adaptive.linear import MOST_COUPLED, Coupled, Solver, Triangular
from fdesolve.adaptive.nodes import Nodes, integration_matrix
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.tolerance import EPS
from fdesolve.maths.arrays import Array

MOST_ITERATIONS = 16
# Newton's error adds up from step to step, unlike most of the collocation error, so it is held
# to this fraction of the step's tolerance.
NEWTON_SHARE = 1e-3
# The Jacobian is renewed when an iteration leaves more than this fraction of the error.
SLOW = 0.02
MOST_RENEWALS = 3
# Past this fraction, the iteration is at the level of rounding or is diverging.
STALLED = 0.9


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


class Collocation:
    """Solves steps, keeping the Jacobian for as long as it serves.

    `respond` maps a small change in the past to the change in Y, on the step last solved.
    `powers` is x^a at the nodes, the shape of the response to a constant f.
    """

    def __init__(self, problem: Problem, nodes: Nodes, share: float, work: Work) -> None:
        self.field = Field(problem.callbacks, work)
        self.respond: Solver = np.copy
        self._tolerance, self._share, self._work = problem.tolerance, share * NEWTON_SHARE, work
        self._orders = problem.orders[:, None]
        self.powers = nodes.points**self._orders
        distinct, which = np.unique(problem.orders, return_inverse=True)
        matrices = np.array([integration_matrix(nodes, order) for order in distinct.tolist()])
        self._matrices, self._inverses = matrices[which], np.linalg.inv(matrices)[which]
        self._linear = (
            Coupled(self._matrices)
            if len(which) <= MOST_COUPLED
            else Triangular(self._matrices, problem.orders)
        )
        self.jacobian = np.zeros((len(which), len(which), 1))
        self._is_stale, self._factored = True, math.nan

    def integrate(self, h: float, f: Array) -> Array:
        """The integral of f over the step alone."""
        return (self._matrices @ (h**self._orders * f)[..., None])[..., 0]

    def slopes(self, rises: Array) -> Array:
        """h^a f from Y − past. Evaluating a stiff f would magnify the error of Y instead."""
        return (self._inverses @ rises[..., None])[..., 0]

    def solve(self, h: float, times: Array, past: Array, start: Array) -> Stages | None:
        """Iterate from y = `start`; None if an iterate leaves the domain of f."""
        values = start[:, None].repeat(len(times), axis=1)
        self._carry_over()
        renewals, previous = 0, None
        for _ in range(MOST_ITERATIONS):
            f = self.field(times, values)
            if not np.isfinite(f).all():
                return None
            fresh = self._prepare(h, times, values, f)
            change = self.respond(past - values + self.integrate(h, f))
            values = values + change
            sizes, leftover = np.abs(values).max(axis=1), np.abs(change).max(axis=1)
            if not math.isfinite(sizes.max()):
                return None
            if previous is not None:
                goal = self._share * self._tolerance.on_step(values, h) + 2 * EPS * sizes
                excess, rate = _progress(leftover / goal, previous / goal)
                # Just after a renewal, a fast rate may only show that the new matrix is larger.
                remaining = min(max(rate, SLOW * fresh), 0.5) * 2
                if excess * remaining <= 1:
                    leftover = leftover * remaining
                    break
                renewals += fresh
                can_renew = renewals < MOST_RENEWALS and not self.field.is_affine
                if rate > STALLED and not fresh and (renewals or not can_renew):
                    break
                self._is_stale = rate > SLOW and can_renew
            previous = leftover
        return Stages(h, times, past, values, sizes, leftover)

    def discard_jacobian(self) -> None:
        """After a failed step, it may have been taken far from the solution."""
        self._is_stale = self._is_stale or not self.field.is_affine

    def _carry_over(self) -> None:
        """Of Jacobians at every node, keep the last."""
        if self.jacobian.shape[2] > 1:
            self.jacobian, self._factored = self.jacobian[:, :, -1:], math.nan

    def _prepare(self, h: float, times: Array, values: Array, f: Array) -> bool:
        """Bring `respond` up to date; True if that took a new Jacobian."""
        fresh = self._is_stale
        if fresh:
            at, sizes = self._linear.samples, self._typical(h, values, f)
            self.jacobian = self.field.jacobian(times[at], values[:, at], f[:, at], sizes)
            self._is_stale = False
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


def _progress(latest: Array, previous: Array) -> tuple[float, float]:
    """The size of the latest correction, and its ratio to the one before."""
    size = float(latest.max())
    return size, size / max(float(previous.max()), EPS)

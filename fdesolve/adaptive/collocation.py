"""The equations of one step, Y = past + h^a A f(t, Y), and their solution by Newton's method."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.field import Field, Work
from fdesolve.adaptive.linear import Solver, dense_solver
from fdesolve.adaptive.nodes import Nodes, integration_matrix
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.tolerance import EPS
from fdesolve.maths.arrays import Array

MOST_ITERATIONS = 12
# Newton's error adds up from step to step, unlike most of the collocation error, so it is held
# to this fraction of the step's tolerance.
NEWTON_SHARE = 1e-3
# The Jacobian is renewed when an iteration leaves more than this fraction of the error.
SLOW = 0.02
MOST_RENEWALS = 3


@dataclass(frozen=True, eq=False)
class Stages:
    """y at the nodes of a step, (n, p), with Newton's remaining error, (n,)."""

    h: float
    times: Array
    past: Array
    values: Array
    leftover: Array


class Collocation:
    """Solves steps, keeping the Jacobian for as long as it serves."""

    def __init__(self, problem: Problem, nodes: Nodes, share: float, work: Work) -> None:
        self.field = Field(problem.callbacks, work)
        self._problem, self._nodes, self._work = problem, nodes, work
        self._share = share * NEWTON_SHARE
        self._orders = problem.orders[:, None]
        distinct, which = np.unique(problem.orders, return_inverse=True)
        matrices = np.array([integration_matrix(nodes, order) for order in distinct.tolist()])
        self._matrices, self._inverses = matrices[which], np.linalg.inv(matrices)[which]
        self.jacobian: Array | None = None
        self._factored = math.nan
        self.respond: Solver = np.copy

    def integrate(self, h: float, f: Array) -> Array:
        """The integral of f over the step alone."""
        return (self._matrices @ (h**self._orders * f)[..., None])[..., 0]

    def slopes(self, rises: Array) -> Array:
        """h^a f from Y − past. Evaluating a stiff f would magnify the error of Y instead."""
        return (self._inverses @ rises[..., None])[..., 0]

    def solve(self, h: float, times: Array, past: Array, start: Array) -> Stages | None:
        """Iterate from y = `start`; None if an iterate leaves the domain of f."""
        values = np.repeat(start[:, None], len(times), axis=1)
        renewals, previous, renew = 0, None, self._carry_over()
        for _ in range(MOST_ITERATIONS):
            f = self.field(times, values)
            if not np.isfinite(f).all():
                return None
            self._prepare(h, times, values, f, renew)
            change = self.respond(past - values + self.integrate(h, f))
            values = values + change
            leftover = np.abs(change).max(axis=1)
            goal = self._goal(values, h)
            size = float((leftover / goal).max())
            if not math.isfinite(size):
                return None
            renewals, fresh, renew = renewals + renew, renew, False
            if previous is not None:
                rate = size / max(float((previous / goal).max()), EPS)
                remaining = rate / (1 - rate) if rate < 0.5 else 1.0
                # Just after a renewal, the rate may only show that the new matrix is larger.
                if size * (max(remaining, SLOW) if fresh else remaining) <= 1:
                    return Stages(h, times, past, values, leftover * remaining)
                renew = rate > SLOW and renewals < MOST_RENEWALS and not self.field.is_affine
                if rate > 0.9 and not fresh and (renewals or not renew):
                    break
            previous = leftover
        return Stages(h, times, past, values, leftover)

    def noise(self, stages: Stages, shifted: Array, constant: Array) -> Array:
        """How far Y moves when t, Y and the past are each off by a rounding unit, (n,)."""
        zigzag, values = self._nodes.zigzag, stages.values
        f = self.field(stages.times, values)
        signs = np.where(np.arange(len(values)) % 3, 1.0, -1.0)[:, None]
        moved = self.field(shifted, values * (1 + EPS * signs))
        jitter = np.nan_to_num(np.abs(moved - f), nan=0.0, posinf=0.0) + EPS * np.abs(f)
        sums = EPS * (np.abs(stages.past) + np.abs(constant)[:, None])
        push = self.integrate(stages.h, jitter * zigzag), self.integrate(stages.h, jitter)
        return sum(np.abs(self.respond(r)).max(axis=1) for r in (*push, sums * zigzag))

    def _goal(self, values: Array, h: float) -> Array:
        rounding = 2 * EPS * np.abs(values).max(axis=1)
        return self._share * self._problem.tolerance.on_step(values, h) + rounding

    def discard_jacobian(self) -> None:
        """After a failed step, it may have been taken far from the solution."""
        if not self.field.is_affine:
            self.jacobian = None

    def _carry_over(self) -> bool:
        """Keep the Jacobian at the end of the last step; True if there is none."""
        if self.jacobian is not None and self.jacobian.shape[2] > 1:
            self.jacobian, self._factored = self.jacobian[:, :, -1:], math.nan
        return self.jacobian is None

    def _prepare(self, h: float, times: Array, values: Array, f: Array, renew: bool) -> None:
        if renew or self.jacobian is None:
            self.jacobian = self.field.jacobian(times, values, f, self._sizes(h, values, f))
        elif h == self._factored:
            return
        self.respond = dense_solver(self._matrices, h ** self._orders[:, None] * self.jacobian)
        self._factored = h
        self._work.nlu += 1

    def _sizes(self, h: float, values: Array, f: Array) -> Array:
        """The size of each component or, where it is 0, of its change."""
        sizes = np.abs(values).max(axis=1)
        changes = np.abs(h**self._orders * f).max(axis=1)
        return np.where(sizes > 0, sizes, np.where(changes > 0, changes, 1e-6))

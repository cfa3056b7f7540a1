"""Newton's matrix, I − h^a A J, which is kept for as long as it serves."""

import math
from typing import Any

import numpy as np

from fdesolve.adaptive.newton.jacobian import DenseJacobian, SparseJacobian
from fdesolve.adaptive.newton.linear import Coupled, Diagonalised, Solver
from fdesolve.adaptive.newton.stages import Stages
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.rhs import RightHandSide, Work
from fdesolve.maths.arrays import EPS, Array

# A difference moves y by this many times its noise, whether measured or too small to have been.
ABOVE_NOISE = 30.0
# It moves y by at least this share of the step's tolerance.
CHORD = 0.03
# An implicit step damps a mode that would grow by the exponential of more than this over it.
UNRESOLVED = 20.0


class Matrix:
    """`respond` solves with it: it maps a small change in the past to the change in Y.

    Setting `is_stale` asks for a new Jacobian, and `age` counts the steps since the last.
    """

    def __init__(
        self, problem: Problem, collocation: Collocation, rhs: RightHandSide, work: Work
    ) -> None:
        self._rhs, self._is_large, self._orders = rhs, problem.is_large, collocation.orders
        self._linear = (Diagonalised if problem.is_large else Coupled)(collocation, work)
        self._derive = (SparseJacobian if problem.is_large else DenseJacobian)(problem, rhs, work)
        self._jacobian: Any = None
        self._factored, self.age = math.nan, 0
        self.is_constant, self.is_stale, self._is_backward = self._derive.is_constant, True, False
        self.respond: Solver = np.copy

    def update(self, stages: Stages, f: Array, scale: Array, allowed: Array) -> None:
        """For these stages, where the right-hand side is f and `scale` is h^a."""
        values, overlaps = stages.values, stages.lags.weights is not None and not self._is_large
        if not (self.is_stale or overlaps) and math.isclose(stages.h, self._factored):
            return
        # In a large system, a Jacobian costs little beside its factors.
        renews, delayed = self.is_stale or (self._is_large and not self.is_constant), None
        if renews or overlaps:
            at = stages.times, values, stages.lags(values), f, self._moves(stages, f, allowed)
        if renews:
            self._jacobian, self.is_stale, self.age = self._derive(*at), False, 0
        if overlaps:
            delayed = np.einsum("idjk,dkl->ikjl", self._derive.lagged(*at), stages.lags.weights)
        terms = (np.abs(values) + scale * np.abs(f)).max(axis=1)
        if not terms.all():
            terms[terms == 0] = terms.min(where=terms > 0, initial=1)
        self.respond = np.copy  # to free the old factors first
        self.respond = self._linear.factor(self._jacobian, scale, terms, delayed)
        self._factored = math.nan if overlaps else stages.h

    def carry_over(self) -> None:
        """A step is kept. The next starts with the Jacobian at its end."""
        self.age, self.is_stale = self.age + 1, False
        if not self._is_large and self._jacobian.shape[2] > 1:
            self._jacobian, self._factored = self._jacobian[:, :, -1:], math.nan

    def distrust(self) -> None:
        """After a failure, the Jacobian may come from far off the solution, or across a jump."""
        self.is_stale = self.is_stale or not self.is_constant
        self._is_backward = not self._is_backward
        self._derive.doubt()

    def magnitude(self, sizes: Array) -> Array:
        """The most that f changes if each component does by its entry of `sizes`."""
        return self._linear.magnitude(self._jacobian, sizes)

    def growth(self, scale: Array, chosen: Any) -> float:
        """The largest h^a λ of a mode of the chosen components."""
        return self._linear.growth(self._jacobian, scale, chosen)

    def is_outrun(self, h: float) -> bool:
        """Whether a mode is sure to grow by e^UNRESOLVED or more over a step of size h.

        Its rate s is a root of det(s^a − J), which is positive for large s.
        """
        if self._is_large:
            return False
        rows = (h / UNRESOLVED) ** self._orders * self._jacobian[:, :, -1]
        return bool(np.linalg.det(np.eye(len(rows)) - rows) < 0)

    def _moves(self, stages: Stages, f: Array, allowed: Array) -> Array:
        """The increments of y for differences: exact in floats, above the noise, and away from 0.

        Below the tolerance, they give the slope of a chord at that scale, which is finite at a
        root such as that of √y. The chord goes the way that y does, if f is defined there.
        """
        y, small = stages.values, stages.sizes < allowed
        noise = np.minimum(allowed, 1e-5 * stages.sizes) + stages.noise[1]
        least = (CHORD * allowed + ABOVE_NOISE * noise)[:, None]
        moves = np.copysign(np.maximum(EPS**0.5 * np.abs(y), least), y)
        if self._is_backward:  # the other side may not reach across a jump
            moves = np.where(np.abs(y) > 2 * np.abs(moves), -moves, moves)
        if small.any() and (turned := small[:, None] & (f * np.sign(moves) < 0)).any():
            other = np.where(turned, -moves, moves)
            inside = np.isfinite(self._rhs(stages.times, y + other, stages.lags(y))).all(axis=0)
            moves = np.where(inside, other, moves)
        return (y + moves) - y

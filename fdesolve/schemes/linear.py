"""The linear systems of a run of steps, and the steps of a linear equation."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas

from fdesolve.errors import SolveError
from fdesolve.maths.arrays import Array
from fdesolve.maths.toeplitz import Convolution
from fdesolve.schemes.steps import Steps


class BlockTriangular:
    """A matrix [step, unknown, step, unknown] in which no step depends on a later one."""

    def __init__(self, blocks: Array) -> None:
        self.steps, unknowns = blocks.shape[:2]
        index, size = np.arange(self.steps), self.steps * unknowns
        diagonal, rows = blocks[index, :, index, :], blocks.reshape(self.steps, unknowns, size)
        if unknowns == 1 and diagonal.all():
            self.scaling: Array = 1 / diagonal
            scaled = self.scaling * rows
        else:
            self.scaling = np.linalg.inv(diagonal).astype(float, copy=False)
            scaled = self.scaling @ rows
        self.transposed = scaled.reshape(size, size).T  # unit triangular, in BLAS's layout

    def solve(self, right: Array) -> Array:
        scaled = (self.scaling @ right.T[:, :, None]).ravel()
        flat = blas.dtrsv(self.transposed, scaled, trans=1, diag=1, overwrite_x=1)
        return flat.reshape(self.steps, -1).T

    @cached_property
    def principal(self) -> bool:
        """Whether each step's determinant is positive, as it is when h → 0."""
        single = self.scaling.shape[1] == 1
        return bool(((self.scaling if single else np.linalg.slogdet(self.scaling)[0]) > 0).all())

    def toeplitz_inverse(self) -> Convolution:
        """If all steps are alike, to solve is to convolve with the response to an impulse."""
        unknowns = self.scaling.shape[1]
        impulses = np.zeros((unknowns, unknowns, self.steps))
        impulses[:, :, 0] = np.eye(unknowns)
        return Convolution(np.array([self.solve(impulse) for impulse in impulses]).T)


class Dense:
    """The same for steps that all depend on each other."""

    def __init__(self, blocks: Array) -> None:
        self.steps, unknowns = blocks.shape[:2]
        self.matrix = blocks.reshape(self.steps * unknowns, -1)

    def solve(self, right: Array) -> Array:
        flat = np.linalg.solve(self.matrix, right.T.ravel()).astype(float, copy=False)
        return flat.reshape(self.steps, -1).T

    @property
    def principal(self) -> bool:
        return bool(np.linalg.slogdet(self.matrix)[0] > 0)


class LinearSolver:
    """Takes the steps of an equation whose right-hand side is a function of t alone."""

    def __init__(self, steps: Steps, repeats: bool) -> None:
        self.steps, self.repeats = steps, repeats
        self.inverse: Convolution | None = None
        # Values that are solved for at once. A Toeplitz system is factorised only once, so it
        # pays to make it large.
        values = min(1024, 128 + len(steps.t) // 128) if repeats else 256
        self.width = power_of_two(values // len(steps.z))

    def together(self, span: slice, local: Array, past: Array) -> Array:
        """z on steps that depend on each other."""
        try:
            right = self.steps.defect_of_zero(span, local, past)
            return Dense(self._matrix(local)).solve(right)
        except np.linalg.LinAlgError:
            raise self._singular(span) from None

    def run(self, first: int, local: Array, past: Array) -> Array:
        """z from step `first` on, for as many steps as can be taken at once."""
        count = min(self.width, past.shape[1])
        span, local = slice(first, first + count), local[:, :count, :count]
        right = self.steps.defect_of_zero(span, local, past[:, :count])
        if self.inverse is None or self.inverse.steps < count:
            try:
                factors = BlockTriangular(self._matrix(local))
            except np.linalg.LinAlgError:
                raise self._singular(span) from None
            if not self.repeats:
                return factors.solve(right)
            self.inverse = factors.toeplitz_inverse()
        return self.inverse(right)

    def _matrix(self, local: Array) -> Array:
        coupling = self.steps.reduction.coupling
        return self.steps.matrix(local, np.repeat(coupling[None], local.shape[1], axis=0))

    def _singular(self, span: slice) -> SolveError:
        time = self.steps.t[span.start]
        return SolveError(f"the step to t = {time:.6g} is singular; use another step size")


def power_of_two(most: int) -> int:
    return 1 << max(0, most.bit_length() - 1)

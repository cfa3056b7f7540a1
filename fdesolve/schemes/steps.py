"""The discrete equations on a run of consecutive steps, and their solution when they are linear.

With L the scheme's weights among these steps and `past` the effect of all earlier ones, they are

    L z + past = g(t, z)              for a formula for D^a,
    z = L (g(t, z) − g_0) + past      for a formula for I^a.

Arrays have a row for each unknown and a column for each step; L has a matrix for each unknown.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import blas

from fdesolve.errors import SolveError
from fdesolve.maths.arrays import Array
from fdesolve.maths.toeplitz import Convolution
from fdesolve.schemes.subtraction import Subtraction


class BlockTriangular:
    """A matrix [step, unknown, step, unknown] in which no step depends on a later one."""

    def __init__(self, blocks: Array) -> None:
        self.steps, unknowns = blocks.shape[:2]
        index, size = np.arange(self.steps), self.steps * unknowns
        self.scaling = np.linalg.inv(blocks[index, :, index, :])
        rows = blocks.reshape(self.steps, unknowns, size)
        scaled = self.scaling * rows if unknowns == 1 else self.scaling @ rows
        self.transposed = scaled.reshape(size, size).T  # unit triangular, in BLAS's layout

    def solve(self, right: Array) -> Array:
        scaled = np.einsum("pij,jp->pi", self.scaling, right).ravel()
        flat = blas.dtrsv(self.transposed, scaled, trans=1, diag=1, overwrite_x=1)
        return flat.reshape(self.steps, -1).T

    def toeplitz_inverse(self) -> Convolution:
        """If all steps are alike, to solve is to convolve with the response to an impulse."""
        unknowns = self.scaling.shape[1]
        impulses = np.zeros((unknowns, unknowns, self.steps))
        impulses[:, :, 0] = np.eye(unknowns)
        return Convolution(np.array([self.solve(impulse) for impulse in impulses]).T)


class Steps:
    """The equations for the remainder at the times t, for a right-hand side linear in y."""

    def __init__(self, subtraction: Subtraction, t: Array) -> None:
        self.reduction = subtraction.reduction
        self.t = t
        self.integral = subtraction.method.scheme._traits.integral
        self.g0 = subtraction.initial_derivatives()[:, None] if self.integral else np.zeros(1)
        self.source = np.array([source.at(t) for source in subtraction.sources])
        self.inverse: Convolution | None = None
        if self.reduction.equation.linear:
            self.source += self.reduction.drive(t, np.empty(0))
            self.require_finite(self.source, "the forcing is not finite")

    def g(self, span: slice, z: Array) -> Array:
        return self.reduction.coupling @ z + self.source[:, span]

    def convolved(self, span: slice, z: Array) -> Array:
        """The sequence that the weights act on."""
        return self.g(span, z) - self.g0 if self.integral else z

    def defect(self, local: Array, past: Array, z: Array, g: Array) -> Array:
        if self.integral:
            return apply(local, g - self.g0) + past - z
        return g - apply(local, z) - past

    def linearise(self, local: Array, jacobian: Array) -> BlockTriangular:
        """Minus the derivative of the defect, given ∂g_i/∂z_j at step p as jacobian[p, i, j]."""
        unknowns, count = local.shape[:2]
        index = np.arange(count)
        if self.integral:
            blocks = -np.einsum("ipq,qij->piqj", local, jacobian, order="C")
            blocks[index, :, index, :] += np.eye(unknowns)
        else:
            blocks = np.zeros((count, unknowns, count, unknowns))
            for k in range(unknowns):
                blocks[:, k, :, k] = local[k]
            blocks[index, :, index, :] -= jacobian
        return BlockTriangular(blocks)

    def solve(self, first: int, local: Array, past: Array, repeats: bool) -> Array:
        """z from step `first` on, for as many steps as can be taken at once.

        With `repeats`, `local` is a leading part of one Toeplitz matrix, the same in every call.
        """
        count = past.shape[1]
        source = self.source[:, first : first + count]
        right = apply(local, source - self.g0) + past if self.integral else source - past
        if not repeats:
            return self.factorise(first, local).solve(right)
        if self.inverse is None or self.inverse.steps < count:
            self.inverse = self.factorise(first, local).toeplitz_inverse()
        return self.inverse(right)

    def factorise(self, first: int, local: Array) -> BlockTriangular:
        coupling = self.reduction.coupling
        try:
            return self.linearise(
                local, np.broadcast_to(coupling, (local.shape[1], *coupling.shape))
            )
        except np.linalg.LinAlgError:
            message = f"the step to t = {self.t[first]:.6g} is singular; use another step size"
            raise SolveError(message) from None

    def impose(self, first: int, local: Array, past: Array, values: Array) -> Array:
        """One step on which the variables take these values, and their chains follow suit."""
        z = np.zeros_like(past)
        z[: len(values), 0] = values
        for variable in range(len(values)):
            chain = self.reduction.chain(variable)
            for k, link in pairwise(chain):
                weight = local[k, 0, 0]
                if self.integral:
                    derivative = (z[k] - past[k]) / weight + self.g0[k]
                else:
                    derivative = weight * z[k] + past[k]
                z[link] = derivative - self.source[k, first]
        return z

    def require_finite(self, values: Array, fault: str) -> None:
        finite = np.isfinite(values).all(axis=0)
        if not finite.all():
            raise SolveError(f"{fault} at t = {self.t[np.argmin(finite)]:.6g}")


def apply(matrices: Array, rows: Array) -> Array:
    """Each unknown's matrix times that unknown's row."""
    return (matrices @ rows[:, :, None])[:, :, 0]

"""Solvers for Newton's equations on a step, x_i − A_i Σ_j J_ij x_j = r_i, with x_i of length p."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from fdesolve.maths.arrays import Array

Solver: TypeAlias = Callable[[Any], Any]

# Up to this many components, all np equations are factored together.
MOST_COUPLED = 16
# A Jacobian with a smaller fraction of nonzero entries is factored as a sparse matrix.
SPARSE = 0.04


class Coupled:
    """One LU factorisation of size np, which admits a different Jacobian at each node."""

    samples = slice(None)

    def __init__(self, matrices: Array) -> None:
        self._negated = -matrices[:, :, None, :]

    def factor(self, jacobian: Array, sizes: Array) -> Solver:
        """Rows are divided by `sizes`, lest pivoting mix a huge component into a tiny one."""
        n, p, _, _ = self._negated.shape
        weights = sizes.max() / np.maximum(sizes, 1e-200 * sizes.max())[:, None]
        system = self._negated * (weights[:, None] * jacobian)[:, None, :, :]
        system = system.reshape(n * p, n * p)
        system.flat[:: n * p + 1] += weights.repeat(p)
        factors, pivots, _ = lapack.dgetrf(system)
        return lambda r: lapack.dgetrs(factors, pivots, (weights * r).ravel())[0].reshape(n, p)


class Triangular:
    """p factorisations of size n, with one Jacobian, in the Schur basis of A.

    Matrices of other orders are only nearly triangular in that basis, and GMRES does the rest.
    """

    def __init__(self, matrices: Array, orders: Array) -> None:
        middle = matrices.shape[1] // 2
        self.samples = slice(middle, middle + 1)
        self._matrices, self._is_exact = matrices, bool((orders == orders[0]).all())
        _, self._basis = linalg.schur(matrices[orders.argmax()], output="complex")
        self._triangles = self._basis.conj().T @ matrices @ self._basis

    def factor(self, jacobian: Array, sizes: Array) -> Solver:
        matrix = _compact(jacobian[:, :, 0])
        diagonals = self._triangles.diagonal(axis1=1, axis2=2).T
        sweep = partial(self._sweep, matrix, [_shifted_solver(matrix, d) for d in diagonals])
        return sweep if self._is_exact else partial(self._polish, matrix, sweep)

    def _sweep(self, matrix: Any, solvers: list[Solver], r: Array) -> Array:
        x = r @ self._basis.conj()
        products = np.zeros_like(x)
        for k in reversed(range(len(solvers))):
            x[:, k] = solvers[k](x[:, k] + (self._triangles[:, k] * products).sum(axis=1))
            products[:, k] = matrix @ x[:, k]
        return (x @ self._basis.T).real

    def _polish(self, matrix: Any, sweep: Solver, r: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, gmres

        def apply(flat: Array) -> Array:
            x = flat.reshape(r.shape)
            return sweep(x - (self._matrices @ (matrix @ x)[..., None])[..., 0]).ravel()

        guess = sweep(r)
        size = np.abs(guess).max()
        if not 0 < size < np.inf:
            return guess
        operator = LinearOperator((r.size, r.size), apply, dtype=np.float64)
        x, _ = gmres(operator, guess.ravel() / size, rtol=1e-4, restart=30, maxiter=1)
        return size * x.reshape(r.shape)


def _compact(matrix: Array) -> Any:
    if np.count_nonzero(matrix) > SPARSE * matrix.size:
        return matrix
    from scipy.sparse import csc_array

    return csc_array(matrix)


def _shifted_solver(matrix: Any, diagonal: Any) -> Solver:
    """The solver for I − diag(diagonal) matrix; it gives NaN or inf if that is singular."""
    if isinstance(matrix, np.ndarray):
        factors, pivots, _ = lapack.zgetrf(np.eye(len(matrix)) - diagonal[:, None] * matrix)
        return lambda r: lapack.zgetrs(factors, pivots, r)[0]
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    scaled = matrix.astype(np.complex128)
    scaled.data *= diagonal[scaled.indices]
    try:
        return splu(eye_array(len(diagonal), format="csc") - scaled).solve
    except RuntimeError:
        return lambda r: r * np.nan

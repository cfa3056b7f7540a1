"""Solvers for the linearised stage equations x_i − h^(a_i) A_i Σ_j J_ij x_j = r_i."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from fdesolve.maths.arrays import Array

Solver: TypeAlias = Callable[[Array], Array]


def dense_solver(matrices: Array, jacobian: Array) -> Solver:
    """Factor the whole system: `matrices` is (n, p, p), and h^a J is (n, n, p) or (n, n, 1)."""
    n, p, _ = matrices.shape
    system = (matrices[:, :, None, :] * -jacobian[:, None, :, :]).reshape(n * p, n * p)
    system.flat[:: n * p + 1] += 1
    factors, pivots, _ = lapack.dgetrf(system)
    return lambda r: lapack.dgetrs(factors, pivots, r.ravel())[0].reshape(n, p)

"""Radau nodes on the unit step, and the matrices that act on values at them."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from fdesolve.maths.arrays import Array


@dataclass(frozen=True, eq=False)
class Nodes:
    """The p Radau points of (0, 1]. Matrices multiply rows of values from the right."""

    points: Array
    to_legendre: Array  # (p, p): values to coefficients
    to_pairs: Array  # (p, 6): with a further value 0 at 0, to three coefficients and the next three
    to_start: Array  # (p,): values to the polynomial's value at 0


@cache
def radau(count: int) -> Nodes:
    inner, _ = special.roots_jacobi(count - 1, 1, 0)
    points = np.append((inner + 1) / 2, 1.0)
    degrees = np.array([1, count // 2 - 1, count - 1])
    return Nodes(
        points=points,
        to_legendre=_to_legendre(points),
        to_pairs=_to_legendre(np.append(0.0, points))[1:, np.append(degrees, degrees + 1)],
        to_start=lagrange(points, np.zeros(1))[0],
    )


def _to_legendre(points: Array) -> Array:
    vandermonde = legendre.legvander(2 * points - 1, len(points) - 1)
    return np.linalg.inv(vandermonde).T.astype(np.float64)


def lagrange(points: Array, x: Array) -> Array:
    """The Lagrange basis of `points` at `x`, along a new last axis, in barycentric form."""
    weights = 1 / np.prod(points[:, None] - points + np.eye(len(points)), axis=1)
    gaps = x[..., None] - points
    terms = weights / np.where(gaps == 0, 1e-100, gaps)
    return terms / terms.sum(axis=-1, keepdims=True)


@lru_cache(maxsize=64)
def integration_matrix(nodes: Nodes, order: float) -> Array:
    """A, such that (A f)_i is the integral of order a of f's interpolant at the i-th node.

    For a Legendre polynomial, I^a P_j(2x − 1) = (−1)^j j!/Γ(j + 1 + a) x^a P_j^(a, −a)(1 − 2x).
    """
    x, j = nodes.points[:, None], np.arange(len(nodes.points))
    jacobi = special.eval_jacobi(j, order, -order, 1 - 2 * x)
    factors = np.cumprod(np.append(special.rgamma(1 + order), -j[1:] / (j[1:] + order)))
    return (factors * x**order * jacobi) @ nodes.to_legendre.T

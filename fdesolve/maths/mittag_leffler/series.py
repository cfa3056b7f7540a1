"""The power series Σ z^k / Γ(αk + β), for points near 0."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fdesolve.maths.arrays import EPS, Array
from fdesolve.maths.mittag_leffler.estimate import DEPTH, TINY, Estimate, Points, only_where
from fdesolve.maths.mittag_leffler.gamma import LARGEST_ARGUMENT, log_envelope, reciprocal_gamma

# Past this many terms the contour is the cheaper method.
MOST_TERMS = 40
# For β < 0 the terms can fall and then rise again, to a peak at one of these values of αk + β.
REVIVAL_ARGUMENTS = np.arange(1.0, 400.0)
# Up to this many points, a table of powers takes less time than a NumPy call for each term.
FEW_POINTS = 128


@dataclass(frozen=True)
class PowerSum:
    """The first coefficients, and the radius within which the others do not count."""

    coefficients: Array
    radius: float

    def __call__(self, z: Points) -> Estimate:
        return only_where(np.abs(z) < self.radius, self._sum, z)

    def _sum(self, z: Points) -> Estimate:
        value = polynomial(self.coefficients, z)
        size = polynomial(np.abs(self.coefficients), np.abs(z))
        return Estimate(value, 2 * EPS * size / (np.abs(value) + TINY))


@lru_cache(maxsize=256)
def series(alpha: float, beta: float) -> PowerSum:
    """The series for these parameters; its radius is 0 where floats cannot hold it."""
    k = np.arange(float(MOST_TERMS))
    k = k[alpha * k + beta < LARGEST_ARGUMENT]
    if k.size == 0 or beta < -LARGEST_ARGUMENT:
        return PowerSum(k, 0.0)
    coefficients = reciprocal_gamma(alpha, beta, k)
    return PowerSum(coefficients, _radius(alpha, beta, coefficients))


def _radius(alpha: float, beta: float, coefficients: Array) -> float:
    """The largest |z| at which every later term is negligible beside one of those kept."""
    count = coefficients.size
    revival = (REVIVAL_ARGUMENTS - beta) / alpha
    revival = revival[(beta < 0) & (revival > count) & np.isfinite(revival)]
    dropped: Array = np.concatenate([count + np.arange(float(MOST_TERMS)), revival])[:, None]
    room = np.log(np.abs(coefficients)) - log_envelope(alpha * dropped + beta) - DEPTH
    return float(np.exp((room / (dropped - np.arange(count))).max(axis=1).min()))


def polynomial(coefficients: Array, z: Points) -> Points:
    """Σ coefficients[k] z^k."""
    if z.size <= FEW_POINTS:
        return np.vander(z, coefficients.size, increasing=True) @ coefficients
    total = np.full_like(z, coefficients[-1])
    for coefficient in coefficients[-2::-1].tolist():
        total *= z
        total += coefficient
    return total

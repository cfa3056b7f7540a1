"""I^b of the steps so far, for any b > 0, in a memory that does not grow with their number.

With b = k + β and 0 < β ≤ 1 the kernel is t^k times that of I^β, which is a sum of exponentials.
Each rate λ has k + 1 modes, the running integrals against t^i exp(−λt)/i! for i ≤ k.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from fdesolve.adaptive.kernel import DECAYED, exponentials
from fdesolve.maths.arrays import Array

# Terms of the Taylor series of exp(−σ) for σ ≤ 1.
_TERMS = 19


class Modes:
    """The integrals of `rows` functions on an interval of length `span`. Steps must not shrink."""

    def __init__(self, b: float, rows: int, span: float) -> None:
        self.degree = math.ceil(b) - 1
        self.beta, self.span = b - self.degree, span
        self.factor = math.factorial(self.degree) / special.poch(self.beta, self.degree)
        self.rates = self.weights = np.zeros(0)
        self.modes = np.zeros((self.degree + 1, rows, 0))

    def recall(self, later: Array) -> Array:
        """The integrals at these times after the end of the last step."""
        decay = np.exp(np.multiply.outer(-self.rates, later))
        parts = (self.modes * self.weights) @ decay
        total = parts[0]
        for i in range(1, self.degree + 1):
            total = total * later / (self.degree + 1 - i) + parts[i]
        return total

    def record(self, t: Array, mean: Array, tilt: Array | None, gap: float) -> None:
        """Take in the steps between the nodes t. Nothing is recalled until `gap` after them."""
        if not len(self.rates):
            self.rates, weights = exponentials(self.beta, gap, self.span)
            self.weights = self.factor * weights
            self.modes = np.zeros((*self.modes.shape[:2], len(self.rates)))
        alive = max(1, np.searchsorted(self.rates, DECAYED / gap))
        self.rates, self.weights = rates, _ = self.rates[:alive], self.weights[:alive]
        old, length = self.modes[:, :, :alive], t[-1] - t[0]
        h, ages = t[1:] - t[:-1], t[-1] - t[1:]
        decay = np.exp(np.multiply.outer(-ages, rates))
        within = _within_steps(h, rates, self.degree + (tilt is not None)) * decay
        change = np.zeros_like(old)
        fading = np.exp(-length * rates)
        for m in range(self.degree + 1):
            scale = h ** (m + 1) / math.factorial(m)
            for i in range(self.degree + 1 - m):
                size = scale * ages**i / math.factorial(i)
                change[m + i] += (mean * size) @ within[m]
                if tilt is not None:
                    change[m + i] += (tilt * size) @ (within[m] / 2 - within[m + 1])
                if i:
                    change[m + i] += old[m] * (fading * length**i / math.factorial(i))
        # expm1, because a rounded factor near 1 would repeat its error in every block.
        self.modes = old + (old * np.expm1(-length * rates) + change)


def _within_steps(h: Array, rates: Array, highest: int) -> Array:
    """∫_0^1 v^m exp(−λhv) dv for m = 0 … highest, each step and each rate.

    The recurrence in m cancels where λh < 1. There the Taylor series is a product of matrices.
    """
    sigma = np.maximum(np.multiply.outer(h, rates), np.finfo(float).tiny)
    lost = np.expm1(-sigma)
    found = np.empty((highest + 1, *sigma.shape))
    found[0] = -lost / sigma
    if highest:
        of_steps = np.vander(h / h[-1], _TERMS, increasing=True)
        of_rates = np.vander(-h[-1] * rates, _TERMS, increasing=True).T
        large = sigma > 1
        for m in range(1, highest + 1):
            np.matmul(of_steps * _taylor(m), of_rates, out=found[m])
            np.divide(m * found[m - 1] - (1 + lost), sigma, out=found[m], where=large)
    return found


@cache
def _taylor(m: int) -> Array:
    i = np.arange(_TERMS)
    return special.rgamma(i + 1) / (m + i + 1)

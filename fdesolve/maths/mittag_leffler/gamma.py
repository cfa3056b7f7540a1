"""The coefficients 1/Γ(αk + β), free of the error of rounding αk + β."""

import math

import numpy as np
from scipy.special import gamma, gammaln, psi, rgamma

from fdesolve.maths.arrays import Array

# The leading bits of α, and the rest, both have exact products with any k below 2^26.
LEADING_BITS = 26
# 1/Γ(x) is a normal float for |x| up to here.
LARGEST_ARGUMENT = 170.0


def reciprocal_gamma(alpha: float, beta: float, k: Array) -> Array:
    """1/Γ(αk + β) for whole k, to full relative accuracy even beside a pole of Γ."""
    x, rest = _argument(alpha, beta, k)
    nearest = np.round(x)
    sine = (-1.0) ** nearest * np.sin(np.pi * ((x - nearest) + rest))
    reflected = np.where(sine == 0, 0.0, sine / np.pi * gamma(1 - x) * (1 - psi(1 - x) * rest))
    # Above 34, the rgamma of SciPy 1.13 goes through log Γ and loses two digits.
    direct = np.where(x < LARGEST_ARGUMENT, 1 / gamma(x), rgamma(x))
    return np.where(x < 0.5, reflected, direct * (1 - psi(x) * rest))


def log_envelope(x: Array) -> Array:
    """A bound on log |1/Γ(x)| that does not dip at the poles of Γ."""
    return np.where(x < 0.5, gammaln(1 - x) - math.log(math.pi), -gammaln(x))


def _argument(alpha: float, beta: float, k: Array) -> tuple[Array, Array]:
    """αk + β as a float and what that float leaves out."""
    fraction, exponent = math.frexp(alpha)
    leading = math.ldexp(math.floor(math.ldexp(fraction, LEADING_BITS)), exponent - LEADING_BITS)
    partial, first_rest = _exact_sum(leading * k, beta)
    total, second_rest = _exact_sum(partial, (alpha - leading) * k)
    return total, first_rest + second_rest


def _exact_sum(a: Array, b: Array | float) -> tuple[Array, Array]:
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)

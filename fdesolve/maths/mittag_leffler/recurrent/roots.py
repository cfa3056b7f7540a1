"""The roots of an exact polynomial: fractions where all are rational, or else from mpmath."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from fdesolve.errors import SolveError
from fdesolve.maths.mittag_leffler.recurrent.polynomials import (
    Polynomial,
    common_factor,
    derivative,
    divide,
    monic,
    trimmed,
    value_at,
)
from fdesolve.maths.rationals import rational

Root: TypeAlias = Any  # a Fraction, or an mpmath number

# Bits that each root keeps, and working bits for each degree: m roots that share their first b
# bits are found only in m × b.
KEPT_BITS, BITS_PER_DEGREE = 150, 120
# A root this close to the real axis, for its size, is real.
REAL = 1e-37
# Parting a cluster takes a few sweeps for each digit that its roots share, times their number.
SWEEPS_PER_ROOT = 200
# In floats, a root below this part of the largest is lost.
RESOLVED = 1e-10
_FLOAT_EXPONENT = 1000


def upper_roots(p: Polynomial) -> list[Root]:
    """The real roots and one of each conjugate pair, each as often as it is repeated.

    Rational roots, such as the paper's, spare the import of mpmath.
    """
    factors = _simple_factors(p)
    zeros = len(p) - 1 - sum(len(factor) - 1 for factor in factors)
    exact = [root for factor in factors for root in _rational_roots(factor)]
    if len(exact) + zeros == len(p) - 1:
        return [Fraction(0)] * zeros + exact

    from fdesolve.maths.mittag_leffler.precise import context_with

    context = context_with(KEPT_BITS + BITS_PER_DEGREE * len(p))
    roots = [context.convert(root) for factor in factors for root in _precise_roots(factor)]
    roots = [root.real if abs(root.imag) < REAL * abs(root) else root for root in roots]
    return [context.zero] * zeros + [root for root in roots if root.imag >= 0]


def _simple_factors(p: Polynomial) -> list[Polynomial]:
    """Monic polynomials with no repeated root, whose product has the roots of p other than 0."""
    if len(p) <= 1:
        return []
    if p[-1] == 0:
        return _simple_factors(p[:-1])
    repeated = common_factor(p, derivative(p))
    return [monic(divide(p, repeated)[0]), *_simple_factors(repeated)]


def _rational_roots(p: Polynomial) -> list[Fraction]:
    if len(p) == 2:
        return [-p[1]]
    candidates = {
        rational(math.ldexp(g.real, e)) for g, e in _guesses(p) if abs(e) < _FLOAT_EXPONENT
    }
    return sorted(root for root in candidates if value_at(p, root) == 0)


def _precise_roots(p: Polynomial) -> list[Root]:
    """`polyroots` has an absolute tolerance, so the unit is the size of the smallest root."""
    import mpmath

    largest, smallest = _root_exponent(p), -_root_exponent(monic(p[::-1]))
    context = mpmath.MPContext()
    context.prec = KEPT_BITS
    guesses = [context.mpc(g) * context.ldexp(1, e - smallest) for g, e in _guesses(p)]
    options: dict[str, Any] = {
        "maxsteps": SWEEPS_PER_ROOT * len(p),
        "extraprec": BITS_PER_DEGREE * len(p) + largest - smallest,
        # The iteration can neither part equal guesses nor leave the real axis.
        "roots_init": [g * (1 + 1e-9 * context.expj(k + 1)) for k, g in enumerate(guesses)],
    }
    with context.extraprec(options["extraprec"]):
        scaled = [context.convert(c) for c in _scaled(p, smallest)]
    if not mpmath.__version__.startswith("1.3."):  # later ones warn unless the order is named
        options["asc"] = False
    try:
        return [r * context.ldexp(1, smallest) for r in context.polyroots(scaled, **options)]
    except context.NoConvergence:
        raise SolveError("the roots of the characteristic polynomial were not found") from None


def _guesses(p: Polynomial) -> list[tuple[complex, int]]:
    """The roots as (z, e) for z 2^e. The small ones are nearly those of the last coefficients."""
    if len(p) <= 1:
        return []
    exponent = _root_exponent(p)
    roots = np.roots([float(c) for c in _scaled(p, exponent)])
    large = [(complex(z), exponent) for z in roots if abs(z) > RESOLVED]
    rest = trimmed(p[len(large) :])
    return large + _guesses(monic(rest))


def _root_exponent(p: Polynomial) -> int:
    """About log2 of the largest root of a monic polynomial, by Fujiwara's bound."""
    bits = [c.numerator.bit_length() - c.denominator.bit_length() for c in p]
    return max(bits[k] // k for k in range(1, len(p)) if p[k])


def _scaled(p: Polynomial, exponent: int) -> Polynomial:
    """The polynomial with the roots of p over 2^exponent."""
    return tuple(c / Fraction(2) ** (exponent * k) for k, c in enumerate(p))

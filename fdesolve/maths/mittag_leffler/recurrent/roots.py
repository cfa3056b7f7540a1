"""Roots to 40 digits or more, however close together. They are found in decimal arithmetic."""

import decimal
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from fdesolve.maths.mittag_leffler.recurrent.polynomials import (
    Polynomial,
    common_factor,
    derivative,
    divide,
    monic,
)

# The iteration ends when no root moves by more than this part of itself.
SETTLED = Decimal("1e-45")
# A root this close to the real axis, for its size, is real.
REAL = Decimal("1e-37")
# Parting a cluster takes a few sweeps for each digit that its roots share, times their number.
SWEEPS_PER_ROOT = 200


@dataclass(frozen=True, slots=True)
class Wide:
    """A complex number with the precision of the current decimal context."""

    real: Decimal
    imag: Decimal = Decimal(0)

    @classmethod
    def of(cls, number: Fraction) -> "Wide":
        return cls(Decimal(number.numerator) / number.denominator)

    def __add__(self, other: "Wide") -> "Wide":
        return Wide(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Wide") -> "Wide":
        return Wide(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Wide") -> "Wide":
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Wide(a * c - b * d, a * d + b * c)

    def __truediv__(self, other: "Wide") -> "Wide":
        top, bottom = self * other.conjugate(), other.real**2 + other.imag**2
        return Wide(top.real / bottom, top.imag / bottom)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def conjugate(self) -> "Wide":
        return Wide(self.real, -self.imag)

    def size(self) -> Decimal:
        return abs(self.real) + abs(self.imag)


def precision_for(p: Polynomial) -> AbstractContextManager[decimal.Context]:
    """Enough digits for all the roots of p to share their first 35."""
    return decimal.localcontext(decimal.Context(prec=25 + 35 * len(p)))


def upper_roots(p: Polynomial) -> list[Wide]:
    """The real roots and one of each conjugate pair, each as often as it is repeated."""
    if len(p) <= 1:
        return []
    if p[-1] == 0:
        return [Wide(Decimal(0)), *upper_roots(p[:-1])]
    repeated = common_factor(p, derivative(p))
    with precision_for(p):
        roots = _simple_roots(monic(divide(p, repeated)[0]))
        roots = [Wide(r.real) if abs(r.imag) < REAL * r.size() else r for r in roots]
    return [r for r in roots if r.imag >= 0] + upper_roots(repeated)


def with_conjugates(roots: list[Wide]) -> list[Wide]:
    return roots + [r.conjugate() for r in roots if r.imag]


def quotient_at(p: list[Wide], roots: list[Wide], index: int) -> Wide:
    """p(r) / Π (r - other roots), at r = roots[index]."""
    root, value = roots[index], Wide(Decimal(0))
    for coefficient in p:
        value = value * root + coefficient
    return value / _product(root - other for i, other in enumerate(roots) if i != index)


def _product(factors: Iterable[Wide]) -> Wide:
    product = Wide(Decimal(1))
    for factor in factors:
        product *= factor
    return product


def _simple_roots(p: Polynomial) -> list[Wide]:
    """Weierstrass's iteration on a monic polynomial with no repeated root and none at 0."""
    coefficients = [Wide.of(c) for c in p]
    roots = _first_guesses(coefficients)
    for _ in range(SWEEPS_PER_ROOT * len(roots)):
        settled = True
        for index, root in enumerate(roots):
            move = quotient_at(coefficients, roots, index)
            roots[index] = root - move
            settled &= move.size() < SETTLED * root.size()
        if settled:
            break
    return roots


def _first_guesses(p: list[Wide]) -> list[Wide]:
    """The roots in floats, set apart and off the real axis, which the iteration cannot leave."""
    unit = max(c.size().adjusted() // k for k, c in enumerate(p) if k and c.real)
    guesses = np.roots([float(c.real.scaleb(-unit * k)) for k, c in enumerate(p)])
    guesses = guesses + 1e-9 * (np.abs(guesses) + 1e-20) * np.exp(1j * np.arange(1, len(p)))
    return [Wide(Decimal(g.real).scaleb(unit), Decimal(g.imag).scaleb(unit)) for g in guesses]

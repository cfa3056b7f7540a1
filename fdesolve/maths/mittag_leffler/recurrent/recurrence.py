"""A recurrent sequence as a rational function, Σ a_j p^(-j) = p N(p) / P(p), and as modes."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fdesolve.maths.arrays import ComplexArray
from fdesolve.maths.mittag_leffler.recurrent.polynomials import (
    Polynomial,
    common_factor,
    divide,
    monic,
    trimmed,
)
from fdesolve.maths.mittag_leffler.recurrent.roots import (
    Wide,
    precision_for,
    quotient_at,
    upper_roots,
    with_conjugates,
)

# Repeated roots are moved apart by this part of their size, far less than floats can show.
PARTING = Decimal("1e-30")


class Mode(NamedTuple):
    """The part Re(weight × root^j) of a_j; a conjugate pair of roots is one mode."""

    weight: Wide
    root: Wide


@dataclass(frozen=True)
class Recurrence:
    """N and a monic P with no common factor, so that a root that is not excited is not there."""

    numerator: Polynomial
    denominator: Polynomial

    @cached_property
    def modes(self) -> list[Mode]:
        """The partial fractions. Their weights are huge where roots are close."""
        with precision_for(self.denominator):
            upper = _parted(upper_roots(self.denominator))
            roots, top = with_conjugates(upper), [Wide.of(c) for c in self.numerator]
            weights = [quotient_at(top, roots, index) for index in range(len(upper))]
            return [Mode(w + w if r.imag else w, r) for w, r in zip(weights, upper, strict=True)]

    @cached_property
    def zeros(self) -> ComplexArray:
        """The roots of p N(p)."""
        return _rounded(upper_roots((*self.numerator, Fraction(0))))

    @cached_property
    def roots(self) -> ComplexArray:
        return _rounded([mode.root for mode in self.modes])

    def terms(self, count: int, unit: float) -> list[Decimal]:
        """The first a_j / unit^j."""
        with precision_for(self.denominator):
            p = [Wide.of(c).real for c in self.denominator[1:]]
            top = [Wide.of(c).real for c in self.numerator]
            a: list[Decimal] = []
            for start in ([Decimal(0)] * (len(p) - len(top)) + top + [Decimal(0)] * count)[:count]:
                a.append(start - sum(c * v for c, v in zip(p, reversed(a), strict=False)))
            return [value / Decimal(unit) ** j for j, value in enumerate(a)]


@lru_cache(maxsize=64)
def recurrence(coefficients: Polynomial, initial: tuple[Fraction, ...]) -> Recurrence:
    p = monic(coefficients)
    top = trimmed(tuple(_dot(p, initial[k::-1]) for k in range(len(initial))))
    common = common_factor(p, top)
    return Recurrence(divide(top, common)[0], divide(p, common)[0])


def _dot(a: Polynomial, b: Polynomial) -> Fraction:
    return sum((u * v for u, v in zip(a, b, strict=False)), Fraction(0))


def _parted(roots: list[Wide]) -> list[Wide]:
    unit = min([Decimal(1), *(r.size() for r in roots if r.size())])
    parted: list[Wide] = []
    for root in roots:
        gap = PARTING * (root.size() or unit)
        while any((root - other).size() < gap / 2 for other in parted):
            root -= Wide(gap)
        parted.append(root)
    return parted


def _rounded(upper: list[Wide]) -> ComplexArray:
    roots = np.array([complex(root) for root in upper], complex)
    return np.concatenate([roots, roots[roots.imag > 0].conj()])

"""A recurrent sequence as a rational function, Σ a_j p^(-j) = p N(p) / P(p), and as modes."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fdesolve.maths.arrays import Array, ComplexArray
from fdesolve.maths.mittag_leffler.recurrent.polynomials import (
    Polynomial,
    common_factor,
    divide,
    monic,
    trimmed,
    value_at,
)
from fdesolve.maths.mittag_leffler.recurrent.roots import Root, upper_roots

# Repeated roots are moved apart by this part of their size, far less than floats can show.
PARTING = Fraction(1, 10**30)


class Mode(NamedTuple):
    """The part Re(weight × root^j) of a_j; a conjugate pair of roots is one mode."""

    weight: Root
    root: Root


@dataclass(frozen=True)
class Recurrence:
    """N and a monic P with no common factor, so that a root that is not excited is not there."""

    numerator: Polynomial
    denominator: Polynomial

    @cached_property
    def modes(self) -> list[Mode]:
        """The partial fractions. Their weights are huge where roots are close."""
        upper = _parted(upper_roots(self.denominator))
        roots = upper + [root.conjugate() for root in upper if root.imag]
        modes = []
        for index, root in enumerate(upper):
            slope = math.prod(root - other for i, other in enumerate(roots) if i != index)
            weight = value_at(self.numerator, root) / slope
            modes.append(Mode(2 * weight if root.imag else weight, root))
        return modes

    @cached_property
    def zeros(self) -> ComplexArray:
        """The roots of p N(p)."""
        return _rounded(upper_roots((*self.numerator, Fraction(0))))

    @cached_property
    def roots(self) -> ComplexArray:
        return _rounded([mode.root for mode in self.modes])

    def terms(self, count: int, unit: float) -> Array:
        """The first a_j / unit^j, from the whole numbers a_j × scale^(j+1)."""
        scale = math.lcm(*(c.denominator for c in (*self.numerator, *self.denominator)))
        p = [int(c * scale**k) for k, c in enumerate(self.denominator)][1:]
        top = [0] * (len(p) - len(self.numerator)) + list(self.numerator) + [0] * count
        whole: list[int] = []
        for j in range(count):
            earlier = sum(c * v for c, v in zip(p, reversed(whole), strict=False))
            whole.append(int(top[j] * scale ** (j + 1)) - earlier)
        over, under = unit.as_integer_ratio()
        ratios = ((v * under**j, scale * (scale * over) ** j) for j, v in enumerate(whole))
        return np.array([rounded(*ratio) for ratio in ratios])


@lru_cache(maxsize=64)
def recurrence(coefficients: Polynomial, initial: tuple[Fraction, ...]) -> Recurrence:
    p = monic(coefficients)
    top = trimmed(tuple(_dot(p, initial[k::-1]) for k in range(len(initial))))
    common = common_factor(p, top)
    return Recurrence(divide(top, common)[0], divide(p, common)[0])


def _dot(a: Polynomial, b: Polynomial) -> Fraction:
    return sum((u * v for u, v in zip(a, b, strict=False)), Fraction(0))


def rounded(number: Root, divisor: int = 1) -> Any:
    """The nearest float or complex to a quotient, which is infinite if that is too large."""
    try:
        return complex(number / divisor) if number.imag else float(number.real / divisor)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _parted(roots: list[Root]) -> list[Root]:
    unit = min([1, *(abs(r) for r in roots if r)])
    parted: list[Root] = []
    for root in roots:
        gap = (abs(root) or unit) * PARTING
        while any(abs(root - other) < gap / 2 for other in parted):
            root -= gap
        parted.append(root)
    return parted


def _rounded(upper: list[Root]) -> ComplexArray:
    roots = np.array([rounded(root) for root in upper], complex)
    return np.concatenate([roots, roots[roots.imag > 0].conj()])

"""Exact polynomials: tuples of fractions, highest power first. The zero polynomial is ()."""

from fractions import Fraction
from functools import reduce
from itertools import dropwhile
from typing import Any, TypeAlias

Polynomial: TypeAlias = tuple[Fraction, ...]


def trimmed(p: Polynomial) -> Polynomial:
    return tuple(dropwhile(lambda c: c == 0, p))


def monic(p: Polynomial) -> Polynomial:
    return tuple(c / p[0] for c in p)


def value_at(p: Polynomial, x: Any) -> Any:
    """p(x), for a fraction or an mpmath number."""
    return reduce(lambda total, c: total * x + c, p, 0 * x)


def derivative(p: Polynomial) -> Polynomial:
    return tuple(c * (len(p) - 1 - i) for i, c in enumerate(p[:-1]))


def divide(p: Polynomial, q: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    rest, quotient = list(p), []
    while len(rest) >= len(q):
        factor = rest.pop(0) / q[0]
        quotient.append(factor)
        for i, c in enumerate(q[1:]):
            rest[i] -= factor * c
    return tuple(quotient), trimmed(tuple(rest))


def common_factor(p: Polynomial, q: Polynomial) -> Polynomial:
    """The monic greatest common divisor."""
    while q:
        p, q = q, monic(divide(p, q)[1])
    return monic(p)

"""The order of convergence to expect, from the powers of t that are left in the solution.

A term t^ρ under a derivative of order a spoils a scheme twice. It leaves an error h^ρ in the first
steps. And its derivative t^(ρ−a), sampled at the nodes, has an integral that is off by
ζ(a−ρ) h^(ρ−a+1), which is felt on the whole interval. A mesh of grading r multiplies both by r.
The l2 norm weights the first of these by the root of a step, which makes it h^(ρ+1/2).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from fdesolve.equations.reduction import Reduction, Unknown
from fdesolve.maths.series import Series
from fdesolve.schemes.method import Method
from fdesolve.schemes.registry import Scheme, order_of

NORMS = ("max", "final", "l2")


@dataclass(frozen=True)
class Limits:
    """The highest orders that the start allows on a uniform mesh, in each norm."""

    max: Fraction | float
    final: Fraction | float
    l2: Fraction | float


def full_order(scheme: Scheme, reduction: Reduction) -> Fraction:
    """The order on a smooth solution: that of the worst derivative in the equation."""
    orders = {a for unknown in reduction.unknowns for a in unknown.operator.terms}
    return min(order_of(scheme, a) for a in orders)


def harmless_exponent(order: Fraction, highest_derivative: Fraction) -> Fraction:
    """The least ρ for which t^ρ does not hold a scheme below this order."""
    return order + max(Fraction(0), highest_derivative - 1)


def start_limits(method: Method, reduction: Reduction, remainders: Sequence[Series]) -> Limits:
    """What the known terms of each unknown's remainder allow."""
    early: list[Fraction | float] = [math.inf]
    lasting: list[Fraction | float] = [math.inf]
    for unknown, remainder in zip(reduction.unknowns, remainders, strict=True):
        for rho in remainder.terms:
            if not _reproduced(method, unknown, rho):
                power = rho - unknown.operator.order
                early.append(rho + unknown.offset)
                vanishes = power == 2 and not method.start  # ζ(−2) = 0
                lasting.append(power + (2 if vanishes else 1))
    return Limits(min(early + lasting), min(lasting), min(min(early) + Fraction(1, 2), *lasting))


def _reproduced(method: Method, unknown: Unknown, rho: Fraction) -> bool:
    """Whether the scheme makes no error on t^ρ."""
    exact_on = method.scheme._traits.exact_on
    return bool(exact_on and method.starts_exactly and exact_on(rho, unknown.operator.order))

"""The last resort: one point in as many digits as it takes. Only this module needs mpmath."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import mpmath

from fdesolve.maths.mittag_leffler.parabola import Parabola, parabola

# Working precisions in bits. A float argument cannot cause more cancellation than the last allows.
PRECISIONS = (96, 192, 384, 768, 1536, 3072)
# Bits of the answer that must survive cancellation.
KEPT_BITS = 64
# 2^this is below every float, so an error of that size does not show.
UNDERFLOW_EXPONENT = -1080
# From this α on, |z|^(1/α) < 1300 for every float, and the series is short.
SERIES_ALPHA = 100.0
# A pole beyond e^this gives 0 or inf wherever it is.
LOG_FARTHEST = 800


def precise_value(z: complex, alpha: float, beta: float) -> complex:
    """E(z) for finite z other than 0, rounded to floats."""
    terms_of = _series_terms if alpha >= SERIES_ALPHA else _contour_terms
    for bits in PRECISIONS:
        context = context_with(bits + _guard_bits(z, alpha))
        factor, shifted = _without_leading_zeros(context.mpc(z), alpha, beta)
        terms = list(terms_of(context, context.mpc(z), alpha, shifted, bits))
        total = factor * context.fsum(terms)
        error = max(map(context.mag, terms)) + context.mag(factor) - bits
        if error < max(
            context.mag(total if z.imag else total.real) - KEPT_BITS, UNDERFLOW_EXPONENT
        ):
            break
    return complex(float(total.real), float(total.imag) if z.imag else 0.0)


@lru_cache(maxsize=32)
def context_with(bits: int) -> Any:
    """A context of our own, which leaves the precision of `mpmath.mp` alone."""
    context = mpmath.MPContext()
    context.prec = bits
    return context


def _guard_bits(z: complex, alpha: float) -> int:
    """Bits lost in e^s at a distant pole and in s^α - z for tiny α, in steps that suit a cache."""
    log_pole = math.log(max(abs(z.real), abs(z.imag), 1.0)) / alpha
    lost = (min(log_pole, LOG_FARTHEST) + max(-math.log(alpha), 0.0)) / math.log(2)
    return 32 * math.ceil(lost / 32 + 0.5)


def _without_leading_zeros(z: Any, alpha: float, beta: float) -> tuple[Any, float]:
    """z^k and β + kα, where the first k terms of the series vanish."""
    if not (alpha.is_integer() and beta.is_integer() and beta <= 0):
        return z**0, beta
    count = int(-beta // alpha) + 1
    return z**count, beta + count * alpha


def _series_terms(context: Any, z: Any, alpha: float, beta: float, bits: int) -> Iterator[Any]:
    # Once the argument passes twice the pole's modulus, each term is below 2^-α of the last.
    falling = max(2 * float(abs(z) ** (1 / alpha)) - beta, 0.0) / alpha
    for k in range(math.ceil(falling + bits / alpha) + 2):
        yield z**k * context.rgamma(context.fadd(context.mpf(alpha) * k, beta, exact=True))


def _contour_terms(context: Any, z: Any, alpha: float, beta: float, bits: int) -> Iterator[Any]:
    rule, table = _nodes(context, alpha, beta, bits)
    yield from (numerator / (power - z) for numerator, power in table)
    log_modulus = min(context.log(abs(z)) / alpha, LOG_FARTHEST)
    if log_modulus < -LOG_FARTHEST:
        return
    for branch in range(-math.ceil(alpha / 2), math.ceil(alpha / 2) + 1):
        angle = (context.arg(z) / context.pi + 2 * branch) / alpha
        if abs(angle) < 1:
            yield _residue(context, log_modulus, angle, beta, rule) / alpha


def _residue(context: Any, log_modulus: Any, angle: Any, beta: float, rule: Parabola) -> Any:
    s = context.exp(log_modulus) * context.expjpi(angle)
    w = context.sqrt(s)
    if w.real <= rule.inner:
        return context.zero
    log_s = context.mpc(log_modulus, context.pi * angle)
    wave = context.exp((rule.centre - w) * 2 * context.pi / rule.step)
    return context.exp(s + log_s - beta * log_s) / (1 + wave)


@lru_cache(maxsize=16)
def _nodes(context: Any, alpha: float, beta: float, bits: int) -> tuple[Parabola, list[Any]]:
    """A rule, and for each node its weight times s^α, and s^α."""
    depth = bits * math.log(2)
    # This centre gives up a twelfth of the bits to cancellation and needs few nodes in return.
    rule = parabola(beta, alpha, math.sqrt(depth / 12), True, depth)
    table = []
    for y in rule.ordinates().tolist():
        w = context.mpc(rule.centre, y)
        log_s = 2 * context.log(w)
        power = context.exp(alpha * log_s)
        numerator = context.exp(w * w - beta * log_s) * power * w * rule.step / context.pi
        table += [(numerator, power), (numerator.conjugate(), power.conjugate())]
    return rule, table

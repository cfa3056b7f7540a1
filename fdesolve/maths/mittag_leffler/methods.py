"""Which methods to try for given parameters, and the passing of points from one to the next."""

import cmath
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from fdesolve.maths.mittag_leffler import limits
from fdesolve.maths.mittag_leffler.axis import NegativeAxis, NegativeAxisDifference
from fdesolve.maths.mittag_leffler.contour import Contour, DifferenceContour, FarContour
from fdesolve.maths.mittag_leffler.estimate import Method, Points
from fdesolve.maths.mittag_leffler.gamma import LARGEST_ARGUMENT
from fdesolve.maths.mittag_leffler.parabola import UNDERFLOW_BETA
from fdesolve.maths.mittag_leffler.series import series

# A point whose doubt is below this is done; otherwise the next method gets a try.
GOOD = 2e-14
# If the best try is more doubtful than this, the point is computed in higher precision.
ACCEPTABLE = 4e-13
# Points in a chunk: enough to hide the cost of NumPy's calls, few enough to stay in the cache.
CHUNK = 16384
# There are about α poles. Past this α the series covers all but the largest z.
LARGEST_CONTOUR_ALPHA = 100.0
# Past this β, the poles that decide between 0 and inf are too far out for floats.
LARGEST_BETA = 1e290
# How close α and α - β must be to whole numbers for the difference of integrands to pay.
NEARLY_WHOLE = 0.05


def evaluate(z: Points, alpha: float, beta: float) -> Points:
    """E at a one-dimensional array of float64 or complex128, for checked parameters."""
    result = np.empty_like(z)
    with np.errstate(all="ignore"):
        for start in range(0, z.size, CHUNK):
            result[start : start + CHUNK] = _chunk(z[start : start + CHUNK], alpha, beta)
    if z.dtype.kind == "c":
        result.imag[(z.imag == 0) & ~np.isnan(result.real)] = 0
    return result


def _chunk(z: Points, alpha: float, beta: float) -> Points:
    real = z.dtype.kind == "f"
    first, *others = _methods(alpha, beta, real)
    value, doubt = first(z)
    doubt = np.fmin(doubt, np.inf)  # turns NaN into inf
    pending = np.flatnonzero(doubt > GOOD)
    for method in others:
        if pending.size == 0:
            return value
        attempt = method(z[pending])
        better = attempt.doubt < doubt[pending]
        improved = pending[better]
        value[improved], doubt[improved] = attempt.value[better], attempt.doubt[better]
        pending = pending[doubt[pending] > GOOD]
    for index in pending[doubt[pending] > ACCEPTABLE]:
        answer = _last_resort(complex(z[index]), alpha, beta)
        value[index] = answer.real if real else answer
    return value


@lru_cache(maxsize=256)
def _methods(alpha: float, beta: float, real: bool) -> tuple[Method, ...]:
    """The methods in floats, cheapest first."""
    if alpha == 1 and beta <= 1 and beta.is_integer():
        return (partial(limits.exponential, degree=int(1 - beta)),)
    if alpha > LARGEST_CONTOUR_ALPHA or not -LARGEST_ARGUMENT <= beta <= LARGEST_BETA:
        return (series(alpha, beta),)
    if beta > UNDERFLOW_BETA:
        return (partial(limits.residues_alone, alpha=alpha, beta=beta),)
    return (series(alpha, beta), *_contours(alpha, beta, real))


def _contours(alpha: float, beta: float, real: bool) -> Iterator[Method]:
    plain, difference = Contour(alpha, beta, real), DifferenceContour(alpha, beta, real)
    if _nearly_whole(alpha, beta):
        if real and alpha <= 1:
            yield NegativeAxisDifference(difference)
        yield difference
    elif real and alpha <= 1:
        yield NegativeAxis(plain)
    yield plain
    yield FarContour(alpha, beta, real)
    # A pole that falls on a node is halfway between two nodes of this rule.
    yield Contour(alpha, beta, real, staggered=False)


def _nearly_whole(alpha: float, beta: float) -> bool:
    m, n = round(alpha), round(alpha - beta)
    return m <= 1 and n >= 0 and max(abs(alpha - m), abs(alpha - beta - n)) < NEARLY_WHOLE


def _last_resort(z: complex, alpha: float, beta: float) -> complex:
    if not cmath.isfinite(z):
        return limits.value_at_infinity(z, alpha, beta)
    if z == 0:
        return limits.value_at_zero(beta)
    from fdesolve.maths.mittag_leffler.precise import precise_value

    return precise_value(z, alpha, beta)

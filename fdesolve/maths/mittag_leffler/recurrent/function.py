"""The sum by the quickest method whose error estimate allows it."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdesolve.errors import InputError
from fdesolve.maths.arrays import Array
from fdesolve.maths.mittag_leffler.estimate import TINY
from fdesolve.maths.mittag_leffler.function import parameters
from fdesolve.maths.mittag_leffler.methods import CHUNK, evaluate
from fdesolve.maths.mittag_leffler.recurrent.interpolation import interpolated
from fdesolve.maths.mittag_leffler.recurrent.recurrence import Recurrence, recurrence, rounded
from fdesolve.maths.mittag_leffler.recurrent.sums import Bounded, by_modes, by_series
from fdesolve.maths.mittag_leffler.recurrent.transform import Transform

# The error allowed at x, as a part of the largest |value| at the points up to x.
TOLERANCE = 1e-13


def recurrent_mittag_leffler(
    x: ArrayLike,
    alpha: float,
    beta: float,
    coefficients: Sequence[float | Fraction],
    initial: Sequence[float | Fraction],
) -> Array:
    """Σ_{j≥0} a_j x^j / Γ(αj + β) at real x ≥ 0, in the shape of x.

    The sequence starts with `initial`, a_0 … a_{n-1}, and goes on by
    c_0 a_{j+n} + c_1 a_{j+n-1} + … + c_n a_j = 0, for c = `coefficients`. Both are taken as exact,
    and the roots of c may be complex, zero, repeated or nearly so.

    The error at x is about 1e-13 of the largest |value| at the points up to x, plus what a few
    roundings of x would cause. Overflow gives inf or NaN.
    """
    alpha, beta = parameters(alpha, beta)
    sequence = _checked(coefficients, initial)
    points = np.asarray(x, float)
    with np.errstate(all="ignore"):
        return _sum(points.ravel(), alpha, beta, sequence).reshape(points.shape)


def _checked(
    coefficients: Sequence[float | Fraction], initial: Sequence[float | Fraction]
) -> Recurrence:
    if len(coefficients) < 2 or coefficients[0] == 0:
        message = f"coefficients = {coefficients} must be two or more numbers, the first not 0"
        raise InputError(message, "coefficients")
    if len(initial) != len(coefficients) - 1:
        raise InputError(f"initial = {initial} must have {len(coefficients) - 1} values", "initial")
    return recurrence(_exact(coefficients, "coefficients"), _exact(initial, "initial"))


def _exact(numbers: Sequence[float | Fraction], name: str) -> tuple[Fraction, ...]:
    try:
        return tuple(Fraction(v.item() if isinstance(v, np.generic) else v) for v in numbers)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} = {numbers} must be finite real numbers", name) from None


def _sum(x: Array, alpha: float, beta: float, sequence: Recurrence) -> Array:
    if len(sequence.modes) == 1 and not sequence.modes[0].root.imag:
        weight, root = map(rounded, sequence.modes[0])
        value = evaluate(root * x, alpha, beta)
        value *= weight
        return value
    value, error = np.empty(x.size), np.empty(x.size)
    for start in range(0, x.size, CHUNK):
        part = slice(start, start + CHUNK)
        value[part], error[part] = _quickly(x[part], alpha, beta, sequence)
    if _doubtful(Bounded(value, error), 0.0).any():
        _mend(x, Bounded(value, error), Transform(alpha, beta, sequence))
    return value


def _quickly(x: Array, alpha: float, beta: float, sequence: Recurrence) -> Bounded:
    value, error = by_modes(x, alpha, beta, sequence)
    pending = np.flatnonzero(_doubtful(Bounded(value, error), 0.0))
    if pending.size:
        attempt = by_series(x[pending], alpha, beta, sequence)
        better = attempt.error < np.fmin(error[pending], np.inf)
        value[pending[better]], error[pending[better]] = np.array(attempt)[:, better]
    return Bounded(value, error)


def _mend(x: Array, found: Bounded, transform: Transform) -> None:
    """Replace, in place, the values that are too doubtful beside those before them."""
    order = np.argsort(x, kind="stable")
    ordered = Bounded(found.value[order], found.error[order])
    levels = _levels(ordered, 0.0)
    index = np.flatnonzero(_doubtful(ordered, levels) & np.isfinite(x[order]) & (x[order] > 0))
    if index.size:
        carefully, pending = partial(_carefully, transform), order[index]
        found.value[pending] = interpolated(carefully, x[pending], levels[index])


def _carefully(transform: Transform, x: Array, floor: Array) -> Array:
    found = transform(x)
    for index in np.flatnonzero(_doubtful(found, _levels(found, floor))):
        from fdesolve.maths.mittag_leffler.recurrent.precise import precise_value

        arguments = transform.alpha, transform.beta, transform.sequence
        found.value[index] = precise_value(float(x[index]), *arguments)
    return found.value


def _levels(found: Bounded, floor: Array | float) -> Array:
    """The largest |value| so far, among the values that have a few digits right."""
    size = np.abs(found.value)
    return np.maximum.accumulate(np.where(found.error < 1e-6 * size, np.fmax(size, floor), floor))


def _doubtful(found: Bounded, levels: Array | float) -> NDArray[np.bool_]:
    allowed = TOLERANCE * np.fmax(np.abs(found.value), levels)
    return ~((found.error <= allowed + TINY) & np.isfinite(found.error))

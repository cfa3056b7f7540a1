"""The series type: sums, products, powers, and fractional integrals and derivatives."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from fdesolve.errors import SolveError
from fdesolve.maths.arrays import CHUNK, Array
from fdesolve.maths.rationals import rational

# A sum this small beside its summands is the rounding error of a term that is really absent.
_CANCELLED = 1e-13
# Work is counted in operations on single terms; each call costs about this many on top.
_OVERHEAD = 100

# NumPy's functions on series, by name; `functions` fills it. Operators arrive as such functions.
UFUNCS: dict[str, Callable[..., Series]] = {}
_work_left: ContextVar[float] = ContextVar("work_left", default=math.inf)


class NoSeriesError(SolveError):
    """A function has no series in powers of t, or finding it would take too long."""


@contextmanager
def limited_work(operations: float) -> Iterator[None]:
    """Make series arithmetic give up after about this many operations on terms."""
    token = _work_left.set(operations)
    try:
        yield
    finally:
        _work_left.reset(token)


def _spend(operations: int) -> None:
    _work_left.set(_work_left.get() - operations - _OVERHEAD)
    if _work_left.get() < 0:
        raise NoSeriesError("it needs too many terms")


@dataclass(frozen=True, eq=False)
class Series(NDArrayOperatorsMixin):
    """Σ c t^(k/unit) + o(t^precision), over the pairs (k, c) in rising order of k.

    Exponents are integers over one denominator because that is many times faster than Fractions.
    No c is zero. A precision of inf means that the sum is exact.
    """

    pairs: tuple[tuple[int, float], ...] = ()
    unit: int = 1
    precision: Fraction | float = math.inf

    @staticmethod
    def of(terms: Mapping[Fraction, float], precision: Fraction | float = math.inf) -> Series:
        """The series with these coefficients, by exponent."""
        unit = math.lcm(*(exponent.denominator for exponent in terms))
        return _collect(((int(p * unit), c) for p, c in terms.items()), unit, precision)

    @staticmethod
    def constant(value: float) -> Series:
        return Series(((0, value),) if value else ())

    @property
    def terms(self) -> dict[Fraction, float]:
        """The coefficients by exponent, in rising order."""
        return {Fraction(k, self.unit): c for k, c in self.pairs}

    @property
    def valuation(self) -> Fraction | float:
        """The lowest exponent, or the precision if no term is known."""
        return Fraction(self.pairs[0][0], self.unit) if self.pairs else self.precision

    def truncated(self, precision: Fraction | float) -> Series:
        """The same function, known no further than t^precision."""
        precision = min(precision, self.precision)
        top = _numerator(precision, self.unit)
        return Series(tuple(pair for pair in self.pairs if pair[0] <= top), self.unit, precision)

    def polynomial(self, degree: Fraction | float = math.inf) -> Series:
        """The exact sum of the terms up to t^degree."""
        return Series(self.truncated(degree).pairs, self.unit)

    def plus(self, *others: Series) -> Series:
        summands = (self, *others)
        unit = math.lcm(*(series.unit for series in summands))
        pairs = [pair for series in summands for pair in series._over(unit)]
        _spend(len(pairs))
        return _collect(pairs, unit, min(series.precision for series in summands))

    def scaled(self, factor: float) -> Series:
        if factor == 0:
            return Series()
        pairs = tuple((k, c * factor) for k, c in self.pairs if c * factor)
        return Series(pairs, self.unit, self.precision)

    def times(self, other: Series) -> Series:
        precision = min(self.precision + other.valuation, other.precision + self.valuation)
        unit = math.lcm(self.unit, other.unit)
        left, right, top = self._over(unit), other._over(unit), _numerator(precision, unit)
        counts = [bisect_right(right, (top - j, math.inf)) for j, _ in left]
        _spend(len(left) + sum(counts))
        rows = zip(left, counts, strict=True)
        products = ((j + k, b * c) for (j, b), count in rows for k, c in right[:count])
        return _collect(products, unit, precision)

    def shifted(self, exponent: Fraction) -> Series:
        """The product with t^exponent."""
        unit = math.lcm(self.unit, exponent.denominator)
        shift = int(exponent * unit)
        pairs = tuple((k + shift, c) for k, c in self._over(unit))
        return Series(pairs, unit, self.precision + exponent)

    def integral(self, order: Fraction) -> Series:
        """I^order, by t^p → Γ(p+1)/Γ(p+1+order) t^(p+order).

        A negative order gives the Riemann-Liouville derivative.
        """
        if self.pairs and self.valuation <= -1:
            raise NoSeriesError(f"t^{float(self.valuation):g} cannot be integrated from 0")
        _spend(len(self.pairs))
        moved = self.shifted(order)
        arguments = [(k + moved.unit) / moved.unit for k, _ in moved.pairs]
        factors = special.poch(arguments, -float(order)).tolist()
        pairs = ((k, c * factor) for (k, c), factor in zip(moved.pairs, factors, strict=True))
        return _collect(pairs, moved.unit, moved.precision)

    def derivative(self, order: Fraction) -> Series:
        """The Riemann-Liouville derivative."""
        return self.integral(-order)

    def at(self, t: Array) -> Array:
        """The sum of the known terms at the times t > 0."""
        values = np.zeros(len(t))
        if self.pairs:
            for start in range(0, len(t), CHUNK):
                self._horner(t[start : start + CHUNK], values[start : start + CHUNK])
        return values

    def _horner(self, t: Array, total: Array) -> None:
        powers: dict[int, Array] = {}
        below = [0, *(k for k, _ in self.pairs[:-1])]
        for (k, c), previous in zip(reversed(self.pairs), reversed(below), strict=True):
            gap = k - previous
            if gap not in powers:
                powers[gap] = t ** (gap / self.unit)
            total += c
            total *= powers[gap]

    def _over(self, unit: int) -> list[tuple[int, float]]:
        factor = unit // self.unit
        return [(k * factor, c) for k, c in self.pairs]

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or ufunc.__name__ not in UFUNCS:
            raise NoSeriesError(f"{ufunc.__name__} cannot be applied to a series")
        if any(isinstance(x, np.ndarray) and x.ndim for x in inputs):
            boxed = [np.array(x, dtype=object) for x in inputs]
            return np.frompyfunc(ufunc, len(inputs), 1)(*boxed)
        # Series are immutable, so the `out` of `a += b` is ignored and a new one is returned.
        return UFUNCS[ufunc.__name__](*map(as_series, inputs))

    def __getattr__(self, name: str) -> Callable[..., Series]:
        """np.cos(y), on an array of objects, calls each object's `cos`."""
        if name not in UFUNCS:
            raise AttributeError(f"a series has no attribute {name!r}")
        return partial(UFUNCS[name], self)


def as_series(value: Any) -> Series:
    return value if isinstance(value, Series) else Series.constant(float(value))


def compose(taylor: Callable[[float, int], Iterable[float]], x: Series) -> Series:
    """f(x), where taylor(c, n) gives the first n Taylor coefficients of f at c."""
    if x.valuation < 0:
        raise NoSeriesError("the argument of a function is unbounded at t = 0")
    centre = x.pairs[0][1] if x.pairs and x.valuation == 0 else 0.0
    rest = Series(x.pairs[1:] if centre else x.pairs, x.unit, x.precision)
    count = 1 + (math.floor(rest.precision / rest.valuation) if rest.pairs else 0)
    _spend(count * _OVERHEAD)
    summands, monomial = [], Series.constant(1.0)
    for coefficient in taylor(centre, count):
        if not math.isfinite(coefficient):
            raise NoSeriesError(f"a function is not smooth at {centre:g}, its argument at t = 0")
        summands.append(monomial.scaled(float(coefficient)))
        monomial = monomial.times(rest).truncated(x.precision)
    return Series(precision=x.precision).plus(*summands)


def power(x: Series, exponent: float | Fraction) -> Series:
    """x^exponent, as c^p t^(vp) (1 + u)^p, where c t^v is the first term of x."""
    p = rational(exponent)
    if p in (0, 1, 2, 3):
        return x.times(power(x, p - 1)) if p else Series.constant(1.0)
    if not x.pairs:
        if p < 0:
            raise NoSeriesError("it divides by a quantity that vanishes at t = 0")
        return Series(precision=x.precision * p)
    v, c = Fraction(x.valuation), x.pairs[0][1]
    if c < 0 and p.denominator > 1:
        raise NoSeriesError(f"a negative quantity is raised to the power {float(p):g}")
    unity = x.shifted(-v).scaled(1 / c)
    binomial = compose(lambda _, n: binomials(float(p), n), unity)
    return binomial.scaled(float(np.float64(c) ** float(p))).shifted(v * p)


def binomials(p: float, count: int) -> Array:
    """The first coefficients of (1 + x)^p."""
    k = np.arange(1.0, count)
    return np.cumprod(np.concatenate([[1.0], (p - (k - 1)) / k]))[:count]


def _numerator(exponent: Fraction | float, unit: int) -> float:
    return math.inf if exponent == math.inf else math.floor(exponent * unit)


def _collect(pairs: Iterable[tuple[int, float]], unit: int, precision: Fraction | float) -> Series:
    """Add up the terms of equal exponent, and drop those that cancel or lie past the precision."""
    sums: dict[int, float] = {}
    sizes: dict[int, float] = {}
    for k, c in pairs:
        sums[k] = sums.get(k, 0.0) + c
        sizes[k] = sizes.get(k, 0.0) + abs(c)
    top = _numerator(precision, unit)
    known = sorted(k for k in sums if k <= top)
    if not all(math.isfinite(sizes[k]) for k in known):
        raise NoSeriesError("its coefficients overflow")
    kept = tuple((k, sums[k]) for k in known if abs(sums[k]) > _CANCELLED * sizes[k])
    return Series(kept, unit, precision)

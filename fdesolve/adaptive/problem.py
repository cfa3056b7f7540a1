"""The caller's arguments, checked and reduced to a system with every order in (0, 1]."""

import math
import reprlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdesolve.adaptive.field import Callbacks, as_matrix
from fdesolve.adaptive.tolerance import TIGHTEST, Tolerance
from fdesolve.errors import AccuracyWarning, InputError
from fdesolve.maths.arrays import Array

# Interval lengths for which the memory's rates and the shortest steps stay within floats.
SHORTEST_SPAN, LONGEST_SPAN = 1e-200, 1e200


@dataclass(frozen=True, eq=False)
class Problem:
    """D^(orders) y = f(t, y) from `start` to `end`; the first `count` components are wanted."""

    callbacks: Callbacks
    start: float
    end: float
    initial: Array
    orders: Array
    count: int
    tolerance: Tolerance
    breakpoints: list[float]
    max_steps: int

    @property
    def span(self) -> float:
        return self.end - self.start


def pose(
    count: int | None,
    fun: Callable[..., Any],
    t_span: Any,
    y0: Any,
    alpha: Any,
    *,
    dy0: Any,
    rtol: Any,
    atol: Any,
    jac: Any,
    args: Any,
    vectorized: bool,
    breakpoints: Any,
    max_steps: Any,
) -> Problem:
    """Check the arguments of `solve`. An order a > 1 becomes y′ = v and D^(a−1) v = f."""
    start, end = _interval(t_span)
    initial = _initial(y0)
    size = len(initial)
    count = size if count is None else _whole(count, "count", size)
    orders = _orders(alpha, size)
    split = np.flatnonzero(orders > 1).tolist()
    links = np.append(np.minimum(orders, 1), orders[split] - 1)
    owners, depths = _chains(orders, count, split)
    bounds = _atol(atol, size, count)
    return Problem(
        Callbacks(_fun(fun), _jac(jac, size), _args(args), bool(vectorized), size, split),
        start,
        end,
        np.append(initial, _slopes(dy0, orders)),
        links,
        count,
        Tolerance(_rtol(rtol), bounds, links, owners, depths, end - start),
        sorted({t for t in _vector(breakpoints, "breakpoints").tolist() if start < t < end}),
        _whole(max_steps, "max_steps", math.inf),
    )


def output_times(t_eval: Any, problem: Problem) -> Array | None:
    if t_eval is None:
        return None
    times = _vector(t_eval, "t_eval")
    outside = times[(times < problem.start) | (times > problem.end)]
    if outside.size:
        raise InputError(
            f"t_eval holds {outside[0]}, outside t_span = ({problem.start}, {problem.end}); "
            "drop it or widen t_span",
            "t_eval",
        )
    return times


def _chains(orders: Array, count: int, split: list[int]) -> tuple[list[int], Array]:
    """For each component, the wanted one of which it is a derivative, and of what order."""
    owners = np.minimum(np.arange(len(orders)), count - 1)
    depths = np.append(np.zeros(count), np.cumsum(orders[count - 1 : -1]))
    return [*owners.tolist(), *owners[split].tolist()], np.append(depths, depths[split] + 1)


def _vector(value: Any, name: str) -> Array:
    """A real number or a flat sequence of them, all finite."""
    try:
        raw = np.asarray(list(value) if isinstance(value, set | frozenset) else value)
        vector = np.atleast_1d(raw.astype(np.float64)) if raw.dtype.kind in "fiubO" else None
    except (TypeError, ValueError, OverflowError):
        vector = None
    if vector is None or vector.ndim != 1 or not np.isfinite(vector).all():
        shown = reprlib.repr(value)
        raise InputError(f"{name} = {shown}; give finite real numbers, one or a flat list", name)
    return vector


def _each(value: Any, name: str, size: int) -> Array:
    vector = _vector(value, name)
    if len(vector) not in (1, size):
        raise InputError(
            f"{name} has {len(vector)} entries but y0 has {size}; give one number, or one for "
            "each component",
            name,
        )
    return np.broadcast_to(vector, size).copy()


def _whole(value: Any, name: str, most: float) -> int:
    vector = _vector(value, name)
    if len(vector) != 1 or vector[0] % 1 or not 1 <= vector[0] <= most:
        bound = "of at least 1" if most == math.inf else f"from 1 to {most}"
        raise InputError(f"{name} = {value!r}; give a whole number {bound}", name)
    return int(vector[0])


def _interval(t_span: Any) -> tuple[float, float]:
    ends = _vector(t_span, "t_span").tolist()
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(
            f"t_span = {reprlib.repr(t_span)}; give (t0, T) with T > t0, and any output times "
            "as t_eval",
            "t_span",
        )
    if not SHORTEST_SPAN <= ends[1] - ends[0] <= LONGEST_SPAN:
        raise InputError(
            f"t_span = {t_span!r}; rescale time so that its length is from {SHORTEST_SPAN} to "
            f"{LONGEST_SPAN}",
            "t_span",
        )
    return ends[0], ends[1]


def _initial(y0: Any) -> Array:
    initial = _vector(y0, "y0")
    if not initial.size:
        raise InputError("y0 is empty; give one initial value for each component", "y0")
    return initial


def _orders(alpha: Any, size: int) -> Array:
    orders = _each(alpha, "alpha", size)
    wrong = orders[(orders <= 0) | (orders > 2)]
    if wrong.size:
        raise InputError(
            f"alpha = {wrong[0]:g} is outside (0, 2]; write a higher order as a system, with "
            "y′ as a further unknown",
            "alpha",
        )
    return orders


def _slopes(dy0: Any, orders: Array) -> Array:
    """y′(t0) of the components with an order above 1; the other entries may be anything."""
    high = orders > 1
    if not high.any():
        return np.empty(0)
    if dy0 is None:
        raise InputError(
            f"alpha = {orders[high][0]} is above 1, so the initial slope y′(t0) is needed and is "
            "missing; give it as dy0",
            "dy0",
        )
    entries = np.asarray(dy0, dtype=object)
    needed = np.where(high, entries, 0).tolist() if entries.shape == high.shape else dy0
    return _each(needed, "dy0", len(high))[high]


def _rtol(rtol: Any) -> float:
    vector = _vector(rtol, "rtol")
    if len(vector) != 1 or not 0 <= vector[0] < 1:
        raise InputError(f"rtol = {rtol!r}; give one number from {TIGHTEST} to below 1", "rtol")
    if vector[0] < TIGHTEST:
        message = f"rtol = {vector[0]:g} is below what rounding allows; using {TIGHTEST}"
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return max(float(vector[0]), TIGHTEST)


def _atol(atol: Any, size: int, count: int) -> Array:
    bounds = _each(atol, "atol", count if len(_vector(atol, "atol")) == count else size)
    if bounds.min() < 0:
        raise InputError(f"atol = {bounds.min():g} is negative; give 0 or more", "atol")
    return bounds[:count]


def _fun(fun: Any) -> Callable[..., Any]:
    if not callable(fun):
        raise InputError(f"fun = {reprlib.repr(fun)}; give a function fun(t, y)", "fun")
    return fun


def _jac(jac: Any, size: int) -> Callable[..., Any] | Array | None:
    if jac is None or callable(jac):
        return jac
    matrix = as_matrix(jac, size)
    _vector(matrix.ravel(), "jac")
    return matrix


def _args(args: Any) -> tuple[Any, ...]:
    try:
        return () if args is None else tuple(args)
    except TypeError:
        raise InputError(f"args = {args!r}; give a tuple, as in ({args!r},)", "args") from None

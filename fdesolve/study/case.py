"""A case of a convergence table, with its scheme and meshes."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from fdesolve.equations.equation import Equation, Formulas
from fdesolve.equations.values import Value, Values, formula, listed, numbers, whole_number, word
from fdesolve.errors import InputError, suggestion
from fdesolve.maths.rationals import show
from fdesolve.schemes.method import Method, Start, check_steps, make_method
from fdesolve.schemes.orders import NORMS
from fdesolve.schemes.registry import Scheme
from fdesolve.study.problem import inner_times

PAPER_STEPS = (160, 320, 640, 1280)
MAX_ROWS = 100
# T = pi and h = pi/100 are rounded, and divide only this nearly.
_DIVIDES = 1e-14


class Case:
    """An equation, a scheme and a ladder of meshes. The options are the config keys.

    `exact` is an expression in t for each variable, or a function of an array of times. Wrong
    options raise InputError here, before anything runs.
    """

    def __init__(
        self,
        equation: Equation,
        *,
        T: Value = 1,
        scheme: Scheme | str = "l1-zeta",
        m: Value | None = "auto",
        h: Values | None = None,
        N: Values | None = None,
        start: Start = (),
        grading: Value = 1,
        exact: Values | Callable[[Any], Any] | None = None,
        norm: str = "max",
        breakpoints: Values = (),
        label: str | None = None,
    ) -> None:
        self._method = make_method(equation, T, scheme, m, start, grading)
        self._steps = _ladder(self._method, h, N)
        self._by_steps = N is not None
        self._exact = _exact(exact, equation)
        self._norm = _norm(norm)
        self._breakpoints = inner_times(breakpoints, equation, self._method.T)
        self._label = label if label is None else str(label)

    def __repr__(self) -> str:
        method = self._method
        return f"<Case: {method.equation.kind}, scheme {method.scheme.name}, N = {self._steps}>"


def _ladder(method: Method, h: Values | None, N: Values | None) -> tuple[int, ...]:
    if h is not None and N is not None:
        raise InputError("give step sizes h or numbers of steps N, not both", "N")
    constants = method.equation.constants
    key, given = (
        ("h", listed(h)) if h is not None else ("N", listed(PAPER_STEPS if N is None else N))
    )
    if not 1 <= len(given) <= MAX_ROWS:
        raise InputError(f"{key} needs 1 to {MAX_ROWS} values, not {len(given)}", key)
    if key == "h":
        counts = [
            _count(size, method.T, i) for i, size in enumerate(numbers(given, key, constants))
        ]
    else:
        counts = [whole_number(item, key, constants, i) for i, item in enumerate(given)]
    for index, count in enumerate(counts):
        check_steps(method, count, key, index)
        if count in counts[:index]:
            raise InputError(f"{key} = {given[index]} occurs twice; remove one", key, index)
    return tuple(counts)


def _count(h: Fraction, end: Fraction, index: int) -> int:
    if h <= 0:
        raise InputError(f"h = {show(h)} must be positive", "h", index)
    count = max(1, round(end / h))
    if abs(count * h / end - 1) > _DIVIDES:
        nearest = f"the nearest that does is {show(end / count)}"
        raise InputError(f"h = {show(h)} does not divide T = {show(end)}; {nearest}", "h", index)
    return count


def _exact(
    given: Values | Callable[[Any], Any] | None, equation: Equation
) -> Callable[[Any], Any] | None:
    if given is None or callable(given):
        return given
    texts, names = listed(given), equation.variables
    if len(texts) != len(names):
        message = f"exact needs an expression for each of {', '.join(names)}, but has {len(texts)}"
        raise InputError(message, "exact")
    return Formulas(
        tuple(formula(text, "exact", ["t"], equation.constants, i) for i, text in enumerate(texts))
    )


def _norm(given: str) -> str:
    norm = word(given)
    if norm not in NORMS:
        raise InputError(f"unknown norm '{given!s:.60}'; {suggestion(str(given), NORMS)}", "norm")
    return norm

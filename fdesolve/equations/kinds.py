"""The five kinds of equation. A config's keys are the arguments of these functions.

Any number may be given as text ('1/3'), and may use the names in `parameters`.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from fdesolve.equations.equation import Equation, Forcing, Formulas, Operator, Recurrence
from fdesolve.equations.values import Constants, Value, Values, formula, listed, numbers, resolve
from fdesolve.errors import InputError, blaming
from fdesolve.maths.expression import Expression, check_name
from fdesolve.maths.rationals import show

ForcingTerm: TypeAlias = Value | Callable[[Any], Any]
Parameters: TypeAlias = Mapping[str, Value] | None

MAX_TERMS = 20  # of a linear equation, and its highest order
MAX_VARIABLES = 1000
MIN_ORDER = Fraction(1, 10**9)


def two_term(
    alpha: Value,
    B: Value,
    *,
    initial: Values = 1,
    forcing: ForcingTerm = 0,
    parameters: Parameters = None,
) -> Equation:
    """D^α y + B y = F(t), with 0 < α ≤ 2.

    `initial` is y(0), or [y(0), y′(0)] when α > 1. `forcing` is a number, an expression in t, or
    a function of an array of times.
    """
    constants = resolve(parameters, alpha=alpha, B=B)
    a, b = _order(Fraction(constants["alpha"]), 2, "alpha"), Fraction(constants["B"])
    values = _caputo_initial(initial, a, constants)
    operator = _operator({a: Fraction(1), Fraction(0): b}, values, Fraction(1))
    closed_form = [Recurrence(a, (Fraction(1), b), (value,), k) for k, value in enumerate(values)]
    settings = {"alpha": a, "B": b, "initial": values if a > 1 else values[0]}
    return _linear("two-term", settings, constants, operator, forcing, closed_form)


def three_term(
    alpha: Value,
    *,
    coefficients: Values = (1, 3, 2),
    initial: Values = (3, -4),
    forcing: ForcingTerm = 0,
    parameters: Parameters = None,
) -> Equation:
    """c₀ y^[2α] + c₁ y^(α) + c₂ y = F(t), with `initial` [y, y^(α)] at 0 and 0 < α ≤ 1."""
    given = listed(coefficients)
    if len(given) != 3:
        message = (
            f"three-term takes 3 coefficients, not {len(given)}; `sequential` takes any number"
        )
        raise InputError(message, "coefficients")
    return _miller_ross("three-term", alpha, given, initial, forcing, parameters)


def sequential(
    alpha: Value,
    coefficients: Values,
    initial: Values,
    *,
    forcing: ForcingTerm = 0,
    parameters: Parameters = None,
) -> Equation:
    """c₀ y^[nα] + … + c_n y = F(t) in Miller-Ross derivatives, with 0 < α ≤ 1.

    `initial` is [y, y^(α), …, y^[(n−1)α]] at 0.
    """
    return _miller_ross("sequential", alpha, coefficients, initial, forcing, parameters)


def multi_term(
    orders: Values,
    coefficients: Values,
    initial: Values,
    *,
    forcing: ForcingTerm = 0,
    parameters: Parameters = None,
) -> Equation:
    """Σ c_j D^(a_j) y = F(t) in Caputo derivatives; order 0 is y itself.

    `initial` is [y, y′, …] at 0: one value for each integer below the highest order.
    """
    constants = resolve(parameters)
    given = numbers(orders, "orders", constants)
    factors = numbers(coefficients, "coefficients", constants)
    _require_count(factors, len(given), "coefficients", "one for each order")
    terms: dict[Fraction, Fraction] = {}
    for index, (order, factor) in enumerate(zip(given, factors, strict=True)):
        if order in terms:
            raise InputError(f"order {show(order)} occurs twice; join its terms", "orders", index)
        terms[order and _order(order, MAX_TERMS, "orders", index)] = factor
    if not any(terms) or len(terms) > MAX_TERMS:
        raise InputError(f"orders needs 1 to {MAX_TERMS} entries, one of them above 0", "orders")
    values = _caputo_initial(initial, max(terms), constants)
    settings = {"orders": given, "coefficients": factors, "initial": values}
    operator = _operator(terms, values, Fraction(1))
    return _linear("multi-term", settings, constants, operator, forcing, [])


def system(
    alpha: Values,
    rhs: Values | Callable[[Any, Any], Any],
    initial: Values,
    *,
    variables: str | Iterable[str] | None = None,
    initial_slope: Values | None = None,
    parameters: Parameters = None,
) -> Equation:
    """D^(α_i) y_i = f_i(t, y), with one order for all variables or one each, in (0, 2].

    `rhs` is an expression in t and the variables for each of them, or a function f(t, y) of t of
    shape (k,) and y of shape (n, k). `initial_slope` gives y_i′(0) where α_i > 1: a value for each
    such variable, or for every variable.
    """
    alphas, starts = listed(alpha), listed(initial)
    constants = resolve(parameters, **({"alpha": alphas[0]} if len(alphas) == 1 else {}))
    names = _variables(variables, len(starts) if callable(rhs) else 1, constants)
    each = f"one for each of the variables ({', '.join(names)})"
    given = [_order(a, 2, "alpha", i) for i, a in enumerate(numbers(alphas, "alpha", constants))]
    orders = given * len(names) if len(given) == 1 else given
    texts: Any = getattr(rhs, "__name__", "function") if callable(rhs) else listed(rhs)
    if not callable(rhs):
        _require_count(texts, len(names), "rhs", each)
        rhs = Formulas(
            tuple(formula(f, "rhs", ["t", *names], constants, i) for i, f in enumerate(texts))
        )
    values = numbers(starts, "initial", constants)
    _require_count(orders, len(names), "alpha", each + ", or one for all")
    _require_count(values, len(names), "initial", each)
    slopes = _slopes(initial_slope, orders, names, constants)
    operators = tuple(
        _operator({a: Fraction(1)}, [value, slopes[i]] if a > 1 else [value], Fraction(1))
        for i, (a, value) in enumerate(zip(orders, values, strict=True))
    )
    settings = {"alpha": given if len(given) > 1 else given[0], "variables": names, "rhs": texts}
    settings |= {"initial": values} | ({"initial_slope": list(slopes.values())} if slopes else {})
    return Equation("system", tuple(names), settings, constants, operators, rhs)


KINDS: dict[str, Callable[..., Equation]] = {
    "two-term": two_term,
    "three-term": three_term,
    "sequential": sequential,
    "multi-term": multi_term,
    "system": system,
}


def default_names(count: int) -> list[str]:
    return ["y"] if count == 1 else [f"y{i + 1}" for i in range(count)]


def _miller_ross(
    kind: str,
    alpha: Value,
    coefficients: Values,
    initial: Values,
    forcing: ForcingTerm,
    parameters: Parameters,
) -> Equation:
    constants = resolve(parameters, alpha=alpha)
    a = _order(Fraction(constants["alpha"]), 1, "alpha")
    factors = numbers(coefficients, "coefficients", constants)
    if not 2 <= len(factors) <= MAX_TERMS:
        message = f"coefficients needs 2 to {MAX_TERMS} entries, not {len(factors)}"
        raise InputError(message, "coefficients")
    values = numbers(initial, "initial", constants)
    _require_count(values, len(factors) - 1, "initial", "y, y^(α), … at 0, one per derivative")
    operator = _operator({k * a: c for k, c in enumerate(reversed(factors))}, values, a)
    settings = {"alpha": a, "coefficients": factors, "initial": values}
    closed_form = [Recurrence(a, tuple(factors), tuple(values))]
    return _linear(kind, settings, constants, operator, forcing, closed_form)


def _linear(
    kind: str,
    settings: dict[str, Any],
    constants: Constants,
    operator: Operator,
    forcing: ForcingTerm,
    unforced_solution: list[Recurrence],
) -> Equation:
    function = forcing if callable(forcing) else formula(forcing, "forcing", ["t"], constants)
    text = function.text if isinstance(function, Expression) else "function"
    unforced = isinstance(function, Expression) and function.constant == 0
    return Equation(
        kind,
        ("y",),
        settings | {"forcing": "0" if unforced else text},
        constants,
        (operator,),
        Forcing(function),
        linear=True,
        alpha=settings.get("alpha"),
        closed_form=tuple(unforced_solution) if unforced else (),
    )


def _operator(
    terms: Mapping[Fraction, Fraction], initial: list[Fraction], spacing: Fraction
) -> Operator:
    if terms[max(terms)] == 0:
        message = "the coefficient of the highest derivative is 0; leave that term out"
        raise InputError(message, "coefficients")
    derivatives = {k * spacing: float(value) for k, value in enumerate(initial)}
    return Operator({a: float(c) for a, c in terms.items() if c}, derivatives)


def _order(value: Fraction, highest: int, key: str, index: int | None = None) -> Fraction:
    if not MIN_ORDER <= value <= highest:
        small = f", and at least {show(MIN_ORDER)}" if 0 < value < MIN_ORDER else ""
        message = f"{key} = {show(value)} is out of range; it must lie in (0, {highest}]{small}"
        raise InputError(message, key, index)
    return value


def _require_count(values: list[Any], count: int, key: str, meaning: str) -> None:
    if len(values) != count:
        raise InputError(f"{key} needs {count} value(s), {meaning}, but has {len(values)}", key)


def _caputo_initial(initial: Values, order: Fraction, constants: Constants) -> list[Fraction]:
    values = numbers(initial, "initial", constants)
    names = ["y" + "'" * k + "(0)" for k in range(math.ceil(order))]
    if len(values) != len(names):
        missing = names[len(values) :]
        fault = f"{', '.join(missing)} is missing" if missing else f"{len(values)} values are given"
        message = f"order {show(order)} needs initial: [{', '.join(names)}], but {fault}"
        raise InputError(message, "initial")
    return values


def _variables(given: str | Iterable[str] | None, count: int, constants: Constants) -> list[str]:
    candidates = default_names(count) if given is None else listed(given)
    if not 1 <= len(candidates) <= MAX_VARIABLES:
        raise InputError(f"a system has 1 to {MAX_VARIABLES} variables", "variables")
    names: list[str] = []
    for index, name in enumerate(candidates):
        with blaming("variables", index):
            names.append(check_name(name, [*constants, *names]))
    return names


def _slopes(
    given: Values | None, orders: list[Fraction], names: list[str], constants: Constants
) -> dict[int, Fraction]:
    """y_i′(0) for each i with an order above 1."""
    high = [i for i, order in enumerate(orders) if order > 1]
    values = [] if given is None else numbers(given, "initial_slope", constants)
    if values and not high:
        raise InputError("initial_slope is for orders above 1 only; remove it", "initial_slope")
    if len(values) == len(orders):
        return {i: values[i] for i in high}
    if len(values) != len(high):
        wanted = ", ".join(f"{names[i]}'(0)" for i in high)
        fault = f"it has {len(values)} value(s)" if values else "it is missing"
        message = f"an order above 1 needs initial_slope: [{wanted}], but {fault}"
        raise InputError(message, "initial_slope")
    return dict(zip(high, values, strict=True))

"""The times at which an equation's own formulas switch or peak."""

from fdesolve.equations.equation import Equation, Forcing, Formulas
from fdesolve.maths.expression import Expression, landmarks


def formula_breakpoints(equation: Equation, end: float) -> list[float]:
    """Those of the right-hand side in (0, end], and those of the history as each delay meets them.

    A Python function has none.
    """
    found = [landmarks(formula, end) for formula in _expressions(equation.rhs)]
    for delay in equation.delays:
        past = [formula.delayed(delay) for formula in _expressions(equation.history)]
        found += [landmarks(formula, min(end, float(delay))) for formula in past]
    return sorted({t for times in found for t in times.tolist()})


def _expressions(function: object) -> tuple[Expression, ...]:
    if isinstance(function, Forcing) and isinstance(function.function, Expression):
        return (function.function,)
    return function.expressions if isinstance(function, Formulas) else ()

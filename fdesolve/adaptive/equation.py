"""Any Equation through the adaptive solver."""

from numpy.typing import ArrayLike

from fdesolve.adaptive import Solution, solve_leading
from fdesolve.equations.equation import Equation, Forcing, Formulas
from fdesolve.equations.reduction import is_simple, reduce
from fdesolve.equations.values import Value, Values, interval, numbers
from fdesolve.maths.expression import Expression, landmarks


def solve_equation(
    equation: Equation,
    T: Value = 1,
    *,
    t_eval: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: float = 1e-10,
    breakpoints: Values = (),
) -> Solution:
    """Solve an equation on [0, T] to a tolerance. The options and the result are `solve`'s."""
    reduction = reduce(equation, split=lambda operator: not is_simple(operator))
    operators = [unknown.operator for unknown in reduction.unknowns]
    initial = [[*operator.initial.values(), 0.0] for operator in operators]
    end = float(interval(T, equation.constants))
    given = [float(t) for t in numbers(breakpoints, "breakpoints", equation.constants)]
    found = [t for formula in _formulas(equation) for t in landmarks(formula, end).tolist()]
    return solve_leading(
        len(equation.variables),
        reduction.rhs,
        (0.0, end),
        [values[0] for values in initial],
        [operator.order for operator in operators],
        dy0=[values[1] for values in initial],
        t_eval=t_eval,
        rtol=rtol,
        atol=atol,
        jac=reduction.coupling if equation.linear else None,
        vectorized=True,
        breakpoints=given + found,
    )


def _formulas(equation: Equation) -> tuple[Expression, ...]:
    """Those of the right-hand side; a Python function has none."""
    rhs = equation.rhs
    if isinstance(rhs, Forcing) and isinstance(rhs.function, Expression):
        return (rhs.function,)
    return rhs.expressions if isinstance(rhs, Formulas) else ()

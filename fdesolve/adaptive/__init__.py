"""Fractional initial value problems solved to a tolerance; see docs/adaptive-method.md."""

from fdesolve.adaptive.solution import Solution
from fdesolve.adaptive.solver import solve, solve_leading
from fdesolve.adaptive.tolerance import TIGHTEST

__all__ = ["TIGHTEST", "Solution", "solve", "solve_leading"]

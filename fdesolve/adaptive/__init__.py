"""Fractional initial value problems solved to a tolerance; see docs/adaptive-method.md."""

from fdesolve.adaptive.solution import Solution
from fdesolve.adaptive.solver import solve
from fdesolve.adaptive.tolerance import PROMISE, TIGHTEST

__all__ = ["PROMISE", "TIGHTEST", "Solution", "solve"]

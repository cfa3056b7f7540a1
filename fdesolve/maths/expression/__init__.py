"""Formulas as people type them, parsed against an allow-list; nothing here reaches `eval`."""

from fdesolve.maths.expression.landmarks import landmarks
from fdesolve.maths.expression.parser import check_name, names_in, parse
from fdesolve.maths.expression.program import Expression, Number

__all__ = ["Expression", "Number", "check_name", "landmarks", "names_in", "parse"]

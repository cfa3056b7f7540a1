"""A case's parameters as plain data, and the labels and titles made from them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from fdesolve.equations.equation import Equation
from fdesolve.maths.rationals import show
from fdesolve.schemes.method import Method
from fdesolve.schemes.subtraction import Subtraction
from fdesolve.study.problem import Problem

Parameters = Mapping[str, Any]

# These head a column even when all cases share them; the others only where the cases differ.
_ALWAYS = ("alpha", "B", "m")


def equation_parameters(equation: Equation, end: Fraction) -> dict[str, Any]:
    """Config keys with their values, as numbers, text and lists."""
    named = {k: v for k, v in equation.constants.items() if k not in equation.settings}
    extra = {"parameters": dict(sorted(named.items()))} if named else {}
    return _plain({"equation": equation.kind, **equation.settings, **extra, "T": end})


def method_parameters(method: Method, subtraction: Subtraction | None) -> dict[str, Any]:
    """The same with the method's keys, and `auto` resolved where the solve got that far."""
    chosen = subtraction or method
    start = [[value.text if value else "exact" for value in step] for step in method.start]
    return equation_parameters(method.equation, method.T) | {
        "scheme": method.scheme.name,
        "start": [step[0] if len(set(step)) == 1 else step for step in start],
        "grading": _plain(chosen.grading),
        "m": "none" if chosen.m is None else chosen.m,
    }


def make_labels(cases: Sequence[Parameters], given: Sequence[str | None]) -> list[str]:
    """The given labels; where there is none, one that tells the case from the others."""
    flat = [_flatten(case) for case in cases]

    def differs(key: str) -> bool:
        return len({repr(case[key]) for case in flat if key in case}) > 1

    def label(case: Parameters) -> str:
        shown = [key for key in case if key in _ALWAYS or differs(key)]
        return ", ".join(_phrase(key, case[key]) for key in shown or ["orders"])

    return [label(case) if own is None else own for case, own in zip(flat, given, strict=True)]


def problem_labels(problems: Sequence[Problem]) -> list[str]:
    parameters = [equation_parameters(problem.equation, problem.T) for problem in problems]
    return make_labels(parameters, [problem.label for problem in problems])


def distinct_problems(problems: Sequence[Problem]) -> list[Problem]:
    """Cases that differ only in their scheme or meshes are one problem."""
    keys = (repr((equation_parameters(p.equation, p.T), p.breakpoints, p.label)) for p in problems)
    return list(dict(zip(keys, problems, strict=True)).values())


def make_title(cases: Sequence[Parameters]) -> str:
    schemes, kinds = ({case[key]: None for case in cases} for key in ("scheme", "equation"))
    subjects = ["a system" if kind == "system" else f"the {kind} equation" for kind in kinds]
    return f"Convergence of {', '.join(schemes)} on {' and '.join(subjects)}"


def written(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(written, value)) + "]"
    return value if isinstance(value, str) else show(value)


def _flatten(case: Parameters) -> dict[str, Any]:
    named = {f"parameters.{name}": value for name, value in case.get("parameters", {}).items()}
    return named | {key: value for key, value in case.items() if key != "parameters"}


def _phrase(key: str, value: Any) -> str:
    if key in ("equation", "scheme"):
        return str(value)
    if key == "grading":
        return "uniform" if value == 1 else f"grading = {value:{'.3g' if value != 'auto' else ''}}"
    return f"{'α' if key == 'alpha' else key.removeprefix('parameters.')} = {written(value)}"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value if isinstance(value, str) else float(value)

"""Choices that do not go together, refused with the reason before anything is solved."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from fdesolve.errors import InputError
from fdesolve.schemes.registry import BUILT_IN, Scheme

if TYPE_CHECKING:
    from fdesolve.schemes.method import Method

_WHY_NOT = {
    "start": "takes its first steps in a way of its own",
    "corrections": "has no corrector",
    "starting_weights": "is no plain implicit convolution",
}


def check_method(method: Method) -> None:
    scheme = method.scheme
    for key, reason in _WHY_NOT.items():
        if getattr(method, key) and key not in scheme.options:
            advice = ", or use scheme adams" if key == "corrections" else ""
            raise InputError(f"scheme {scheme.name} {reason}; remove {key}{advice}", key)
    if method.grading != 1 and not scheme.grades:
        raise InputError(
            f"scheme {scheme.name} is a convolution, which needs a uniform mesh; "
            f"remove grading, or use scheme {schemes_that(lambda other: other.grades)}",
            "grading",
        )
    if method.grading != 1 and method.starting_weights:
        raise InputError("starting weights need a uniform mesh; remove one of the two", "grading")
    chained = any(scheme.splits(method, operator) for operator in method.equation.operators)
    if method.start and method.cured and chained:
        raise InputError(
            "the equation is solved as a chain of derivatives, whose first steps starting weights "
            "couple; remove start",
            "start",
        )


def schemes_that(able: Callable[[Scheme], bool]) -> str:
    *others, last = (name for name, scheme in BUILT_IN.items() if able(scheme))
    return f"{', '.join(others)} or {last}"

"""The two ways to fail, bad input and a solve that breaks down, and the one warning."""

from typing import Any


class InputError(ValueError):
    """An argument or a setting is wrong; `key` names it, where one is to blame."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class SolveError(RuntimeError):
    """A solve broke down. From the adaptive solver, `solution` holds the part before that."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked."""

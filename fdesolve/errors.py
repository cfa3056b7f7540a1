"""The two ways to fail, bad input and a solve that breaks down, and the one warning."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_RAISED_BY = "fdesolve: raised by "


class InputError(ValueError):
    """An argument or a setting is wrong; `key` names it, and `index` its entry, if known."""

    def __init__(self, message: str, key: str | None = None, index: int | None = None) -> None:
        super().__init__(message)
        self.key = key
        self.index = index


class SolveError(RuntimeError):
    """A solve broke down. From the adaptive solver, `solution` holds the part before that."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution


class AccuracyWarning(UserWarning):
    """A result may be less accurate than was asked."""


@contextmanager
def blaming(key: str, index: int | None = None) -> Iterator[None]:
    """Lay an InputError that names no setting at the door of this one."""
    try:
        yield
    except InputError as error:
        if error.key is None:
            raise InputError(f"{key}: {error}", key, index) from None
        raise


def blame(error: BaseException, function: str) -> None:
    """Note on an exception that one of the user's functions raised it."""
    if culprit(error) is None:
        error.add_note(_RAISED_BY + function)


def culprit(error: BaseException) -> str | None:
    """The user's function that raised this exception, if one did."""
    notes = (note for note in getattr(error, "__notes__", ()) if note.startswith(_RAISED_BY))
    return next((note.removeprefix(_RAISED_BY) for note in notes), None)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return "choose from " + ", ".join(by_lower_case.values())

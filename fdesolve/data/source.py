"""A data file, and what the user says about how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from fdesolve.errors import InputError


@dataclass(frozen=True)
class Source:
    """The keys under `data`. A column is a name, or a number from 1 as text."""

    file: Path
    time: str
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    skip: int = 0
    last_line: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: tuple[str, ...] = ()
    time_format: str | None = None
    time_unit: str | None = None
    origin: str | None = None

    def fail(self, message: str, line: int | None = None) -> NoReturn:
        place = self.file.name if line is None else f"{self.file.name}, line {line}"
        raise InputError(f"{place}: {message}")


def quoted(text: str) -> str:
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"

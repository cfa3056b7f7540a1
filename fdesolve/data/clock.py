"""Dates and clock times to elapsed time."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fdesolve.data.numbers import missing_words
from fdesolve.data.source import Source, quoted
from fdesolve.maths.arrays import Array

Moment: TypeAlias = datetime | float  # a date, or seconds on a clock

SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}

_STAMP = re.compile(
    r"\d+:\d\d|\d{1,4}([-/.])\d\d?\1\d{1,4}(?![\d,])"
    r"|\d\d?[- ][A-Za-z]{3,9}[- ]\d\d|[A-Za-z]{3,9} \d\d?, \d{4}"
)
_MONTH_NAMED = [
    f"{date}{time}"
    for date in ("%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
    for time in ("", " %H:%M", " %H:%M:%S")
]
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?) ?([AP]M)?", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]+(\d.*))?")
_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})(?:,? +(\d.*))?")  # with points, always


def looks_like_stamp(cell: str, source: Source) -> bool:
    if source.time_format:
        return _formatted(cell.strip(), source.time_format) is not None
    return bool(_STAMP.match(cell.strip()))


def stamp_columns(cells: Sequence[str], index: int, source: Source) -> list[int]:
    """The time's column, or the two that hold a date and its clock time."""
    if source.time_format and looks_like_stamp(cells[index], source):
        return [index]
    first = next((i for i in dates_with_clocks(cells) if index in (i, i + 1)), None)
    if first is not None:
        return [first, first + 1]
    dates = [i for i, cell in enumerate(cells) if _is_date(cell)]
    return [*dates, index] if len(dates) == 1 and _is_clock(cells[index]) else [index]


def dates_with_clocks(cells: Sequence[str]) -> list[int]:
    """The cells that hold a date, and have a clock time in the next."""
    pairs = enumerate(pairwise(cells))
    return [index for index, (date, clock) in pairs if _is_date(date) and _is_clock(clock)]


def seconds_between(start: Moment, end: Moment) -> float | None:
    """None if only one of them has a date, or only one a time zone."""
    if isinstance(start, float) and isinstance(end, float):
        return end - start
    if isinstance(start, datetime) and isinstance(end, datetime):
        return (end - start).total_seconds() if bool(start.tzinfo) == bool(end.tzinfo) else None
    return None


def _is_date(cell: str) -> bool:
    return bool(_STAMP.match(cell.strip())) and ":" not in cell


def _is_clock(cell: str) -> bool:
    return bool(re.match(r"\s*\d\d?:\d\d", cell))


class ClockColumn:
    """Reads a column of dates or clock times, as seconds from the first that it meets."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.missing = missing_words(source)
        self.first: Moment | None = None
        self.form = source.time_format

    def read(self, cells: Sequence[str], lines: Sequence[int]) -> Array:
        if self.first is None and self.form is None:
            texts = [text for text in map(str.strip, cells) if text.casefold() not in self.missing]
            self.form = _evident_form(texts)
        return np.array([self.seconds(cell, n) for cell, n in zip(cells, lines, strict=True)])

    def seconds(self, cell: str, line: int | None) -> float:
        text = cell.strip()
        if text.casefold() in self.missing:
            return math.nan
        moment = _formatted(text, self.form) if self.form else _recognised(text)
        if moment is None:
            self.source.fail(_advice(text, self.form), line)
        if self.first is None:
            self.first = moment
        if (seconds := seconds_between(self.first, moment)) is None:
            fault = "has a date or a time zone where the first time has none, or the reverse"
            self.source.fail(f"{quoted(text)} {fault}; write all times alike", line)
        return seconds

    def moment(self, seconds: float) -> Moment:
        """The inverse of `seconds`."""
        if isinstance(self.first, datetime):
            return self.first + timedelta(seconds=seconds)
        return (self.first or 0.0) + seconds

    def past_midnight(self, seconds: Array, lines: NDArray[np.int64], notes: list[str]) -> Array:
        """Clock times without a date, continued into the next day where they start again."""
        known = np.flatnonzero(np.isfinite(seconds))
        gaps, day = np.diff(seconds[known]), SECONDS["d"]
        back = gaps < -day / 2
        if not isinstance(self.first, float) or (gaps >= 0).all():
            return seconds
        if not back.any():
            line = lines[known[1:][gaps < 0][0]]
            notes.append(f"the clock goes back on line {line}, which is taken for the same day")
            return seconds
        # It was midnight if the rows are otherwise in order, and the gap there is like the others.
        if (gaps[~back] < 0).any() or (gaps[back] + day).max() > 2 * gaps.max():
            self.source.fail(
                "the clock goes back by more than 12 hours, which may or may not be midnight; "
                "add the date to the times, or sort the rows",
                lines[known[1:][back][0]],
            )
        notes.append("the clock passes midnight")
        continued = seconds.copy()
        continued[known[1:]] += day * np.cumsum(back)
        return continued


def _formatted(text: str, form: str) -> Moment | None:
    try:
        moment = datetime.strptime(text, form)
    except (ValueError, re.error):
        return None
    if re.search("%[djbBmcxYy]", form):
        return moment
    return (moment.replace(tzinfo=UTC) - datetime(1900, 1, 1, tzinfo=UTC)).total_seconds()


def _recognised(text: str) -> Moment | None:
    """A date, or a clock time in seconds, if it is written in a way that has one meaning."""
    if clock := _CLOCK.fullmatch(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
        return hours * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if date := _YEAR_FIRST.fullmatch(text):
        year, month, day, time = date.groups()
    elif date := _DAY_FIRST.fullmatch(text):
        day, month, year, time = date.groups()
    else:
        readings = (_formatted(text, form) for form in _MONTH_NAMED)
        return next(filter(None, readings), None)
    time = re.sub(r" ?UTC$", "Z", re.sub(r"^\d:", r"0\g<0>", time or "00:00"))
    try:
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{time}")
    except ValueError:
        return None


def _evident_form(texts: Sequence[str]) -> str | None:
    """Day first or month first, if a number above 12 rules out the other. The year must be full."""
    if not texts or _recognised(texts[0]) is not None:
        return None
    forms = [f for f in _forms(texts[0]) if "%Y" in f and all(_formatted(t, f) for t in texts)]
    return forms[0] if len(forms) == 1 else None


def _forms(text: str) -> list[str]:
    """The values of `time_format` that an unrecognised time may have."""
    if re.fullmatch(r"\d+:\d\d([.,]\d+)?", text):
        return ["%H:%M", "%M:%S"] if text[-3] == ":" else ["%M:%S.%f"]
    date = re.fullmatch(r"\d\d?([-/.])\d\d?\1(\d+)(?: \d+:\d+(:\d+)?( [AP]M)?)?", text)
    if not date:
        return []
    mark, year = date[1], "%Y" if len(date[2]) == 4 else "%y"
    time = f" {'%I' if date[4] else '%H'}:%M{':%S' * bool(date[3])}{' %p' * bool(date[4])}"
    return [
        f"{order}{mark}{year}{time * (':' in text)}" for order in (f"%d{mark}%m", f"%m{mark}%d")
    ]


def _advice(text: str, form: str | None) -> str:
    if form:
        return f"the time {quoted(text)} does not match time_format '{form}'"
    if keys := " or ".join(f"`time_format: '{choice}'`" for choice in _forms(text)):
        return f"the time {quoted(text)} is ambiguous; under `data`, add {keys}"
    return (
        f"the time {quoted(text)} cannot be read; correct it, or describe it under `data`, "
        "as in `time_format: '%d %b %Y %H:%M'`"
    )

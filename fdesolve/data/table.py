"""The wanted columns of a data file as numbers, with an account of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdesolve.data.clock import SECONDS, ClockColumn, Moment, looks_like_stamp, stamp_columns
from fdesolve.data.files import Opened, opened
from fdesolve.data.layout import is_blank, is_comment
from fdesolve.data.numbers import MISSING, NumberColumn, decimal_mark, plain, value_of
from fdesolve.data.scan import Scan
from fdesolve.data.source import Source, quoted, quoted_row
from fdesolve.maths.arrays import Array

_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class Measurements:
    """Rows in the file's order. A missing value is NaN."""

    source: Source
    lines: NDArray[np.int64]
    time: Array
    columns: dict[str, Array]  # by what the user called them
    names: dict[str, str]  # what the file calls them, and the time
    unselected: int  # rows that `where` left out
    notes: list[str]
    zero: Moment | None  # the file's own time at t = 0, if that was chosen


def read_table(source: Source, columns: Sequence[str]) -> Measurements:
    """Read the time and these columns, in the rows that `where` selects."""
    wanted = list(dict.fromkeys([source.time, *columns]))
    with opened(source, [*wanted, *source.where]) as file:
        layout = file.layout
        indices = [layout.column(name, source) for name in wanted]
        names = {
            w: layout.names[i] or f"column {i + 1}" for w, i in zip(wanted, indices, strict=True)
        }
        body = [cells for n, cells in file.head if n >= layout.first and not is_comment(cells)]
        hint = decimal_mark(cell for cells in body for cell in cells)
        numeric = [NumberColumn(name, source, hint) for name in names.values()]
        times = _stamps(body, indices[0], source)
        clock = ClockColumn(source) if times else None
        readers: list[NumberColumn | ClockColumn] = [clock or numeric[0], *numeric[1:]]
        scan, pieces = Scan(file, source), []
        for numbers, cells in scan.pieces([*(times or indices[:1]), *indices[1:]]):
            if len(times) == 2:
                cells[:2] = [[f"{d.strip()} {c.strip()}" for d, c in zip(*cells[:2], strict=True)]]
            read = (reader.read(own, numbers) for reader, own in zip(readers, cells, strict=True))
            pieces.append([np.array(numbers), *read])
    if not pieces:
        source.fail(scan.why_empty())
    lines, time, *values = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    if _ends_in_totals([time, *values]):
        scan.footer = scan.last
        lines, time, *values = (column[:-1] for column in (lines, time, *values))
    commas = ", with decimal commas" * any(column.mark == "," for column in numeric)
    notes = [f"{file.description}{commas}", *_heading_notes(file), *scan.notes()]
    notes += [f"nothing read after line {source.last_line}"] * bool(source.last_line)
    if len(times) == 2:
        notes.append(f"dates from column {times[0] + 1}, clock times from column {times[1] + 1}")
    time, zero = _elapsed(time, lines, clock, source, notes)
    found = dict(zip(wanted, [time, *values], strict=True))
    return Measurements(source, lines, time, found, names, scan.unselected, notes, zero)


def _ends_in_totals(columns: Sequence[Array]) -> bool:
    """Whether the last row is the sum of the others, which are too many for that to be chance."""
    sums = [np.isclose(np.nansum(c[:-1]), c[-1], rtol=1e-9, atol=0) for c in columns]
    return len(columns[0]) > 5 and len(columns) > 1 and all(sums)


def _stamps(body: Sequence[Sequence[str]], index: int, source: Source) -> list[int]:
    """The columns that give the time as dates or clock times; none if it is a number."""
    rows = (row for row in body if index < len(row))
    first = next((row for row in rows if row[index].strip().casefold() not in MISSING), None)
    if first and (source.time_format or looks_like_stamp(first[index], source)):
        return stamp_columns(first, index, source)
    return []


def _heading_notes(file: Opened) -> list[str]:
    layout = file.layout
    if layout.header is None:
        return [f"no column names, and data from line {layout.first}"]
    between = [
        f"line {number} ({quoted_row(cells)}) taken for units"
        for number, cells in file.head
        if layout.header < number < layout.first and not (is_blank(cells) or is_comment(cells))
    ]
    return [f"names on line {layout.header}", *between[:_MOST_LISTED]]


def _elapsed(
    time: Array,
    lines: NDArray[np.int64],
    clock: ClockColumn | None,
    source: Source,
    notes: list[str],
) -> tuple[Array, Moment | None]:
    """The times as the equation counts them, from 0 at the origin, and that origin."""
    origin = source.origin or ("first" if clock else None)
    if clock:
        time = clock.past_midnight(time, lines, notes)
    elif source.time_unit:
        source.fail("`time_unit` is for dates and clock times, but the times are numbers")
    if origin is None or np.isnan(time).all():
        return time, None
    if origin.lower() == "first":
        start, since = float(np.nanmin(time)), f"line {lines[int(np.nanargmin(time))]}"
    else:
        given = clock.seconds(origin, None) if clock else value_of(plain(origin), ".")
        if given is None or not np.isfinite(given):
            source.fail(f"origin must be `first` or a time as in the file, not {quoted(origin)}")
        start, since = given, origin
    unit = source.time_unit or "s"
    notes.append(f"time{f' in {unit}' if clock else ''} counted from {since}")
    return (time - start) / SECONDS[unit], clock.moment(start) if clock else start

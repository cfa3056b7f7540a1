"""Sort the rows of a table into data, comments and a footer, and keep those that are selected."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from fdesolve.data.files import Opened
from fdesolve.data.layout import has_values, is_blank, is_comment
from fdesolve.data.numbers import MISSING, looks_numeric, plain, value_of
from fdesolve.data.source import Source, counted, quoted

# Rows that are held as text at a time.
_PIECE = 20_000
_MOST_LISTED = 12
_STATISTIC = re.compile(
    r"\s*(totals?|sum|mean|average|avg|median|std|stdev|sd|(min|max)(imum)?|count)\W*$", re.I
)


@dataclass
class _Test:
    """An entry of `where`. A cell passes as the same text, in any case, or the same number."""

    name: str
    index: int
    value: str
    decimal: str | None
    verdicts: dict[str, bool] = field(default_factory=dict)

    def passes(self, cells: list[str]) -> bool:
        text = cells[self.index].strip()
        verdict = self.verdicts.get(text)
        if verdict is None:
            number = value_of(self.value, ".")
            mark = self.decimal or ("," if "," in text and "." not in text else ".")
            same_number = number is not None and number == value_of(plain(text), mark)
            verdict = same_number or text.casefold() == self.value.casefold()
            if len(self.verdicts) < _PIECE:
                self.verdicts[text] = verdict
        return verdict


class Scan:
    """One pass over the rows, which sorts data from blank lines, comments and a footer."""

    def __init__(self, file: Opened, source: Source) -> None:
        self.file, self.source = file, source
        self.tests = [
            _Test(name, file.layout.column(name, source), value, source.decimal)
            for name, value in source.where.items()
        ]
        self.unselected = self.comments = 0
        self.footer: int | None = None

    def pieces(self, indices: list[int]) -> Iterator[tuple[list[int], list[list[str]]]]:
        """Line numbers, and the cells of these columns."""
        width = len(self.file.layout.names)
        lines: list[int] = []
        columns: list[list[str]] = [[] for _ in indices]
        for line, cells in self._data(indices[0]):
            if len(cells) != width:
                cells = self._fitted(line, cells)
            if self.tests and not all(test.passes(cells) for test in self.tests):
                self.unselected += 1
                continue
            lines.append(line)
            for column, index in zip(columns, indices, strict=False):
                column.append(cells[index])
            if len(lines) == _PIECE:
                yield lines, columns
                lines, columns = [], [[] for _ in indices]
        if lines:
            yield lines, columns

    def _data(self, time: int) -> Iterator[tuple[int, list[str]]]:
        """Rows of text or of statistics are a footer if no data follows, and else count as data."""
        held: list[tuple[int, list[str]]] = []
        statistics = None
        for row in self.file.rows:
            cells = row[1]
            usual = len(cells) > time and cells[time][-1:].isdigit() and cells[0][:1].isdigit()
            if not usual and is_blank(cells):
                continue
            if not usual and is_comment(cells):
                self.comments += 1
                continue
            if statistics is None:  # unless the first row has such a label too
                statistics = not _STATISTIC.match(cells[0])
            usual = usual or (
                (looks_numeric(cells[min(time, len(cells) - 1)]) or has_values(cells, self.source))
                and not (statistics and _STATISTIC.match(cells[0]))
            )
            if usual or len(held) == _PIECE:
                if held:
                    yield from held
                    held = []
                yield row
            else:
                held.append(row)
        if any(cell.strip().casefold() not in MISSING for _, cells in held for cell in cells):
            self.footer = held[0][0]
        else:
            yield from held

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """A row of another width, if that leaves no doubt about the column of each cell."""
        width, separator = len(self.file.layout.names), self.file.separator
        extra = [cell for cell in cells[width:] if cell.strip()]
        if len(cells) > width and (not extra or is_comment(extra)):
            return cells
        if len(cells) < width and separator != " ":
            return cells + [""] * (width - len(cells))
        advice = {
            ",": "a number with a comma needs quotes, or semicolons between the columns",
            " ": "between spaces, write NA for a missing value, and quote text that has a space",
        }.get(separator, "give every column a name")
        shown = quoted((separator or " ").join(cells))
        fault = f"{shown} has {counted(len(cells), 'cell')} for {counted(width, 'column')}"
        self.source.fail(f"{fault}; {advice}; a line that starts with # is a comment", line)

    def notes(self) -> list[str]:
        notes = [f"{counted(self.comments, 'comment line')} among the data"] * bool(self.comments)
        return notes + [f"from line {self.footer} on taken for a footer"] * bool(self.footer)

    def why_empty(self) -> str:
        if not self.unselected:
            return "there are no rows of data"
        found = (
            f"{quoted(test.name)} has {', '.join(map(quoted, islice(test.verdicts, _MOST_LISTED)))}"
            for test in self.tests
            if test.verdicts
        )
        return f"no row matches `where`; {', and '.join(found)}"

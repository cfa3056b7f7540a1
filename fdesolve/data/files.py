"""Open a text file or a workbook, and find the table in it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import chain, dropwhile, islice
from typing import Any, BinaryIO

from fdesolve.data import workbook
from fdesolve.data.layout import Layout, by_names, by_shape
from fdesolve.data.source import Source
from fdesolve.data.text import ALIGNED, SEPARATORS, Row, lines_of, records, rows_of
from fdesolve.errors import InputError, suggestion

MAX_BYTES = 2**30
# The table must start within so many lines, after those that `skip` passes over.
HEAD = 1000
# Of very long lines, fewer are looked at, but 10 at least.
_HEAD_CHARACTERS = 2**19


@dataclass(frozen=True)
class Opened:
    layout: Layout
    separator: str  # empty for a workbook
    description: str
    head: list[Row]  # the first rows from the names on
    rows: Iterator[Row]  # all rows from the first of data on


@contextmanager
def opened(source: Source, wanted: Sequence[str]) -> Iterator[Opened]:
    path = source.file
    try:
        if not path.is_file():
            raise InputError(f"{path}: {_absence(source)}")
        if path.stat().st_size > MAX_BYTES:
            source.fail("the file is past the size limit of 1 GiB; split it, or thin it out")
        with path.open("rb") as file, ExitStack() as stack:
            is_workbook = file.read(4) in workbook.SIGNATURES
            file.seek(0)
            yield (_workbook if is_workbook else _text)(file, source, wanted, stack)
    except OSError as error:
        raise InputError(f"{path!s:.200}: cannot be read: {error.strerror}") from None


def _absence(source: Source) -> str:
    path = source.file
    if path.exists():
        return "this is a folder or a device; name a file"
    advice = suggestion(path.name, (other.name for other in islice(path.parent.glob("*"), 1000)))
    return f"no such file; {advice if advice.endswith('?') else 'a path starts at the config'}"


def _text(file: BinaryIO, source: Source, wanted: Sequence[str], stack: ExitStack) -> Opened:
    if source.sheet is not None:
        source.fail("this is a text file, which has no sheets; remove `sheet`")
    numbered: Any = lines_of(file, source)
    lines = records(islice(stack.enter_context(closing(numbered)), source.skip, source.last_line))
    head: list[tuple[int, str]] = []
    size = 0
    while len(head) < HEAD and size < _HEAD_CHARACTERS and (line := next(lines, None)):
        head.append(line)
        size += min(len(line[1]), _HEAD_CHARACTERS // 10)
    marks = [source.separator] if source.separator else [*SEPARATORS.values(), ALIGNED]
    tables = {mark: list(rows_of(head, mark)) for mark in marks}
    named = [(mark, by_names(rows, wanted, source, mark[0])) for mark, rows in tables.items()]
    mark, layout = max(named, key=lambda pair: pair[1].merit if pair[1] else 0)
    if layout is None:
        shaped = [(mark, by_shape(rows, source, mark[0])) for mark, rows in tables.items()]
        mark, layout = max(shaped, key=lambda pair: pair[1].merit if pair[1] else 0)
    if layout is None:
        source.fail(_nothing(any(text.strip() for _, text in head)))
    name = next((f"{name}s" for name, other in SEPARATORS.items() if other == mark[0]), f"'{mark}'")
    return _opened(layout, mark[0], f"separated by {name}", tables[mark], rows_of(lines, mark[0]))


def _workbook(file: BinaryIO, source: Source, wanted: Sequence[str], stack: ExitStack) -> Opened:
    """The table on the sheet that has the named columns, or else on the first sheet with one."""
    named, shaped = {}, {}
    for name, every_row in workbook.sheets_of(file, source):
        rows = islice(every_row, source.skip, source.last_line)
        head = list(islice(rows, HEAD))
        if layout := by_names(head, wanted, source, ""):
            named[name] = _opened(layout, "", f"sheet '{name}'", head, rows)
        elif layout := by_shape(head, source, ""):
            shaped[name] = _opened(layout, "", f"sheet '{name}'", head, rows)
    found = named or shaped
    if not found:
        source.fail(_nothing(True))
    if len(found) > 1:
        names = ", ".join(f"'{name}'" for name in found)
        fault = "all have these columns" if named else "hold tables, and none has these names"
        source.fail(f"the sheets {names} {fault}; choose one with `sheet` under `data`")
    return next(iter(found.values()))


def _opened(
    layout: Layout, separator: str, description: str, head: list[Row], rest: Iterator[Row]
) -> Opened:
    table = [row for row in head if row[0] >= (layout.header or layout.first)]
    rows = chain(dropwhile(lambda row: row[0] < layout.first, table), rest)
    return Opened(layout, separator, description, table, rows)


def _nothing(has_text: bool) -> str:
    if not has_text:
        return "the file is empty"
    return (
        f"no rows of data, with two columns or more, were found in the first {HEAD} lines; if "
        "there are some, give `separator` or `skip` under `data`"
    )

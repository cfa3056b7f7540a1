"""The rows of a spreadsheet, as the text that a CSV export in full precision would hold."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from fdesolve.data.error_cells import column_number, error_cells
from fdesolve.data.source import Source
from fdesolve.data.text import Row
from fdesolve.errors import suggestion

# The first bytes of a zip archive (.xlsx, .ods) and of a compound file (.xls).
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED = 2**30
# A sheet is held whole, as the rectangle around its cells.
MAX_CELLS = 50_000_000

_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')


def sheets_of(file: BinaryIO, source: Source) -> Iterator[tuple[str, Iterator[Row]]]:
    """The sheet that is asked for, or else each in turn, with its name."""
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        source.fail(
            "a workbook needs the `excel` extra; run `pip install python-calamine`, or save the "
            "sheet as CSV"
        )
    try:
        _check_size(file, source)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        for name in _chosen(workbook.sheet_names, source):
            yield name, _rows(workbook.get_sheet_by_name(name), error_cells(file, name), source)
    except (CalamineError, zipfile.BadZipFile, SyntaxError) as error:
        source.fail(f"this cannot be read as a workbook ({error}); save it again as .xlsx or CSV")


def _check_size(file: BinaryIO, source: Source) -> None:
    if not zipfile.is_zipfile(file):
        return
    with zipfile.ZipFile(file) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
            source.fail("unpacked, the workbook is past the size limit of 1 GiB; split it")
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as sheet:
                extent = _EXTENT.search(sheet.read(4096))
            if extent and column_number(extent[1].decode()) * int(extent[2]) > MAX_CELLS:
                source.fail(
                    f"a sheet reaches cell {extent[1].decode()}{int(extent[2])}, past the "
                    f"limit of {MAX_CELLS} cells; save the data as CSV"
                )


def _chosen(names: list[str], source: Source) -> list[str]:
    if source.sheet is None:
        return names
    numbered = {str(index): name for index, name in enumerate(names, 1)}
    known = numbered | {name.strip().casefold(): name for name in names}
    if source.sheet.casefold() not in known:
        source.fail(f"there is no sheet '{source.sheet}'; {suggestion(source.sheet, names)}")
    return [known[source.sheet.casefold()]]


def _rows(sheet: Any, errors: dict[int, dict[int, str]], source: Source) -> Iterator[Row]:
    mark = source.decimal or "."
    if sheet.start is not None:
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [""] * sheet.start[1] + [_text(cell, mark) for cell in row]
            if number in errors:
                cells = [errors[number].get(i, cell) for i, cell in enumerate(cells, 1)]
            yield number, cells


def _text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        # With an exponent, 1.234 cannot be mistaken for a number with a thousands mark.
        text = str(int(cell)) if cell.is_integer() else np.format_float_scientific(cell)
        return text.replace(".", mark)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)

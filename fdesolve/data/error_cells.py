"""Cells such as #DIV/0! in an .xlsx file, which python-calamine gives as empty."""

import re
import zipfile
from typing import BinaryIO

_ERROR_TYPE = re.compile(rb"""t=["']e["']""")
_ADDRESS = re.compile(r"([A-Z]{1,3})(\d{1,9})")
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def error_cells(file: BinaryIO, sheet: str) -> dict[int, dict[int, str]]:
    """Their text by row and column, both from 1. Damaged XML raises a SyntaxError."""
    from xml.etree.ElementTree import iterparse

    errors: dict[int, dict[int, str]] = {}
    if not zipfile.is_zipfile(file):
        return errors
    with zipfile.ZipFile(file) as archive:
        path = _path(archive, sheet)
        if path is None or not _ERROR_TYPE.search(archive.read(path)):
            return errors
        with archive.open(path) as xml:
            row = 0
            for _, element in iterparse(xml):
                if element.tag.rpartition("}")[2] != "row":
                    continue
                # A row or a cell without an address follows the one before it.
                given, column = element.get("r", ""), 0
                row = int(given) if given.isdecimal() else row + 1
                for cell in element.iterfind("{*}c"):
                    address = _ADDRESS.fullmatch(cell.get("r", ""))
                    column = column_number(address[1]) if address else column + 1
                    if cell.get("t") == "e":
                        errors.setdefault(row, {})[column] = cell.findtext("{*}v") or "#ERROR!"
                element.clear()
    return errors


def _path(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """The sheet's part of the archive; None if this is another kind of workbook."""
    from xml.etree.ElementTree import fromstring

    parts = archive.namelist()
    if _BOOK not in parts or _LINKS not in parts:
        return None
    links = {link.get("Id"): link.get("Target", "") for link in fromstring(archive.read(_LINKS))}
    paths = (
        "xl/" + links.get(value, "").lstrip("/").removeprefix("xl/")
        for entry in fromstring(archive.read(_BOOK)).iterfind("{*}sheets/{*}sheet")
        for key, value in entry.items()
        if entry.get("name") == sheet and key.endswith("}id")
    )
    return next((path for path in paths if path in parts), None)

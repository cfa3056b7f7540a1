"""The lines of a text file, and the cells of a line."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import BinaryIO, TypeAlias

from fdesolve.data.source import Source
from fdesolve.encoding import decode, wide_encoding

Row: TypeAlias = tuple[int, list[str]]  # a line's number, and its cells

MAX_LINE = 2**20  # characters
# In the order in which they are tried. A comma comes late, since it may be a decimal mark.
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}

# Like a space, but in a row without numbers a single space may stand inside a name.
ALIGNED = "  "

_QUOTED_LINES = 20  # the most that one quoted cell may span
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"(?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*" *(?:[,;\t|]|$)')
# Between spaces: quoted text, a time with AM or PM, or a word with any unit that follows it.
_WORD = re.compile(r'"([^"]*)"|(\d+:\S+ [AP]M|\S+(?: (?:\([^()]*\)|\[[^][]*\]))?)')
_PLAIN_WORDS = re.compile(r'[^"(\[:]*')


def lines_of(file: BinaryIO, source: Source) -> Iterator[tuple[int, str]]:
    """Each line with its number, without its line end."""
    head = file.read(4096)
    encoding = wide_encoding(head) or source.encoding
    if (
        source.encoding
        and not wide_encoding(head)
        and re.match("(?i)u(tf)?.?(16|32)", source.encoding)
    ):
        source.fail(f"the file is not in {source.encoding}; remove `encoding`")
    if not encoding and b"\0" in head and re.search(rb"[\x01-\x08]", head):
        source.fail("this is not text; export the data as CSV or as .xlsx")
    file.seek(0)
    try:
        # Latin-1 keeps the bytes, for `decode` to judge line by line.
        text = io.TextIOWrapper(file, encoding or "latin-1", errors="replace")
    except LookupError:
        source.fail(f"unknown encoding '{encoding}'; use a name such as cp1251 or shift_jis")
    with text:
        for number, line in enumerate(iter(partial(text.readline, MAX_LINE + 1), ""), 1):
            if len(line) > MAX_LINE:
                source.fail(f"the line is past the limit of {MAX_LINE} characters", number)
            if not line.isascii():
                line = line.lstrip("\ufeff") if encoding else decode(line.encode("latin-1"))
            yield number, line.rstrip("\n\x1a").replace("\0", " ")


def records(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The lines, joined where a quoted cell runs over several. A stray quote joins nothing."""
    held: list[tuple[int, str]] = []
    while item := held.pop(0) if held else next(lines, None):
        number, line = item
        if '"' in line and line.count('"') % 2 and (opening := _OPEN_QUOTE.search(line[-1000:])):
            held += islice(lines, _QUOTED_LINES - len(held))
            last = next((i for i, (_, text) in enumerate(held) if '"' in text), None)
            closed = last is not None and _CLOSING_QUOTE.match(held[last][1])
            if last is not None and closed and not _is_next_row(held[0][1], line, opening[1]):
                line = " ".join(chain([line], (text for _, text in held[: last + 1])))
                del held[: last + 1]
        yield number, line


def _is_next_row(text: str, line: str, separator: str) -> bool:
    """Whether text inside quotes has numbers, and the cells of the line before it.

    Then the quotes are ditto marks or slips, and joining the lines would swallow rows.
    """
    inside = text.partition('"')[0]
    cells = line.rpartition('"')[0].count(separator)
    return bool(separator and inside.count(separator) >= cells and re.search(r"\d", inside))


def rows_of(lines: Iterable[tuple[int, str]], separator: str) -> Iterator[Row]:
    split = _splitter(separator)
    return ((number, split(line)) for number, line in lines)


def _splitter(separator: str) -> Callable[[str], list[str]]:
    def words(line: str) -> list[str]:
        if _PLAIN_WORDS.fullmatch(line):
            return line.split()
        return [inside or word for inside, word in _WORD.findall(line)]

    def cells(line: str) -> list[str]:
        if '"' not in line:
            return line.split(separator)
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return line.split(separator)

    def aligned(line: str) -> list[str]:
        has_number = re.search(r"(?<!\S)[-+.]?\d\S*(\s\s|\s*$)", line)
        return words(line) if has_number else re.split(r"\s{2,}|\t", line.strip())

    return {" ": words, ALIGNED: aligned}.get(separator, cells)

"""A table for people, and its text and Markdown forms."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from tabulate import tabulate

_NOTE_WIDTH = 88
_MARKDOWN_SYNTAX = re.compile(r"[\\`*_\[\]<>|$~&#]")


@dataclass(frozen=True)
class Group:
    """Columns under one label. Cells are finished text."""

    label: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Table:
    title: str
    groups: Sequence[Group]
    notes: Sequence[str] = ()
    summary: bool = False  # the last row sums up the others

    @property
    def rows(self) -> list[list[str]]:
        across = zip(*(group.rows for group in self.groups), strict=True)
        return [[cell for part in parts for cell in part] for parts in across]


def one_line(text: str) -> str:
    """Text without line breaks or control characters."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def wrapped(text: str) -> str:
    return textwrap.fill(
        one_line(text), _NOTE_WIDTH, break_on_hyphens=False, break_long_words=False
    )


def as_text(table: Table) -> str:
    blocks = [_text_block(group) for group in table.groups]
    lines = ["   ".join(parts).rstrip() for parts in zip_longest(*blocks, fillvalue="")]
    paragraphs = [one_line(table.title), "\n".join(filter(None, lines))]
    return "\n\n".join(filter(None, [*paragraphs, "\n".join(map(wrapped, table.notes))])) + "\n"


def _text_block(group: Group) -> list[str]:
    """A group's lines, all of one width, with the label on top."""
    grid = tabulate(group.rows, group.headers, "simple", disable_numparse=True).splitlines()
    lines = [one_line(group.label), *grid]
    width = max(map(len, lines))
    return [line.ljust(width) for line in lines]


def as_markdown(table: Table) -> str:
    headers = [
        escape_markdown(f"{header} ({group.label})" if group.label and not index else header)
        for group in table.groups
        for index, header in enumerate(group.headers)
    ]
    rows = [[escape_markdown(cell) for cell in row] for row in table.rows]
    title = f"**{escape_markdown(table.title)}**" if one_line(table.title) else ""
    grid = tabulate(rows, headers, "github", disable_numparse=True)
    return "\n\n".join(filter(None, [title, grid, *map(escape_markdown, table.notes)])) + "\n"


def escape_markdown(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", one_line(text))

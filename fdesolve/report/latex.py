"""A table as LaTeX that needs only the booktabs package."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from fdesolve.report.characters import escape_latex
from fdesolve.report.formulas import rich
from fdesolve.report.table import Group, Table, label_lines

_LABEL_WIDTH = 22
# The text block of LaTeX's article class: its width in points, and its height in our lines.
_PAGE_WIDTH, _PAGE_LINES = 345, 46
# In points at our size: a character, what a power of ten adds, and the space around a column.
_CHARACTER, _POWER, _PADDING = 4.4, 12, 5.6
_NOTE_CHARACTERS = 95  # that take the height of one of our lines
_GAP = r"\par\smallskip"
_NUMBER = re.compile(r"(-?\d+\.?\d*)(?:e([-+]\d+))?( [*†])?")
_MARKS = {" *": r"\rlap{$^{*}$}", " †": r"\rlap{$^{\dagger}$}", None: ""}


def latex_number(text: str) -> str | None:
    """A formatted number in maths mode, or None if the text is not one."""
    if not (number := _NUMBER.fullmatch(text)):
        return None
    digits, exponent, _ = number.groups()
    return digits + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


def latex_tables(tables: Iterable[Table]) -> str:
    """Several tables, whose labels are kept distinct."""
    seen: Counter[str] = Counter()
    texts = []
    for table in tables:
        seen[label := _label(table)] += 1
        texts.append(as_latex(replace(table, label=label + f"-{seen[label]}" * (seen[label] > 1))))
    return "\n".join(texts)


def as_latex(table: Table) -> str:
    """A float, or several with one number if the table is taller than a page."""
    notes = " ".join(rich(note).latex for note in table.notes)
    blocks = [(_tabular(band), _height(band)) for band in table.bands(_width, _PAGE_WIDTH)]
    if notes:
        length = sum(len(rich(note).text) for note in table.notes)
        paragraph = rf"{{\footnotesize\raggedright {notes}\par}}"
        blocks.append(([paragraph], 1 + length // _NOTE_CHARACTERS))
        (last, height), (_, more) = blocks[-2:]
        if height + more <= _PAGE_LINES:  # the notes stay under some of the figures
            blocks[-2:] = [([*last, _GAP, paragraph], height + more)]
    floats: list[list[str]] = []
    room = 0
    for lines, height in blocks:
        if floats and height <= room:
            floats[-1] += [_GAP, *lines]
        else:
            floats.append([*_opening(table, continued=bool(floats)), *lines])
            room = _PAGE_LINES - 2
        room -= height
    return "\n".join("\n".join([*lines, r"\end{table}", ""]) for lines in floats)


def _opening(table: Table, continued: bool) -> list[str]:
    lines = [r"\begin{table}[htbp]", r"\centering\small\setlength{\tabcolsep}{2.8pt}"]
    if continued and table.title:
        lines.append(r"\tablename~\thetable, continued\par\smallskip")
    elif table.title:
        caption = rf"\caption{{{escape_latex(table.title)}}}"
        lines.append(rf"{caption}\label{{tab:{_label(table)}}}\smallskip")
    return lines


def _label(table: Table) -> str:
    plain = unicodedata.normalize("NFKD", table.label or table.title).encode("ascii", "ignore")
    return "-".join(re.findall("[a-z0-9]+", plain.decode().lower())) or "results"


def _width(group: Group) -> float:
    columns = (
        max(len(cell) * _CHARACTER + _POWER * bool(re.search(r"\de", cell)) for cell in cells)
        for cells in zip(group.headers, *group.rows, strict=True)
    )
    label = max(map(len, label_lines(group.label, _LABEL_WIDTH))) * _CHARACTER
    return max(label + _PADDING, sum(width + _PADDING for width in columns))


def _height(table: Table) -> int:
    labels = max(len(label_lines(group.label, _LABEL_WIDTH)) for group in table.groups)
    return labels + len(table.groups[0].rows) + 4  # the headers, and the space of the rules


def _tabular(table: Table) -> list[str]:
    headers = [header for group in table.groups for header in group.headers]
    body = [_row([_cell(cell) for cell in row]) for row in table.rows]
    if table.summary:
        body.insert(-1, r"\midrule")
    return [
        rf"\begin{{tabular}}{{l{'c' * (len(headers) - 1)}}}",
        r"\toprule",
        *_labels(table),
        _row([f"${h}$" if re.fullmatch("[A-Za-z]", h) else escape_latex(h) for h in headers]),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]


def _labels(table: Table) -> list[str]:
    cells, rules, column = [], [], 1
    for group in table.groups:
        width = len(group.headers)
        cells.append(rf"\multicolumn{{{width}}}{{c}}{{{_stacked(group.label)}}}")
        if group.label:
            rules.append(rf"\cmidrule(lr){{{column}-{column + width - 1}}}")
        column += width
    return [_row(cells), " ".join(rules)] if rules else []


def _stacked(label: str) -> str:
    lines = label_lines(label, _LABEL_WIDTH)
    stack = r"\\{}".join(map(escape_latex, lines))
    return rf"\shortstack{{{stack}}}" if len(lines) > 1 else stack


def _cell(text: str) -> str:
    number = _NUMBER.fullmatch(text)
    return f"${latex_number(text)}${_MARKS[number[3]]}" if number else escape_latex(text)


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"

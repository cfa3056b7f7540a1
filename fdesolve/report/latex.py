"""A table as LaTeX that needs only the booktabs package."""

import re
import unicodedata

from fdesolve.report.table import Table, one_line

_LABEL_WIDTH = 22
_NUMBER = re.compile(r"(-?\d+\.?\d*)(?:e([-+]\d+))?( [*†])?")
_MARKS = {" *": r"\rlap{$^{*}$}", " †": r"\rlap{$^{\dagger}$}", None: ""}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS = {
    **dict(
        zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", (f"\\{n}" for n in _GREEK.split()), strict=True)
    ),
    **{c: f"^{{{unicodedata.digit(c)}}}" for c in "⁰¹²³⁴⁵⁶⁷⁸⁹"},
    **{c: f"_{{{unicodedata.digit(c)}}}" for c in "₀₁₂₃₄₅₆₇₈₉"},
    **{"−": "-", "⁻": "^{-}", "′": "'", "″": "''", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq"},
    **{"≈": r"\approx", "→": r"\to", "∞": r"\infty", "√": r"\surd", "∈": r"\in", "∂": r"\partial"},
    **{"†": r"\dagger", "×": r"\times", "·": r"\cdot", "±": r"\pm", "∫": r"\int", "ο": "o"},
}
_ESCAPES = str.maketrans(
    {
        **{c: "\\" + c for c in "%_$&#{}"},
        **{c: f"${command}$" for c, command in _SYMBOLS.items()},
        **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
        **{"|": r"\textbar{}", "<": r"\textless{}", ">": r"\textgreater{}", "`": r"\`{}"},
    }
)


def escape_latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", one_line(text).translate(_ESCAPES)).replace("$$", "${}$")


def latex_number(text: str) -> str | None:
    """A formatted number in maths mode, or None if the text is not one."""
    if not (number := _NUMBER.fullmatch(text)):
        return None
    digits, exponent, _ = number.groups()
    return digits + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


def as_latex(table: Table) -> str:
    headers = [header for group in table.groups for header in group.headers]
    body = [_row([_cell(cell) for cell in row]) for row in table.rows]
    if table.summary:
        body.insert(-1, r"\midrule")
    notes = " ".join(map(escape_latex, table.notes))
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small\setlength{\tabcolsep}{2.8pt}",
        *([rf"\caption{{{escape_latex(table.title)}}}\smallskip"] if table.title else []),
        rf"\begin{{tabular}}{{l{'c' * (len(headers) - 1)}}}",
        r"\toprule",
        *_labels(table),
        _row([f"${h}$" if h.isascii() and len(h) == 1 else escape_latex(h) for h in headers]),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        *([rf"\par\smallskip{{\footnotesize {notes}\par}}"] if notes else []),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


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
    """A label, broken after commas where it would be wider than its pair of columns."""
    lines: list[str] = []
    for phrase in re.split("(?<=,) ", one_line(label)):
        if lines and len(lines[-1]) + len(phrase) < _LABEL_WIDTH:
            lines[-1] += " " + phrase
        else:
            lines.append(phrase)
    stack = r"\\{}".join(map(escape_latex, lines))
    return rf"\shortstack{{{stack}}}" if len(lines) > 1 else stack


def _cell(text: str) -> str:
    number = _NUMBER.fullmatch(text)
    return f"${latex_number(text)}${_MARKS[number[3]]}" if number else escape_latex(text)


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"

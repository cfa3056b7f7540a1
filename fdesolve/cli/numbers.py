"""An option that lists numbers."""

import re
from fractions import Fraction

from fdesolve.equations.values import number
from fdesolve.errors import InputError


def number_list(text: str, option: str) -> list[Fraction]:
    if re.search(r"(?<![\w.])\d+,0\d+(?![\d.])", text) or (
        ", " in text and re.search(r"\d,\d", text)
    ):
        raise InputError(
            f"{option} {text}: this looks like a decimal comma; write points, as in 0.05,0.5"
        )
    return [number(item, option, {}) for item in text.strip("[] ").split(",")]

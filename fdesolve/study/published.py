"""Compare a case's errors and orders with published figures, cell by cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from fdesolve.study.results import CaseResult

# Orders printed to four decimals come from rounded errors, and are good to about this.
_ORDER_TOLERANCE = Decimal("0.0002")


@dataclass(frozen=True)
class Figure:
    """A published error or order, as printed and, if that is a misprint, as corrected."""

    quantity: str  # "error" or "order"
    row: int  # from 0
    printed: str
    corrected: str | None = None
    reason: str = ""


@dataclass(frozen=True)
class Comparison:
    figure: Figure
    computed: float | None

    def agrees_with(self, text: str) -> bool:
        """To one unit in the last printed digit; an order is allowed 0.0002 at the least."""
        value = Decimal(text)
        tolerance = Decimal(1).scaleb(int(value.as_tuple().exponent))
        if self.figure.quantity == "order":
            tolerance = max(tolerance, _ORDER_TOLERANCE)
        return self.computed is not None and abs(Decimal(self.computed) - value) <= tolerance

    @property
    def verdict(self) -> str:
        """'ok', 'erratum' or 'off'. A correction of a figure that is right counts as off."""
        printed = self.agrees_with(self.figure.printed)
        if self.figure.corrected is None:
            return "ok" if printed else "off"
        return "erratum" if self.agrees_with(self.figure.corrected) and not printed else "off"


def compare(result: CaseResult, figures: Sequence[Figure]) -> list[Comparison]:
    return [Comparison(f, getattr(result.rows[f.row], f.quantity)) for f in figures]

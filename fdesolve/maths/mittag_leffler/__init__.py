"""The Mittag-Leffler function, and series like it whose coefficients obey a recurrence."""

from fdesolve.maths.mittag_leffler.function import mittag_leffler
from fdesolve.maths.mittag_leffler.recurrent.function import recurrent_mittag_leffler

__all__ = ["mittag_leffler", "recurrent_mittag_leffler"]

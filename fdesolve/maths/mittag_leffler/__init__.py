"""The Mittag-Leffler function, and series like it whose coefficients obey a recurrence."""

from fdesolve.maths.mittag_leffler.function import mittag_leffler

__all__ = ["mittag_leffler"]

"""Truncated series Σ c_p t^p with exact rational exponents."""

from fdesolve.maths.series.arithmetic import NoSeriesError, Series, limited_work
from fdesolve.maths.series.functions import mittag_leffler_series

__all__ = ["NoSeriesError", "Series", "limited_work", "mittag_leffler_series"]

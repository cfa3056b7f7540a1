"""What `solve` returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdesolve.adaptive.accuracy import Comparison
from fdesolve.adaptive.dense import Curve
from fdesolve.errors import InputError
from fdesolve.maths.arrays import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """The solution of an initial value problem.

    Attributes
    ----------
    t : ndarray, shape (k,)
        `t_eval`, or else the ends of the steps.
    y : ndarray, shape (n, k)
        The solution at `t`.
    nfev, njev : int
        The number of points at which `fun` and its Jacobian were evaluated.
    nlu : int
        How often Newton's matrix was factored.
    nsteps, nrejected : int
        Steps in the solution, and steps tried and refused.
    """

    t: Array
    y: Array
    nfev: int
    njev: int
    nlu: int
    nsteps: int
    nrejected: int
    _curve: Curve = field(repr=False)
    _compare: Callable[[], Comparison] = field(repr=False)

    def sol(self, t: ArrayLike) -> Array:
        """The solution at any time in the interval, as accurate as at the steps.

        Parameters
        ----------
        t : float or array_like, shape (k,)

        Returns
        -------
        ndarray, shape (n,) or (n, k)

        Raises
        ------
        InputError
            If a time lies outside the interval that was solved.
        """
        times = np.asarray(t, dtype=np.float64)
        start, end = float(self._curve.starts[0]), self._curve.end
        if times.size and not start <= times.min() <= times.max() <= end:
            outside = times.max() if times.min() >= start else times.min()
            raise InputError(
                f"t = {outside} is outside the solved interval [{start}, {end}]; solve over a "
                "longer one, for sol does not extrapolate",
                "t",
            )
        values = self._curve(times.ravel())
        return values.reshape(len(values), *times.shape)

    @property
    def error_estimate(self) -> float:
        """The largest absolute error over the interval, estimated; inf if it is unknown.

        The first use solves the problem again, more tightly and with other nodes.
        """
        return self._comparison.error_from(-math.inf)

    @cached_property
    def _comparison(self) -> Comparison:
        try:
            return self._compare()
        except Exception:  # from the caller's `fun`, at a point that the first pass did not visit
            return Comparison.uniform(math.inf)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the finished estimate in place of `fun`, which may not pickle."""
        return vars(self) | {"_comparison": self._comparison, "_compare": None}

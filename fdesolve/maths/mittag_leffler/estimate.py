"""What every method returns: values, and how far to doubt each."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fdesolve.maths.arrays import Array

# An array of float64 or of complex128. Values have the type of their arguments.
Points: TypeAlias = NDArray[Any]

# The least normal number. Below it accuracy is absolute, not relative.
TINY = float(np.finfo(float).tiny)
# Sums are cut where the rest is e^-DEPTH of their largest term: a twentieth of EPS.
DEPTH = 39.0


class Estimate(NamedTuple):
    """Values of E, and their estimated errors over max(|E|, |z E'|); inf or NaN for no answer."""

    value: Points
    doubt: Array


Method: TypeAlias = Callable[[Points], Estimate]


def in_blocks(method: Method, z: Points, size: int) -> Estimate:
    """Apply a method to `size` points at a time, so that its work arrays stay in the cache."""
    if z.size <= size:
        return method(z)
    values, doubts = zip(*(method(z[i : i + size]) for i in range(0, z.size, size)), strict=True)
    return Estimate(np.concatenate(values), np.concatenate(doubts))


def only_where(chosen: NDArray[np.bool_], method: Method, z: Points) -> Estimate:
    """Apply a method to the chosen points, and give no answer at the others."""
    count = np.count_nonzero(chosen)
    if count == z.size:
        return method(z)
    estimate = Estimate(np.zeros_like(z), np.full(z.size, np.inf))
    if count:
        estimate.value[chosen], estimate.doubt[chosen] = method(z[chosen])
    return estimate

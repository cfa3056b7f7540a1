"""The solution as a function of time: on each step, y(0) + x^e times a polynomial in x."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from fdesolve.adaptive.nodes import Nodes
from fdesolve.maths.arrays import Array

# Values evaluated at once, few enough for the work arrays to stay in cache.
CHUNK = 4096


@dataclass(frozen=True, eq=False)
class Piece:
    """A step from `now + residue`. The exponent e is a if it opens a stretch, and otherwise 1."""

    now: float
    residue: float
    h: float
    exponents: Array
    start: Array
    values: Array

    @property
    def first(self) -> float:
        """The first float that is not before the step."""
        return math.nextafter(self.now, math.inf) if self.residue > 0 else self.now


class Curve:
    """The pieces, joined up."""

    def __init__(self, nodes: Nodes, pieces: list[Piece], end: float) -> None:
        self.end = end
        self.starts = np.array([piece.now for piece in pieces])
        self.widths = np.array([piece.h for piece in pieces])
        self._residues = np.array([piece.residue for piece in pieces])
        self._firsts = np.maximum.accumulate([piece.first for piece in pieces])
        self._exponents = np.array([piece.exponents for piece in pieces]).T
        self._bases = np.array([piece.start for piece in pieces]).T
        with np.errstate(all="ignore"):
            rises = np.stack([piece.values for piece in pieces], axis=1) - self._bases[..., None]
            series = (rises / nodes.points ** self._exponents[..., None]) @ nodes.to_legendre
        self._series = np.ascontiguousarray(np.moveaxis(series, 2, 0))

    @property
    def mesh(self) -> Array:
        """The ends of the steps, as far as floats tell them apart."""
        return np.unique(np.append(self.starts, self.end))

    def __call__(self, times: Array) -> Array:
        values = np.empty((len(self._bases), len(times)))
        chunk = max(CHUNK // len(values), 16)
        with np.errstate(all="ignore"):
            for first in range(0, len(times), chunk):
                values[:, first : first + chunk] = self._evaluate(times[first : first + chunk])
        return values

    def _evaluate(self, times: Array) -> Array:
        step = np.searchsorted(self._firsts, times, side="right") - 1
        x = ((times - self.starts[step]) - self._residues[step]) / self.widths[step]
        x = np.clip(x, 0, 1)
        polynomial = legendre.legval(2 * x - 1, self._series.take(step, axis=2), tensor=False)
        return self._bases.take(step, axis=1) + x ** self._exponents.take(step, axis=1) * polynomial

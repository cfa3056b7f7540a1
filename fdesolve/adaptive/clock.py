"""Time in twice the working precision, and the smooth stretches between breakpoints."""

import bisect
import math
from collections.abc import Iterable

import numpy as np

from fdesolve.maths.arrays import Array

# The shortest steps that the sum of two floats can register, with some room: relative to t, and
# relative to the time since the last breakpoint.
FINEST_OF_TIME = 1e-28
FINEST_OF_ELAPSED = 1e-12
# On a step of fewer floats than this, the rounding of t may govern the error.
RESOLVED = 2.0**24
# A singularity is located to within this many floats.
SAME_PLACE = 256


def is_resolved(h: float, t: float, span: float) -> bool:
    """Whether the error of a step counts. On an interval of few floats, all long steps do."""
    return h >= min(RESOLVED * math.ulp(t), 1e-3 * span)


class Clock:
    """The time is `now + residue`, so steps far below the spacing of floats still count.

    The present stretch runs from `origin` to `stop`. The right-hand side is sampled at least
    `margin` floats inside it, and so never on a jump or a singularity.
    """

    def __init__(self, start: float, stops: Iterable[float], margin: int) -> None:
        self._stops = sorted(stops)
        self._margin = margin
        self.passed: list[float] = []
        self._begin(start)

    def _begin(self, origin: float) -> None:
        self.origin = self.now = origin
        self.residue = self.elapsed = 0.0
        self._bound()

    def _bound(self) -> None:
        self.stop = self._stops[0] if self._stops else self.origin
        self._first = self._inside(self.origin, self.stop)
        self._last = self._inside(self.stop, self.origin)

    def _inside(self, edge: float, other: float) -> float:
        spacing = math.nextafter(edge, other) - edge
        roomy = abs(other - edge) > 4 * self._margin * abs(spacing)
        return edge + spacing * (self._margin if roomy else 1)

    @property
    def finished(self) -> bool:
        return not self._stops

    @property
    def remaining(self) -> float:
        return (self.stop - self.now) - self.residue

    @property
    def finest(self) -> float:
        return min(FINEST_OF_TIME * abs(self.now), FINEST_OF_ELAPSED * self.elapsed)

    def is_interior(self, time: float) -> bool:
        """Whether `time` is in the stretch, and not just one of its ends found anew."""
        return min(time - self.origin, self.stop - time) > SAME_PLACE * math.ulp(time)

    def times(self, offsets: Array) -> Array:
        return self.confine(self.now + (self.residue + offsets))

    def confine(self, times: Array) -> Array:
        return np.maximum(np.minimum(times, self._last), self._first)

    def neighbours(self, times: Array) -> Array:
        """The floats next to `times`, above and below by turns, within the stretch."""
        above = (np.arange(len(times)) % 2 == 0) | (times <= self._first)
        return self.confine(np.nextafter(times, np.where(above, np.inf, -np.inf)))

    def advance(self, h: float) -> None:
        if h >= self.remaining:
            self.passed.append(self._stops.pop(0))
            self._begin(self.passed[-1])
            return
        parts = [self.now, self.residue, h]
        self.now = math.fsum(parts)
        self.residue = math.fsum([*parts, -self.now])
        self.elapsed += h

    def add_stop(self, time: float) -> None:
        """End the present stretch at `time`; at once, if that is already reached."""
        bisect.insort(self._stops, time)
        self._bound()
        if self.remaining <= 0:
            self.advance(0.0)

"""The local error of a step, from the decay of the Legendre coefficients of y on it."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.newton.linear import Solver
from fdesolve.adaptive.newton.stages import Stages
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.tolerance import NEGLIGIBLE
from fdesolve.maths.arrays import EPS, Array

# Over the last quarter of the series, the coefficients of a smooth y fall below this share. Those
# of a kink fall like a power of the degree, to about 0.4, and those of noise do not fall.
ROUGH = 0.1


@dataclass(frozen=True, eq=False, slots=True)
class LocalError:
    """For each component, the coefficients at half, three quarters and the end of the series.

    The `tail` is the error estimate, and `exponents` are those of the dense output.
    """

    middle: Array
    late: Array
    tail: Array
    exponents: Array

    def hidden_tail(self, noise: Array) -> Array:
        """The tail without the noise; where that hides it, the earlier terms' decay predicts it."""
        late = np.maximum(self.late - noise, 0)
        predicted = late * (late / (self.middle + noise + NEGLIGIBLE))
        return np.where(self.tail > noise, self.tail, np.minimum(predicted, self.tail))


class Estimator:
    """Estimates the error of the dense output, and so of the stages too."""

    def __init__(self, collocation: Collocation, count: int) -> None:
        nodes, p = collocation.nodes, len(collocation.nodes.points)
        self._orders, self._powers = collocation.orders[:, 0], collocation.powers
        # Coefficients are taken in pairs, as y may be nearly even or odd.
        degrees = np.array([p // 2, 3 * p // 4, p])
        pairs = np.append(degrees - 1, degrees)
        self._to_pairs = nodes.rises_to_legendre[:, pairs]
        self._quotient_to_pairs = nodes.to_legendre[:, pairs - 1]
        self._to_start = nodes.basis(np.zeros(1))[0]
        # The effect at the nodes of a unit of h^a f that is missed before the first of them.
        self._wake = self._powers * nodes.points[0] / nodes.points
        self._ones = np.ones(count)
        self._last = math.inf, np.zeros(count)

    def accept(self, h: float, slopes: Array) -> None:
        self._last = h, slopes[:, -1]

    def __call__(self, stages: Stages, slopes: Array, respond: Solver, opens: bool) -> LocalError:
        """A step that `opens` a stretch may start like x^a. It takes the form that fits better."""
        rises = stages.values - stages.start[:, None]
        terms = np.abs(rises @ self._to_pairs)
        terms = terms[:, :3] + terms[:, 3:]
        terms[:, 2] += self._mismatch(stages.h, slopes, respond)
        if not opens:
            return LocalError(terms[:, 0], terms[:, 1], terms[:, 2], self._ones)
        singular = self._singular(rises, stages.sizes)
        better = singular[:, 2] < terms[:, 2]
        terms[better] = singular[better]
        # From rest, a y that starts slower than x^a has no relative accuracy near the start.
        first, last = np.abs(rises[:, [0, -1]]).T
        slow = (stages.start == 0) & (2 * first < self._powers[:, 0] * last)
        terms[slow] = stages.sizes[slow, None]
        return LocalError(terms[:, 0], terms[:, 1], terms[:, 2], np.where(better, self._orders, 1))

    def _singular(self, rises: Array, sizes: Array) -> Array:
        """The terms of (y − y(0))/x^a, less their rounding.

        What is left of x^a in that quotient is missed before the first node, by about p x^a/4a
        times the tail.
        """
        columns, powers = self._quotient_to_pairs, self._powers
        rounding = EPS / 4 * sizes[:, None] * ((1 / powers) @ np.abs(columns))
        terms = np.maximum(np.abs((rises / powers) @ columns) - rounding, 0)
        missed = 1 + len(columns) * powers[:, 0] / (4 * self._orders)
        return missed[:, None] * (terms[:, :3] + terms[:, 3:])

    def _mismatch(self, h: float, slopes: Array, respond: Solver) -> Array:
        """The effect of a jump in f before the first node, of which y itself may show no trace.

        It is measured on the shorter of the two steps, so as not to magnify rounding.
        """
        earlier, left = self._last
        right = slopes @ self._to_start
        if h > earlier:
            jump = right * (earlier / h) ** self._orders - left
        else:
            jump = right - left * (h / earlier) ** self._orders
        return np.abs(respond(jump[:, None] * self._wake)).max(axis=1)

"""The sum as (1/2πi) ∫ e^s s^(-β) G(s^α / x) ds, with G(p) = p N(p) / P(p).

G is a product of linear factors, so close roots cause no cancellation on the contour. They do in
the residues, which are therefore added in high precision.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from fdesolve.maths.arrays import Array
from fdesolve.maths.mittag_leffler.contour import LEAST_CENTRE, Nodes, nodes_on
from fdesolve.maths.mittag_leffler.estimate import DEPTH, EPSILON
from fdesolve.maths.mittag_leffler.parabola import Parabola, parabola, saddle_centre
from fdesolve.maths.mittag_leffler.recurrent.recurrence import Recurrence
from fdesolve.maths.mittag_leffler.recurrent.sums import Bounded

# Moves of the parabola, in the order tried: away from a cluster of poles, or to a saddle point.
MOVES = (0.0, 0.6, -0.45, 1.3, 2.1, 3.0, 4.2)
# A repeated pole disturbs the rule from farther away than a simple one.
EXTRA_DEPTH = 12.0
# A sum with this relative error needs no other parabola.
CLEAN = 5e-15


@dataclass(frozen=True)
class Transform:
    """Each parabola carries two rules, one staggered; their difference checks them both."""

    alpha: float
    beta: float
    sequence: Recurrence

    def __call__(self, x: Array) -> Bounded:
        """The sum at a few points, all above 0."""
        sums, error = np.zeros((2, x.size)), np.full(x.size, np.inf)
        chosen, pending = np.zeros(x.size, int), np.arange(x.size)
        for number, pair in enumerate(self._pairs):
            values, errors = zip(*(self._sum(x[pending], nodes) for nodes in pair), strict=True)
            worst = np.maximum(*errors)
            better = worst < error[pending]
            index = pending[better]
            sums[:, index], error[index] = np.array(values)[:, better], worst[better]
            chosen[index] = number
            pending = pending[~(error[pending] < CLEAN * np.abs(sums[0, pending]))]
            if pending.size == 0:
                break
        for i in range(x.size):
            sums[:, i] += self._residues(float(x[i]), self._pairs[chosen[i]][0].rule)
        return Bounded(sums.mean(axis=0), error + np.abs(sums[0] - sums[1]) / 2)

    @cached_property
    def _pairs(self) -> list[tuple[Nodes, Nodes]]:
        alpha, beta = self.alpha, self.beta
        centre, spread = saddle_centre(alpha, beta, LEAST_CENTRE), alpha * self.sequence.roots.size
        depth = DEPTH + EXTRA_DEPTH
        rules = [parabola(centre + move, -beta - spread, spread - beta, depth) for move in MOVES]
        return [
            (
                nodes_on(r, alpha, beta, True),
                nodes_on(replace(r, staggered=False), alpha, beta, True),
            )
            for r in rules
        ]

    def _sum(self, x: Array, nodes: Nodes) -> Bounded:
        p = nodes.power / x[:, None]
        terms = np.full(p.shape, float(self.sequence.numerator[0])) * nodes.weight
        # Factor by factor, the rounding of p is magnified by |p / (p - root)|.
        leverage = np.zeros(p.shape, complex)
        for zero, root in zip_longest(self.sequence.zeros, self.sequence.roots):
            inverse = np.reciprocal(p - root)
            terms *= inverse if zero is None else (p - zero) * inverse
            leverage += inverse if zero is None else inverse - np.reciprocal(p - zero)
        noise = nodes.noise + EPSILON / 2 * np.abs(leverage * p)
        error = (np.abs(terms) * noise).sum(axis=1)
        return Bounded(nodes.scale * terms.real.sum(axis=1), nodes.scale * error)

    def _residues(self, x: float, rule: Parabola) -> tuple[float, float]:
        """What the staggered rule and the other one miss."""
        roots = self.sequence.roots
        angles = np.minimum(np.abs(np.angle(roots)) / self.alpha, np.pi)
        across = np.abs(roots * x) ** (0.5 / self.alpha) * np.sin((np.pi - angles) / 2)
        if not (across > 0.99 * rule.inner).any():
            return 0.0, 0.0
        from fdesolve.maths.mittag_leffler.recurrent.precise import missed_residues

        return missed_residues(x, self.alpha, self.beta, self.sequence, rule)

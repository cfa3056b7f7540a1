"""The sum as (1/2πi) ∫ e^s s^(-β) G(s^α / x) ds, with G(p) = p N(p) / P(p).

G is a product of linear factors, so close roots cause no cancellation on the contour. They do in
the residues, which are therefore added in high precision.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from fdesolve.maths.arrays import EPS, Array
from fdesolve.maths.mittag_leffler.contour import LEAST_CENTRE, Nodes, nodes_on
from fdesolve.maths.mittag_leffler.estimate import DEPTH
from fdesolve.maths.mittag_leffler.parabola import Parabola, parabola, saddle_centre
from fdesolve.maths.mittag_leffler.recurrent.recurrence import Recurrence
from fdesolve.maths.mittag_leffler.recurrent.sums import Bounded

# Moves of the parabola, in the order tried: away from a cluster of poles, or to a saddle point.
MOVES = (0.0, 0.6, -0.45, 1.3, 2.1, 3.0, 4.2, 5.4)
# A repeated pole disturbs the rule from farther away than a simple one.
EXTRA_DEPTH = 12.0
# A sum with this relative error needs no other parabola, unless residues may cancel it.
CLEAN = 5e-15


@dataclass(frozen=True)
class Transform:
    """Each parabola carries two rules, one staggered; their difference checks them both."""

    alpha: float
    beta: float
    sequence: Recurrence

    def __call__(self, x: Array) -> Bounded:
        """The sum at a few points, all above 0."""
        sums, error, chosen = self._best_sums(x)
        for i, number in enumerate(chosen):
            rule = self._pairs[number][0].rule
            if self._poles_count(x[i], rule):
                from fdesolve.maths.mittag_leffler.recurrent.precise import missed_residues

                sums[:, i] += missed_residues(
                    float(x[i]), self.alpha, self.beta, self.sequence, rule
                )
        return Bounded(sums.mean(axis=0), error + np.abs(sums[0] - sums[1]) / 2)

    def _best_sums(self, x: Array) -> tuple[Array, Array, list[int]]:
        """Both sums on the parabola with the least rounding error, that error, and its number."""
        sums, error = np.zeros((2, x.size)), np.full(x.size, np.inf)
        chosen, pending = np.zeros(x.size, int), np.arange(x.size)
        for number, pair in enumerate(self._pairs):
            values, errors = zip(*(self._sum(x[pending], nodes) for nodes in pair), strict=True)
            worst = np.maximum(*errors)
            better = worst < error[pending]
            index = pending[better]
            sums[:, index], error[index] = np.array(values)[:, better], worst[better]
            chosen[index] = number
            clean = worst < CLEAN * np.abs(values[0])
            pending = pending[~clean | self._poles_count(x[pending], pair[0].rule)]
            if pending.size == 0:
                break
        return sums, error, chosen.tolist()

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
        noise = nodes.noise + EPS / 2 * np.abs(leverage * p)
        error = (np.abs(terms) * noise).sum(axis=1)
        return Bounded(nodes.scale * terms.real.sum(axis=1), nodes.scale * error)

    def _poles_count(self, x: Array, rule: Parabola) -> NDArray[np.bool_]:
        """Whether any pole may lie beyond the rule's inner line, with a margin for rounding."""
        roots = self.sequence.roots
        angles = np.minimum(np.abs(np.angle(roots)) / self.alpha, np.pi)
        moduli = np.abs(np.multiply.outer(x, roots)) ** (0.5 / self.alpha)
        return (moduli * np.sin((np.pi - angles) / 2)).max(axis=-1) > 0.99 * rule.inner

"""On a mesh of growing steps: exact weights within a block, and exponentials for all before it."""

from functools import cache

import numpy as np

from fdesolve.maths.arrays import Array
from fdesolve.schemes.history.base import Advance
from fdesolve.schemes.history.modes import Modes
from fdesolve.schemes.interpolants import moments
from fdesolve.schemes.rules import Channel, Rule, sharing

# Exact weights cost this many powers a step; a shorter block costs more calls.
_BLOCK = 64


class GradedHistory:
    """The step before a block also has exact weights, since its piece may reach into the block."""

    opening = 0
    repeats = False

    def __init__(self, channels: list[Channel], t: Array) -> None:
        self.t, self.channels = t, len(channels)
        self.terms = [
            _Term(rule, a, rows, float(t[-1])) for (rule, a), rows in sharing(channels).items()
        ]

    def march(self, block: int, advance: Advance) -> None:
        count = len(self.t) - 1
        known = np.zeros((self.channels, 1))  # the last values before the block
        for start in range(0, count, _BLOCK):
            width, before = min(_BLOCK, count - start), known.shape[1]
            t = self.t[start + 1 - before : start + width + 1]
            weights = np.zeros((self.channels, width, len(t)))
            past = np.zeros((self.channels, width))
            for term in self.terms:
                term.add(t, weights, past)
            past += (weights[:, :, :before] @ known[:, :, None])[:, :, 0]
            x = np.concatenate([known, advance(start, weights[:, :, before:], past)], axis=1)
            known = x[:, -2:]
            if start + width < count:
                for term in self.terms:
                    term.record(t, x)


class _Term:
    """One rule of one order, on all the channels that have it."""

    def __init__(self, rule: Rule, a: float, rows: dict[int, float], span: float) -> None:
        assert rule.interpolant is not None
        self.interpolant, self.stage = rule.interpolant(a), rule.stage(a)
        self.order = a if rule.sign > 0 else 1 - a
        self.rows, self.factors = list(rows), np.array(list(rows.values()))[:, None]
        self.modes = Modes(self.order, len(rows), span) if self.order else None

    def add(self, t: Array, weights: Array, past: Array) -> None:
        """Add the weights of the values at t, and the effect of the steps before t[0]."""
        width, h = past.shape[1], t[1:] - t[:-1]
        early = (1 - self.stage) * h[-width:]
        node, step, places = _begun(width, len(h))
        mean, tilt = self.interpolant(h, np.eye(len(t)))
        age = (t[-width:].take(node) - t.take(step)) - early.take(node)
        found = moments(self.order, age, h.take(step), tilt is not None)
        own, table = np.zeros((width, len(t))), np.zeros((width, len(h)))
        for moment, piece in zip(found, (mean, tilt), strict=True):
            if moment is not None and piece is not None:
                table.ravel()[places] = moment
                own += table @ piece.T
        for row, factor in zip(self.rows, self.factors, strict=True):
            weights[row] += factor * own
        if self.modes:
            past[self.rows] += self.factors * self.modes.recall((t[-width:] - t[0]) - early)

    def record(self, t: Array, x: Array) -> None:
        """Take in all the steps between these nodes but the last."""
        if self.modes:
            mean, tilt = self.interpolant(t[1:] - t[:-1], x[self.rows])
            tilt = None if tilt is None else tilt[:, :-1]
            self.modes.record(t[:-1], mean[:, :-1], tilt, t[-1] - t[-2])


@cache
def _begun(nodes: int, steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of one of the last nodes and a step that began before it, and their flat index."""
    node, step = np.tril_indices(nodes, steps - nodes, steps)
    return node, step, node * steps + step

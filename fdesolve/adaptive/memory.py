"""The past of a fractional integral, carried by a sum of decaying exponentials.

The kernel is t^(a−1)/Γ(a) = (sin πa / π) ∫ s^(1−a) exp(−st) d(log s). The trapezoidal rule in
log s turns it into modes with rates s = 2^(k/3), each of which holds one running integral. Step
sizes lie on the same lattice, so one table in σ = sh serves every step and every order.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from fdesolve.adaptive.nodes import Nodes, lagrange
from fdesolve.maths.arrays import Array

# Lattice levels in a factor of two. The rule's error is about exp(−3π²/log 2) = 3e-19.
LEVELS = 3
# exp(−σ) is negligible past this.
DECAYED = 40.0
# Outside σ = 2^(±REACH/LEVELS), the tables equal their limits to rounding.
REACH = 66 * LEVELS
# Modes slower than this, in units of one over the interval, never decay and are lumped into one.
SLOWEST = 1e-17


def lattice_step(size: float) -> float:
    """The longest step on the lattice that does not exceed `size`."""
    return 2.0 ** (math.floor(LEVELS * math.log2(size) + 1e-9) / LEVELS)


class Memory:
    """y(t0) plus the integral of order a_i over the steps so far, for each component i.

    Values have shape (..., n, p), where `initial` has shape (..., n).
    """

    def __init__(self, nodes: Nodes, orders: Array, initial: Array, span: float) -> None:
        self._nodes = nodes
        self._powers = (1 - orders)[:, None]
        self._weights, self._lump = _weights(orders)
        self._slowest = math.floor(LEVELS * math.log2(SLOWEST / span))
        self._fastest = math.ceil(LEVELS * math.log2(DECAYED / nodes.points[0]))
        self._modes = initial[..., None].copy()
        self._last: tuple[float, Array] | None = None

    @property
    def bulk(self) -> Array:
        """The sum of the modes without cancellation, which sets the rounding in `recall`."""
        return np.abs(self._modes).sum(axis=-1)

    def recall(self, h: float) -> Array:
        """The past's share of y at the nodes of a step of size h."""
        count = self._count(h) if self._last else 1
        self._widen(count)
        levels = self._levels(h, 1, count)
        if lattice_step(h) == h:
            decay = _look_up(_tables(self._nodes)[0], levels)
        else:
            decay = _decay(self._nodes, levels)
        # The slowest mode holds y(t0). Added first, it would round hundreds of small terms alike.
        return self._modes[..., 1:count] @ decay + self._modes[..., :1]

    def record(self, h: float, slopes: Array) -> None:
        """Take in a step of size h, on which h^a f has the values `slopes`."""
        count = self._count(h)
        self._widen(count)
        levels = self._levels(h, 0, count)
        modes = self._modes[..., :count]
        inflow = self._inflow(h, slopes, levels)
        inflow[..., 0] *= self._lump
        inflow[..., 1:] *= self._weights
        # expm1, because a rounded factor near 1 would repeat its error at every step.
        self._modes = modes + (modes * np.expm1(-np.exp2(levels / LEVELS)) + inflow)
        self._last = h, slopes

    def _count(self, h: float) -> int:
        """How many modes survive until the first node."""
        return self._fastest - self._slowest - math.floor(LEVELS * math.log2(h))

    def _levels(self, h: float, first: int, count: int) -> Array:
        """The lattice levels of σ = sh for modes `first` to `count`."""
        level = LEVELS * math.log2(h)
        offset = self._slowest + (round(level) if lattice_step(h) == h else level)
        return np.arange(first, count, dtype=np.float64) + offset

    def _widen(self, count: int) -> None:
        """Bring back modes that were dropped: they are too fast to recall more than one step."""
        held = self._modes.shape[-1]
        if held >= count:
            return
        fast = np.zeros((*self._modes.shape[:-1], count - held))
        if self._last:
            h, slopes = self._last
            fast = self._weights * self._inflow(h, slopes, self._levels(h, held, count))
        self._modes = np.concatenate([self._modes, fast], axis=-1)

    def _inflow(self, h: float, slopes: Array, levels: Array) -> Array:
        """σ^(1−a) ∫ exp(−σ(1 − x)) slopes(x) dx over the unit step."""
        if lattice_step(h) == h:
            moments = _look_up(_tables(self._nodes)[1], levels)
        else:
            moments = _moments(self._nodes, levels)
        logs = levels / LEVELS
        gains = np.exp2(self._powers * logs - np.maximum(logs, 0))
        return (slopes @ moments.T) * gains


def _weights(orders: Array) -> tuple[Array, Array]:
    """The weight of a mode, (n, 1), and of the slowest with all those below it, (n,).

    The latter is a geometric series. At order 1 it is 1, and the other modes have no weight.
    """
    spacing = math.log(2) / LEVELS
    sine = np.sin(np.pi * np.minimum(orders, 1 - orders)) / np.pi
    ratio = np.divide(sine, 1 - orders, out=np.ones_like(sine), where=orders < 1)
    return spacing * sine[:, None], ratio / special.exprel(-spacing * (1 - orders))


def _look_up(table: Array, levels: Array) -> Array:
    return table.take(levels.astype(np.intp) + REACH, axis=0, mode="clip")


@cache
def _tables(nodes: Nodes) -> tuple[Array, Array]:
    levels = np.arange(-REACH, REACH + 1.0)
    return _decay(nodes, levels), _moments(nodes, levels)


def _decay(nodes: Nodes, levels: Array) -> Array:
    """exp(−σx) at the nodes, with a row for each σ."""
    return np.exp(np.outer(-np.exp2(levels / LEVELS), nodes.points))


def _moments(nodes: Nodes, levels: Array) -> Array:
    """max(1, σ) ∫ exp(−σ(1 − x)) l_j(x) dx for the Lagrange basis l_j, with a row for each σ."""
    rates = np.exp2(np.clip(levels, -REACH, REACH) / LEVELS)[:, None]
    split = np.searchsorted(rates[:, 0], 1.5 * DECAYED)
    slow, fast = rates[:split], rates[split:]
    (ages, basis), (delays, weights) = _quadratures(nodes)
    whole = np.maximum(slow, 1) * (np.exp(-slow * ages) @ basis)
    return np.vstack([whole, weights @ lagrange(nodes.points, 1 - delays / fast)])


@cache
def _quadratures(nodes: Nodes) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """Gauss-Legendre panels in 1 − x with the weighted basis, and Gauss-Laguerre for large σ.

    Rules of a few points on several panels have weights that are right to the last digit or two.
    """
    count = len(nodes.points)
    x, weights = np.polynomial.legendre.leggauss(count)
    edges = np.array([0, 1 / 16, 1 / 4, 1 / 2, 1])
    halves = np.diff(edges)[:, None] / 2
    ages = (edges[:-1, None] + halves * (x + 1)).ravel()
    basis = (halves * weights).reshape(-1, 1) * lagrange(nodes.points, 1 - ages)
    return (ages, basis), special.roots_laguerre(count // 2 + 1)

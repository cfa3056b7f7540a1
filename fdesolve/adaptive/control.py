"""The error of a step, and the size of the next."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.nodes import Nodes
from fdesolve.adaptive.tolerance import EPS, NEGLIGIBLE
from fdesolve.maths.arrays import Array

# The fraction of its tolerance that the next step aims for; errors vary widely between steps.
AIM = 0.05
# The last Legendre coefficients of a smooth y are below this fraction of the middle ones.
ROUGH = 0.03
# Rounding alone leaves this much, relative to y, in the estimate.
ROUNDING = 8 * EPS
# A step is at most this many times the time since the last breakpoint, so that its first node
# is near enough to see what happened there.
LONGEST_RATIO = 32.0
# Bounds on the change of the convergence factor ρ, which is about the inverse change of h.
MOST_GROWTH, MOST_SHRINKAGE = 4.0, 5.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each component's error on a step, and how slowly its Legendre series decays (0 to 1)."""

    error: Array
    roughness: Array


def series_error(nodes: Nodes, start: Array, values: Array, mismatch: Array) -> Estimate:
    """From the last two coefficients of y, and the effect of a jump in f before the first node."""
    series = np.abs((values - start[:, None]) @ nodes.closed_to_legendre[1:])
    middle = len(nodes.points) // 2
    error = series[:, -1] + series[:, -2] + mismatch
    roughness = error / (series[:, middle - 1] + series[:, middle] + NEGLIGIBLE)
    rounding = ROUNDING * np.abs(values).max(axis=1)
    return Estimate(np.maximum(error - rounding, 0), np.minimum(roughness, 1))


def opening_error(powers: Array, start: Array, values: Array) -> Estimate:
    """On the step from t0 or a breakpoint: how far y − y(0) is from a multiple of x^a.

    `powers` is x^a at the nodes. For a small order, most of that gap lies before the first node.
    """
    rises = values - start[:, None]
    gap = np.abs(rises - powers * rises[:, -1:]).max(axis=1)
    gap = np.maximum(gap - ROUNDING * np.abs(values).max(axis=1), 0)
    return Estimate(gap * np.maximum(1, 0.25 / (1 - powers[:, 0] + EPS)), np.ones_like(gap))


def next_opening(h: float, excess: float, order: float) -> float:
    """A shorter opening step, for an error that goes like h^(2a)."""
    return h * min(0.25, (0.3 / excess) ** (1 / min(2 * order, 1)))


def next_step(h: float, before: float, after: float, excess: float, degree: int) -> float:
    """The step to take `after` the last breakpoint, given one taken `before`, and its error.

    With a singularity at the breakpoint, the error goes like ρ^(−degree), where ρ is the size of
    the Bernstein ellipse that reaches it. That gives geometric steps near the breakpoint, and
    far from it, where ρ is inverse to h, the usual control.
    """
    if before == 0:
        return 4 * h
    ratio = h / before
    rho = (math.sqrt(1 + ratio) + 1) ** 2 / ratio
    rho *= min(max((excess / AIM) ** (1 / degree), 1 / MOST_GROWTH), MOST_SHRINKAGE)
    return after * min(4 / (rho - 2 + 1 / rho) if rho > 1.1 else math.inf, LONGEST_RATIO)

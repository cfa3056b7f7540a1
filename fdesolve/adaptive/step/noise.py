"""How much of a step's error is noise, from rounding or from f, which no shorter step removes.

The noise of f is read from differences over points too close for a smooth f to show in them, as
in Moré and Wild's ECnoise.
"""

import math
from collections import deque

import numpy as np

from fdesolve.adaptive.newton.iteration import Newton, Stages
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.step.trial import Sampler
from fdesolve.adaptive.tolerance import NEGLIGIBLE
from fdesolve.maths.arrays import EPS, Array

# The sums of a step leave up to this much, relative to y, in its error estimate.
ROUNDING = 10 * EPS
# An error within this many times the measured noise is not the step's fault.
NOISE_FACTOR = 4.0
# Over this share of the gap between nodes, the fourth difference of a smooth f is below rounding.
SPACING = 5e-4
# On a step of more floats than this, at most one node can touch a jump or a singularity.
SEPARATE = 2**12
# f itself is to blame for noise of this many times what the rounding of t and y explains.
UNEXPLAINED = 1e3
# This many jumps are the stairs of a rounded f, if their height relative to f is below TALLEST
# and, times the share of the interval that they take, below STAIRS. They count as noise for REACH
# times as long, or for as long as the solve has lasted.
CROWD, TALLEST, STAIRS, REACH = 8, 0.1, 3e-6, 1e4


class Noise:
    """`levels` holds the noise of h^a f and of y as last measured, or zeros, of shape (2, n).

    `relative` is the noise of f over its size, where f is to blame, and otherwise 0.
    """

    def __init__(self, collocation: Collocation, sampler: Sampler, newton: Newton, n: int) -> None:
        self._collocation, self._sampler, self._newton = collocation, sampler, newton
        self._silence = self.levels = np.zeros((2, n))
        self.relative = 0.0
        self._jumps: deque[tuple[float, Array]] = deque(maxlen=CROWD)
        self._stairs, self._sizes, self._stairs_until = np.zeros(n), np.zeros(n), -math.inf

    @property
    def is_present(self) -> bool:
        return self.levels is not self._silence or self._sampler.clock.now < self._stairs_until

    def forget(self) -> None:
        self.levels, self.relative = self._silence, 0.0

    def measure(self, stages: Stages, bulk: Array) -> Array:
        """How far Y moves, (n,), by the noise of t, Y, f and the past, whose terms are `bulk`."""
        collocation = self._collocation
        jitter = stages.h**collocation.orders * self._jitter(stages)
        zigzag = np.where(np.arange(len(stages.times)) % 2, -1.0, 1.0)
        # The long sums of the memory are off by a few units; unequal ones, which f cannot cancel.
        uneven = 3 + np.sin(2.0 * np.arange(len(bulk)))
        pushes = (
            collocation.integrate(jitter * zigzag),
            collocation.integrate(jitter),
            EPS * (uneven * bulk)[:, None] * zigzag,
        )
        moves = sum(np.abs(self._newton.respond(push)).max(axis=1) for push in pushes)
        self.levels = np.array([jitter.max(axis=1), moves])
        return self.levels[1]

    def note_jump(self, time: float, heights: Array, sizes: Array, problem: Problem) -> None:
        """f, whose components have these sizes, was found to jump."""
        self._jumps.append((time, heights))
        self._sizes = np.maximum(self._sizes, sizes)
        extent = float(np.ptp([time for time, _ in self._jumps]))
        height = np.max([heights for _, heights in self._jumps], axis=0)
        relative = (height / (self._sizes + NEGLIGIBLE)).max()
        crowded = len(self._jumps) == CROWD and relative * extent < STAIRS * problem.span
        if crowded and relative < TALLEST:
            self._stairs = height
            self._stairs_until = time + max(REACH * extent, time - problem.start)
            self._jumps.clear()

    def _jitter(self, stages: Stages) -> Array:
        """The uncertainty of f at the nodes: from one float of t, of y, and from within f."""
        times, values, clock = stages.times, stages.values, self._sampler.clock
        nudges = SPACING * np.arange(5)[:, None]
        gaps = stages.h * np.diff(self._collocation.nodes.points, prepend=0)
        tangent = np.diff(values, axis=1, prepend=stages.start[:, None])
        t = np.append(clock.confine(times - gaps * nudges), clock.neighbours(times))
        y = values[:, None] - tangent[:, None] * np.append(nudges, 0)[:, None]
        y[:, 5] = np.nextafter(values, np.copysign(np.inf, tangent))
        f = self._sampler.at(stages, t, y.reshape(len(y), -1)).reshape(y.shape)
        jitter = np.abs(f[:, 5] - f[:, 0]) + np.abs(np.diff(f[:, :5], 4, axis=1)[:, 0]) / 8
        jitter[~np.isfinite(jitter)] = 0
        if stages.h > SEPARATE * math.ulp(clock.now):
            jitter = np.minimum(jitter, 2 * np.sort(jitter, axis=1)[:, -2:-1])
        if clock.now < self._stairs_until:
            jitter = np.maximum(jitter, self._stairs[:, None])
        sizes = np.nan_to_num(np.abs(f[:, 0]))
        rounding = EPS * (sizes + self._newton.magnitude(stages.sizes)[:, None])
        largest, level = sizes.max(axis=1), jitter.max(axis=1)
        explained = rounding.max(axis=1) + largest * math.ulp(clock.now) / stages.h
        blamed = (level > UNEXPLAINED * explained) | (clock.now < self._stairs_until)
        self.relative = float(
            np.max(level / (largest + level + NEGLIGIBLE), where=blamed, initial=0)
        )
        return jitter + rounding

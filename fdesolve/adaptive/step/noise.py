"""How much of a step's error is noise, from rounding or from f, which no shorter step removes.

The noise of f is read from differences over points too close for a smooth f to show in them, as
in Moré and Wild's ECnoise. A rounded f is a staircase, and such points may all be on one stair.
So the stairs are also known by their effect: a run of rough steps, or a crowd of small jumps.
"""

import math
from collections import deque

import numpy as np

from fdesolve.adaptive.newton.matrix import Matrix
from fdesolve.adaptive.newton.stages import Stages
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.step.trial import Sampler
from fdesolve.adaptive.tolerance import NEGLIGIBLE
from fdesolve.maths.arrays import EPS, Array

# Over this share of the gap between nodes, the fourth difference of a smooth f is below rounding.
SPACING = 5e-4
# On a step of more floats than this, at most one node can touch a jump or a singularity.
SEPARATE = 2**12
# f itself is to blame for noise of this many times what the rounding of t and y explains.
UNEXPLAINED = 1e3
# Stairs are lower than this, relative to the size of f over the interval.
TALLEST = 0.1
# Stairs are assumed when rough steps have outnumbered smooth ones by this many.
RUN = 16
# The share of a stair's effect that shows in the error estimate.
TRACE = 0.1
# This many jumps are stairs, if their relative height times their share of the interval is below
# STAIRS. They count as noise for REACH times as long, or LINGER times the time since the start.
CROWD, STAIRS, REACH, LINGER = 12, 4e-6, 1e4, 10


class Noise:
    """`levels` holds the noise of h^a f and of y as last measured, or zeros, of shape (2, n).

    `relative` is the noise of f over its size, where f is to blame, and otherwise 0.
    """

    def __init__(
        self, problem: Problem, collocation: Collocation, sampler: Sampler, matrix: Matrix
    ) -> None:
        self._problem, self._collocation = problem, collocation
        self._sampler, self._matrix, self._clock = sampler, matrix, sampler.clock
        self._silence = self.levels = np.zeros((2, len(problem.initial)))
        self._jumps: deque[tuple[float, Array]] = deque(maxlen=CROWD)
        self._stairs = self._sizes = self._silence[0]
        self.relative, self._run, self._stairs_until = 0.0, 0, -math.inf

    @property
    def is_present(self) -> bool:
        return self.levels is not self._silence or self._clock.now < self._stairs_until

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
        moves = sum(np.abs(self._matrix.respond(push)).max(axis=1) for push in pushes)
        self.levels = np.array([jitter.max(axis=1), moves])
        return self.levels[1]

    def note_step(self, stages: Stages, unexplained: Array) -> None:
        """A step is kept, with this rough error that is neither negligible nor known noise."""
        self._run = max(self._run + (1 if unexplained.any() else -1), 0)
        # With the user's Jacobian, that is the likelier cause.
        if self._run >= RUN and self._problem.jac is None:
            self._run, scale = 0, stages.h ** self._collocation.orders[:, 0]
            heights = (unexplained / scale + self._matrix.magnitude(unexplained)) / TRACE
            if self._height(stages, heights) < TALLEST:
                self._assume_stairs(heights, 0.0)

    def note_jump(self, stages: Stages, time: float, heights: Array, solved: bool) -> None:
        """f was found to jump. The same jump counts again only if Newton's method fails on it."""
        if not (solved and self._jumps and self._clock.now < self._jumps[-1][0]):
            self._jumps.append((time, heights))
        if len(self._jumps) == CROWD:
            times, recent = zip(*self._jumps, strict=True)
            heights, extent = np.max(recent, axis=0), max(times) - min(times)
            height = self._height(stages, heights)
            if height < TALLEST and height * extent < STAIRS * self._problem.span:
                self._assume_stairs(heights, extent)

    def _height(self, stages: Stages, heights: Array) -> float:
        """Relative to the size of f, which is sampled over the interval as it may start small."""
        times = self._problem.start + self._problem.span * (np.arange(8) + 0.5**0.5) / 8
        f = np.abs(self._sampler.at(stages, times, stages.start[:, None].repeat(8, axis=1)))
        self._sizes = np.maximum(self._sizes, f.max(axis=1, where=np.isfinite(f), initial=0))
        return float((heights / (self._sizes + NEGLIGIBLE)).max())

    def _assume_stairs(self, heights: Array, extent: float) -> None:
        now = self._clock.now
        self._stairs, self._stairs_until = (
            heights,
            now + max(REACH * extent, LINGER * (now - self._problem.start)),
        )
        self._jumps.clear()

    def _stencil(self, stages: Stages) -> Array:
        """f, of shape (n, 6, p), at five even points up to each node, and one float from it."""
        times, values, clock = stages.times, stages.values, self._clock
        nudges = SPACING * np.arange(5)[:, None]
        gaps = stages.h * np.diff(self._collocation.nodes.points, prepend=0)
        tangent = np.diff(values, axis=1, prepend=stages.start[:, None])
        t = np.append(clock.confine(times - gaps * nudges), clock.neighbours(times))
        y = values[:, None] - tangent[:, None] * np.append(nudges, 0)[:, None]
        y[:, 5] = np.nextafter(values, np.copysign(np.inf, tangent))
        return self._sampler.at(stages, t, y.reshape(len(y), -1)).reshape(y.shape)

    def _jitter(self, stages: Stages) -> Array:
        """The uncertainty of f at the nodes: from one float of t and of y, and from within f."""
        f, now = self._stencil(stages), self._clock.now
        jitter = np.abs(f[:, 5] - f[:, 0]) + np.abs(np.diff(f[:, :5], 4, axis=1)[:, 0]) / 8
        jitter[~np.isfinite(jitter)] = 0
        if stages.h > SEPARATE * math.ulp(now):
            jitter = np.minimum(jitter, 2 * np.sort(jitter, axis=1)[:, -2:-1])
        stairs = self._stairs * (now < self._stairs_until)
        jitter, sizes = np.maximum(jitter, stairs[:, None]), np.fmax(np.abs(f[:, 0]), 0)
        rounding = EPS * (sizes + self._matrix.magnitude(stages.sizes)[:, None])
        largest, level = sizes.max(axis=1), jitter.max(axis=1)
        self._sizes = np.maximum(self._sizes, largest)
        explained = rounding.max(axis=1) + largest * math.ulp(now) / stages.h
        blamed = (level > UNEXPLAINED * explained) | (stairs > 0)
        shares = level / (largest + level + NEGLIGIBLE)
        self.relative = float(shares.max(where=blamed, initial=0))
        return jitter + rounding

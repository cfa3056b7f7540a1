"""How much of a step's error is rounding, which no shorter step would remove."""

import math

import numpy as np

from fdesolve.adaptive.clock import Clock
from fdesolve.adaptive.collocation import Collocation, Stages
from fdesolve.adaptive.field import Field
from fdesolve.maths.arrays import EPS, Array

# Over this fraction of a resolved step, the fourth difference of a smooth f is below rounding.
NUDGE = 1e-5
# On a step of more floats than this, at most one node can touch a jump or a singularity.
SEPARATE = 2**12


def measure_noise(stages: Stages, bulk: Array, solver: Collocation, clock: Clock) -> Array:
    """How far Y moves, (n,), when t, Y, f and the past, with terms of size `bulk`, are rounded."""
    jitter = _jitter(stages, solver.points, solver.field, clock)
    jitter += EPS * np.abs(solver.jacobian[:, :, -1]) @ np.abs(stages.values)
    zigzag = np.where(np.arange(len(stages.times)) % 2, -1.0, 1.0)
    # The long sums of the memory are off by a few units; unequal ones, which f cannot cancel.
    uneven = 3 + np.sin(2.0 * np.arange(len(bulk)))
    pushes = (
        solver.integrate(stages.h, jitter * zigzag),
        solver.integrate(stages.h, jitter),
        EPS * (uneven * bulk)[:, None] * zigzag,
    )
    return np.abs([solver.respond(push) for push in pushes]).max(axis=2).sum(axis=0)


def _jitter(stages: Stages, points: Array, field: Field, clock: Clock) -> Array:
    """The uncertainty of f at the nodes: from one float of t, and from cancellation within f."""
    times, values = stages.times, stages.values
    nudges = NUDGE * np.arange(5)
    tangent = np.gradient(values, points, axis=1)
    t = [*clock.confine(times - stages.h * nudges[:, None]), clock.neighbours(times)]
    y = [*(values - tangent * nudge for nudge in nudges), values]
    f = field(np.hstack(t), np.hstack(y)).reshape(len(values), len(t), -1)
    jitter = np.abs(f[:, 5] - f[:, 0]) + np.abs(np.diff(f[:, :5], 4, axis=1)[:, 0]) / 8
    jitter = np.where(np.isfinite(jitter), jitter, 0) + EPS * np.abs(f[:, 0])
    if stages.h < SEPARATE * math.ulp(clock.now):
        return jitter
    return np.minimum(jitter, 2 * np.sort(jitter, axis=1)[:, -2:-1])

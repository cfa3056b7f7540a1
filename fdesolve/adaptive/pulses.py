"""The times at which long steps are checked for a pulse between their nodes."""

import math

import numpy as np

from fdesolve.adaptive.clock import SAME_PLACE, Clock, is_resolved
from fdesolve.adaptive.collocation import Collocation
from fdesolve.adaptive.nodes import lagrange, radau
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.trial import Trial
from fdesolve.maths.arrays import Array

# A pulse is a defect of this many times what the error of the step explains.
PROMINENCE = 30.0
# Distances from a breakpoint, as shares of the step that lands on it. Most are even, so that the
# median defect is that of the step at large.
APPROACH = np.append(np.arange(1, 32) / 32, 10 ** np.linspace(-2, -12, 21))


class Probes:
    """Even over the interval; geometric over its first hundredth and up to each breakpoint."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        count = settings.probes
        even = (np.arange(count) + 0.5**0.5) / count
        early = 10 ** np.linspace(-7, -2, count // 4)
        self._times = problem.start + problem.span * np.sort(np.append(even, early))
        self._orders, self._nodes = problem.orders, radau(settings.nodes)
        self._end, self._span = problem.end, problem.span

    def find_pulse(self, trial: Trial, clock: Clock, collocation: Collocation) -> bool:
        """Whether f departs from its interpolant, or is NaN, on a step that spans many probes."""
        nodes, h = self._nodes, trial.stages.h
        times = self._on_step(clock, h)
        if len(times) < len(nodes.points) // 2:
            return False
        times = clock.confine(times)
        basis = lagrange(nodes.points, ((times - clock.now) - clock.residue) / h).T
        scale = h**self._orders
        f = collocation.field(times, trial.stages.values @ basis)
        defects = np.abs(scale[:, None] * f - trial.slopes @ basis)
        errors = trial.series.tail + trial.allowed
        explained = errors + scale * (np.abs(collocation.jacobian).max(axis=2) @ errors)
        explained += np.abs(trial.slopes @ nodes.to_legendre[:, -2:]).sum(axis=1)
        explained += np.sort(defects, axis=1)[:, len(times) // 2]
        return not (defects <= PROMINENCE * explained[:, None]).all()

    def _on_step(self, clock: Clock, h: float) -> Array:
        first, last = self._times.searchsorted((clock.now, clock.now + h))
        lands = h >= clock.remaining and clock.stop < self._end
        if not lands or not is_resolved(h, clock.now, self._span):
            return self._times[first:last]
        gaps = h * APPROACH
        approach = clock.stop - gaps[gaps > SAME_PLACE * math.ulp(clock.stop)]
        return np.append(self._times[first:last], approach)

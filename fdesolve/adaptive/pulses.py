"""A fixed set of times at which long steps are checked for a pulse between their nodes."""

import numpy as np

from fdesolve.adaptive.clock import Clock
from fdesolve.adaptive.collocation import Collocation
from fdesolve.adaptive.nodes import lagrange, radau
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.trial import Trial

# A pulse is a defect of this many times what the error of the step explains.
PROMINENCE = 30.0


class Probes:
    """Even over the interval, and geometric over its first hundredth."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        count = settings.probes
        even = (np.arange(count) + 0.5**0.5) / count
        early = 10 ** np.linspace(-7, -2, count // 4)
        self._times = problem.start + problem.span * np.sort(np.append(even, early))
        self._orders, self._nodes = problem.orders, radau(settings.nodes)

    def find_pulse(self, trial: Trial, clock: Clock, collocation: Collocation) -> bool:
        """Whether f departs from its interpolant, or is NaN, on a step that spans many probes."""
        nodes, h = self._nodes, trial.stages.h
        first, last = self._times.searchsorted((clock.now, clock.now + h))
        if last - first < len(nodes.points) // 2:
            return False
        times = clock.confine(self._times[first:last])
        basis = lagrange(nodes.points, ((times - clock.now) - clock.residue) / h).T
        scale = h**self._orders
        f = collocation.field(times, trial.stages.values @ basis)
        defects = np.abs(scale[:, None] * f - trial.slopes @ basis)
        errors = trial.series.tail + trial.allowed
        explained = errors + scale * (np.abs(collocation.jacobian).max(axis=2) @ errors)
        explained += np.abs(trial.slopes @ nodes.to_legendre[:, -2:]).sum(axis=1)
        explained += np.sort(defects, axis=1)[:, len(times) // 2]
        return not (defects <= PROMINENCE * explained[:, None]).all()

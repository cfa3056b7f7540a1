"""How the errors of the steps propagate: the variational equation, driven by those errors.

It reuses each step's Newton matrix, and errs on the large side.
"""

import math

import numpy as np

from fdesolve.adaptive.delays import Past
from fdesolve.adaptive.dense import Curve, Piece
from fdesolve.adaptive.newton.iteration import Newton, Stages
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.step.trial import Sampler, Trial
from fdesolve.adaptive.tolerance import NEGLIGIBLE
from fdesolve.maths.arrays import EPS, Array

# Of a smooth step's error, at most this share outlasts the step: the rest cancels, as Radau
# quadrature has twice the degree of the interpolation.
LASTING = 0.01


class Propagation:
    """The propagated error. `values` and `slopes` are those at the nodes of the step last tried."""

    def __init__(
        self, problem: Problem, collocation: Collocation, sampler: Sampler, newton: Newton
    ) -> None:
        self._problem, self._collocation = problem, collocation
        self._sampler, self._newton = sampler, newton
        self._start = self.values = self.slopes = np.zeros((len(problem.initial), 1))
        self._curve = Curve(collocation.nodes, problem.start, np.zeros(problem.count))
        self._past = Past(problem, self._curve, lambda t: np.zeros((problem.count, len(t))))

    def advance(self, trial: Trial, past: Array, bulk: Array) -> float:
        """Solve the step, always pushed away from 0; return the growth over its second half."""
        stages, error = trial.stages, trial.error
        # Nothing is rounded at an exact equilibrium, however unstable.
        rounding = EPS * (stages.sizes + bulk) if trial.slopes.any() else 0
        roughness = np.minimum(error.tail / (error.middle + NEGLIGIBLE), 1)
        local = rounding + stages.leftover + error.tail * np.maximum(roughness, LASTING)
        pushed = past + np.copysign(local[:, None], self._start) * self._collocation.powers
        if self._problem.delays.size:
            self.values = self._start + self._newton.respond(pushed + self._delayed(trial))
        else:
            self.values = self._newton.respond(pushed)
        self.slopes = self._collocation.differentiate(self.values - past)
        sizes = (np.abs(self.values) / trial.allowed[:, None]).max(axis=0).tolist()
        growth = sizes[-1] / (max(sizes[: len(sizes) // 2 + 1]) + NEGLIGIBLE)
        return growth if math.isfinite(growth) else 1.0

    def accept(self, trial: Trial) -> Array:
        """Keep the step last tried, and return the likely global error of each wanted component."""
        count, clock = self._problem.count, self._sampler.clock
        if self._problem.delays.size:
            parts = np.ones(count), self._start[:count, 0], self.values[:count]
            self._curve.append(Piece(clock.origin, clock.elapsed, trial.stages.h, *parts), math.inf)
        self._start = self.values[:, -1:]
        return np.abs(self.values[:count]).max(axis=1) + trial.error.tail[:count]

    def _delayed(self, trial: Trial) -> Array:
        """The residual if the error kept its starting value, by a directional difference of f."""
        stages: Stages = trial.stages
        lagged = stages.lags(stages.values)
        errors = self._past.lags(stages.times, self._sampler.clock, stages.h).known
        assert lagged is not None
        assert errors is not None
        count, units = self._problem.count, EPS**0.5 * stages.sizes + trial.allowed
        largest = np.abs(self._start[:, 0])
        largest[:count] = np.maximum(largest[:count], np.abs(errors).max(axis=(0, 2)))
        size = (largest / units).max()
        if not 0 < size < math.inf:
            return -self._start
        y = np.hstack([stages.values, stages.values + self._start / size])
        lags = np.concatenate([lagged, lagged + errors / size], axis=2)
        f, moved = np.hsplit(self._sampler.rhs(np.tile(stages.times, 2), y, lags), 2)
        change = np.where(np.isfinite(moved - f), moved - f, 0) * size
        return (
            self._collocation.integrate(stages.h**self._collocation.orders * change) - self._start
        )

"""How the errors of the steps propagate: the variational equation, driven by those errors.

It reuses each step's Newton matrix, and errs on the large side, as all errors push one way.
"""

import math

import numpy as np

from fdesolve.adaptive.delays import Past
from fdesolve.adaptive.dense import Curve, Piece
from fdesolve.adaptive.newton.matrix import ABOVE_NOISE, Matrix
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.step.trial import Sampler, Trial
from fdesolve.adaptive.tolerance import NEGLIGIBLE
from fdesolve.maths.arrays import EPS, Array

# Of a smooth step's error, at most this share outlasts the step: the rest cancels, as Radau
# quadrature has twice the degree of the interpolation.
LASTING = 0.01
# Newton's matrix is off by about its rate of convergence, which on a limit cycle would pass for
# exponential growth. So the propagated error is corrected to this relative accuracy, for as long as
# it MATTERS: while it is between these multiples of the step's tolerance.
ACCURATE, MOST_CORRECTIONS, MATTERS = 1e-5, 8, (0.1, 1e10)


class Propagation:
    """The propagated error. `values` and `slopes` are those at the nodes of the step last tried.

    `rounded` is the share of it that comes from rounding, which no tolerance would reduce.
    """

    def __init__(
        self, problem: Problem, collocation: Collocation, sampler: Sampler, matrix: Matrix
    ) -> None:
        self._problem, self._collocation = problem, collocation
        self._sampler, self._matrix = sampler, matrix
        self._start = self.values = self.slopes = np.zeros((len(problem.initial), 1))
        self._pushes, self.rounded = (self._start, self._start), 0.0
        self._curve = Curve(collocation.nodes, problem.start, np.zeros(problem.count))
        self._past = Past(problem, self._curve, lambda t: np.zeros((problem.count, len(t))))

    def advance(self, trial: Trial, past: Array, bulk: Array) -> float:
        """Solve the step, always pushed away from 0; return the growth over its second half."""
        stages, error = trial.stages, trial.error
        # Nothing is rounded at an exact equilibrium, however unstable.
        rounding = EPS * (stages.sizes + bulk) * trial.slopes.any()
        roughness = np.minimum(error.tail / (error.middle + NEGLIGIBLE), 1)
        local = rounding + stages.leftover + error.tail * np.maximum(roughness, LASTING)
        self._pushes = rounding / trial.allowed, local / trial.allowed
        pushed = past + np.copysign(local[:, None], self._start) * self._collocation.powers
        self.values = self._matrix.respond(pushed)
        matters = MATTERS[0] < (np.abs(self._start[:, 0]) / trial.allowed).max() < MATTERS[1]
        if self._problem.delays.size or matters:
            self._refine(trial, pushed)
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
        rounding, local = (push.max() for push in self._pushes)
        carried = (np.abs(self._start[:, 0]) / trial.allowed).max()
        if 0 < carried + local < math.inf:
            self.rounded = float((self.rounded * carried + rounding) / (carried + local))
        self._start = self.values[:, -1:]
        return np.abs(self.values[:count]).max(axis=1) + trial.error.tail[:count]

    def _refine(self, trial: Trial, pushed: Array) -> None:
        """Correct `values` by their defect, with differences of f in their direction."""
        stages, rhs, matrix = trial.stages, self._sampler.rhs, self._matrix
        lags, lagged = self._past.lags(stages.times, self._sampler.clock, stages.h), None
        y, scale = stages.values, stages.h**self._collocation.orders
        units = (EPS**0.5 * stages.sizes + trial.allowed + ABOVE_NOISE * stages.noise[1])[:, None]
        f, previous = rhs(stages.times, y, base := stages.lags(y)), math.inf
        for count in range(MOST_CORRECTIONS):
            size = (np.abs(self.values) / units).max()
            if base is not None and (errors := lags(self.values)) is not None:
                size = max(size, (np.abs(errors) / units[: self._problem.count]).max())
                lagged = base + errors / size
            if not 0 < size < math.inf:
                return
            slopes = scale * size * (rhs(stages.times, y + self.values / size, lagged) - f)
            residuals = pushed + self._collocation.integrate(slopes) - self.values
            change = matrix.respond(residuals)
            latest = (np.abs(change) / units).max() / size
            if count == 0 and latest > 0.5 and not (matrix.is_constant or matrix.age == 0):
                # Where y is at rest, Newton's method does not notice an outdated Jacobian.
                matrix.is_stale = True
                matrix.update(stages, f, scale, trial.allowed)
                self.values = matrix.respond(pushed)
                continue
            if not latest < previous:
                return
            self.values, previous = self.values + change, latest
            if latest < ACCURATE:
                return

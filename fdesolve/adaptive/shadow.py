"""A cheap sign of ill-conditioning: the linearised equation, pushed by the errors of the steps.

It reuses each step's Newton matrix. It errs on the large side, and only decides whether the
global error is worth measuring.
"""

import math

import numpy as np

from fdesolve.adaptive.collocation import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.tolerance import EPS, NEGLIGIBLE
from fdesolve.adaptive.trial import Trial
from fdesolve.maths.arrays import Array

# Of a smooth step's error, at most this fraction outlasts the step: the rest cancels, as Radau
# quadrature has twice the degree of the interpolation.
LASTING = 0.01
# The most that perturbations should grow over half a step. A far longer step would damp an
# unstable mode that is still below the tolerance, and lose it.
MOST_GAIN = 50.0


class Shadow:
    """Its values on the latest step, (n, p)."""

    def __init__(self, problem: Problem, powers: Array) -> None:
        self._count, self._tolerance, self._powers = problem.count, problem.tolerance, powers
        self._values = np.zeros_like(powers)

    def advance(self, trial: Trial, past: Array, constant: Array, solver: Collocation) -> Array:
        """Take the step, always pushed away from 0; return the slopes for the memory."""
        stages, series = trial.stages, trial.series
        rounding = EPS * (stages.sizes + np.abs(constant))
        lasting = series.tail * np.maximum(series.roughness, LASTING)
        push = np.copysign(rounding + stages.leftover + lasting, self._values[:, -1])
        self._values = solver.respond(past + push[:, None] * self._powers)
        return solver.slopes(self._values - past)

    def suspicion(self, trial: Trial) -> float:
        """The shadow and the step's own error, over the tolerance."""
        count = self._count
        error = np.abs(self._values[:count]).max(axis=1) + trial.series.tail[:count]
        ratio = float((error / self._tolerance.bound(trial.stages.sizes[:count])).max())
        return math.inf if math.isnan(ratio) else ratio

    def stretch(self) -> float:
        """How many times longer the next step may be."""
        sizes = np.abs(self._values)
        early = sizes[:, : sizes.shape[1] // 2 + 1].max(axis=1)
        gain = float((sizes[:, -1] / (early + NEGLIGIBLE)).max())
        return math.log(MOST_GAIN) / math.log(gain) if 8 < gain < math.inf else math.inf

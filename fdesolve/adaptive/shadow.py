"""A cheap sign of ill-conditioning: the linearised equation, pushed by the errors of the steps.

It reuses each step's Newton matrix. It errs on the large side, and only decides whether the
global error is worth measuring.
"""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.collocation import Collocation
from fdesolve.adaptive.tolerance import NEGLIGIBLE, Tolerance
from fdesolve.adaptive.trial import Trial
from fdesolve.maths.arrays import EPS, Array

# Of a smooth step's error, at most this fraction outlasts the step: the rest cancels, as Radau
# quadrature has twice the degree of the interpolation.
LASTING = 0.01
# Growth of the shadow over the second half of a step: what steps aim for, and what they are
# refused at. A far longer step would damp an unstable mode that is still below the tolerance.
AIMED_GAIN, MOST_GAIN = 14.0, 30.0


@dataclass(frozen=True, eq=False)
class Shadow:
    """Its values and slopes at the nodes of a step, each (n, p), and its growth there."""

    values: Array
    slopes: Array
    gain: float = 1.0

    def advance(self, trial: Trial, past: Array, bulk: Array, solver: Collocation) -> "Shadow":
        """The shadow on the next step, always pushed away from 0."""
        stages, series = trial.stages, trial.series
        rounding = EPS * (stages.sizes + bulk)
        lasting = series.tail * np.maximum(series.roughness, LASTING)
        push = np.copysign(rounding + stages.leftover + lasting, self.values[:, -1])
        values = solver.respond(past + push[:, None] * solver.powers)
        sizes = (np.abs(values) / trial.allowed[:, None]).max(axis=0).tolist()
        gain = sizes[-1] / (max(sizes[: len(sizes) // 2 + 1]) + NEGLIGIBLE)
        return Shadow(values, solver.slopes(values - past), gain if math.isfinite(gain) else 1.0)

    def suspicion(self, trial: Trial, tolerance: Tolerance) -> float:
        """The shadow and the step's own error, over the tolerance."""
        count = len(tolerance.atol)
        error = np.abs(self.values[:count]).max(axis=1) + trial.series.tail[:count]
        ratio = float((error / tolerance.bound(trial.stages.sizes[:count])).max())
        return math.inf if math.isnan(ratio) else ratio

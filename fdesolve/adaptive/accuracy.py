"""The global error, from a second pass that shares neither nodes, mesh nor rounding."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.clock import is_resolved
from fdesolve.adaptive.dense import Curve
from fdesolve.adaptive.field import Work
from fdesolve.adaptive.march import March
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.tolerance import EPS
from fdesolve.maths.arrays import Array

# Where on each step the passes are compared: errors peak near the start, and between nodes.
FRACTIONS = np.array([1e-30, 1e-9, 1e-4, 0.002, 0.015, 0.1, 0.23, 0.41, 0.5, 0.68, 0.87, 0.98, 1])
# The second pass has errors too, which may hide part of the first's.
CAUTION = 2.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """For each step compared: its ends, its error, and that error over the tolerance."""

    starts: Array
    ends: Array
    errors: Array
    excesses: Array

    @property
    def error(self) -> float:
        return float(self.errors.max())

    @property
    def excess(self) -> float:
        return float(self.excesses.max())


def compare(problem: Problem, settings: Settings, curve: Curve, work: Work) -> Comparison:
    """Solve again up to the end of `curve`. Where that pass fails, the error is infinite."""
    other = March(problem.until(curve.end, 4 * problem.max_steps), settings.rival(), work).curve()
    steps = zip(curve.widths.tolist(), curve.starts.tolist(), strict=True)
    kept = np.array([is_resolved(h, t, problem.span) for h, t in steps])
    kept[curve.widths.argmax()] = True
    starts, widths = curve.starts[kept, None], curve.widths[kept, None]
    times = np.minimum(starts + widths * FRACTIONS, curve.end)
    values, rivals = (c(times.ravel()).T.reshape(*times.shape, -1) for c in (curve, other))
    sizes = np.abs(values).max(axis=1)
    errors = CAUTION * np.abs(values - rivals).max(axis=1) + 2 * EPS * sizes
    errors[np.isnan(errors) | (times[:, -1:] > other.end)] = math.inf
    excesses = errors / problem.tolerance.bound(sizes)
    return Comparison(starts[:, 0], times[:, -1], errors.max(axis=1), excesses.max(axis=1))

"""The global error, from a second pass that shares neither nodes, mesh nor rounding."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fdesolve.adaptive.clock import is_resolved
from fdesolve.adaptive.dense import Curve
from fdesolve.adaptive.field import Work
from fdesolve.adaptive.march import March
from fdesolve.maths.arrays import EPS, Array

# Where on each step the passes are compared: errors peak near the start, and between nodes.
FRACTIONS = np.append([1e-30, 1e-12, 1e-6, 1e-4], np.sin(np.linspace(0, np.pi / 2, 48)[1:]) ** 2)
# The second pass has errors too, which may hide part of the first's.
CAUTION = 4.0
# Rounding that the passes may have in common, so that their difference does not show it.
SHARED_ROUNDING = 4 * EPS
# A shadow of this many times the tolerance calls for a third pass.
MAGNIFIED = 30.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """For each step compared: its ends, its error, and that error over the tolerance."""

    starts: Array
    ends: Array
    errors: Array
    excesses: Array

    @staticmethod
    def uniform(error: float) -> "Comparison":
        """The same error at all times."""
        return Comparison(*np.array([[-math.inf], [math.inf], [error], [error]]))

    def error_from(self, time: float) -> float:
        """The largest error at `time` or later."""
        return CAUTION * float(self.errors[self.ends >= min(time, self.ends[-1])].max())

    @property
    def excess(self) -> float:
        return float(self.excesses.max())


def compare(march: March, curve: Curve, work: Work) -> Comparison:
    """Solve again up to the end of `curve`. Where that fails, the error is infinite."""
    problem = march.problem
    steps = zip(curve.widths.tolist(), curve.starts.tolist(), strict=True)
    kept = np.array([is_resolved(h, t, problem.span) for h, t in steps])
    kept[curve.widths.argmax()] = True
    # Where errors are much magnified, one number decides each pass, and two may agree by chance.
    extras = (4, 2) if march.suspicion > MAGNIFIED and not march.forced else (4,)
    others = [_rival(march, extra, curve.end, work) for extra in extras]
    with np.errstate(all="ignore"):
        times = curve.starts[kept, None] + curve.widths[kept, None] * FRACTIONS
        times = np.minimum(times, curve.end)
        sizes, errors = np.transpose([_gaps(curve, others, row) for row in times], (1, 0, 2))
        excesses = errors / problem.tolerance.bound(sizes)
    return Comparison(curve.starts[kept], times[:, -1], errors.max(axis=1), excesses.max(axis=1))


def _rival(march: March, extra_nodes: int, end: float, work: Work) -> Curve:
    """From a tighter pass or, if f is too rough for that, one that merely differs."""
    settings = march.settings.rival(extra_nodes)
    other = march.again(settings, end, work)
    if other.failure:
        other = march.again(replace(settings, share=march.settings.share), end, work)
    return other.curve()


def _gaps(curve: Curve, others: list[Curve], times: Array) -> tuple[Array, Array]:
    """The size of each component at `times`, and its greatest difference from the others."""
    values = curve(times)
    sizes = np.abs(values).max(axis=1)
    if any(other.end < times[-1] for other in others):
        return sizes, np.full_like(sizes, math.inf)
    gaps = np.max([np.abs(values - other(times)) for other in others], axis=(0, 2))
    return sizes, np.where(np.isnan(gaps), math.inf, gaps + SHARED_ROUNDING * sizes)

"""`mittag_leffler` against pymittagleffler, on the same points."""

from collections.abc import Iterator

import numpy as np
import pymittagleffler

from benchmarks.harness import Figure, best_times
from fdesolve.maths.mittag_leffler import mittag_leffler

POINTS = 100_000
# The interval of z, the values of α, and the least speed-up wanted at the worst of them.
COMPARISONS = (
    ((-50, 0), (0.1, 0.5, 0.9, 0.99), 3.0),
    ((0, 3), (0.3, 0.5, 0.9), 1.0),
    ((-50, 0), (1.5,), 1.0),
)


def measure() -> Iterator[Figure]:
    for (start, end), alphas, least in COMPARISONS:
        z = np.linspace(start, end, POINTS)
        times = {alpha: _times(z, alpha) for alpha in alphas}
        worst = min(alphas, key=lambda alpha: times[alpha][1] / times[alpha][0])
        ours, theirs = times[worst]
        yield Figure(
            f"mittag_leffler, speed-up over pymittagleffler: z in [{start}, {end}], "
            f"α = {', '.join(map(str, alphas))}",
            theirs / ours,
            at_least=least,
            detail=f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms at α = {worst}",
        )


def _times(z: np.ndarray, alpha: float) -> list[float]:
    return best_times(
        lambda: mittag_leffler(z, alpha),
        lambda: pymittagleffler.mittag_leffler(z, alpha, 1.0),
        repeats=3,
    )

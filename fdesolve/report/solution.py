"""y(t) as a table, with as many digits as its error estimate supports."""

import math

import numpy as np

from fdesolve.report.table import Group, Table
from fdesolve.study.trajectory import Trajectory

_FEWEST_DIGITS, _MOST_DIGITS = 4, 15


def solution_table(trajectory: Trajectory) -> Table:
    rows = [
        [f"{t:.12g}", *(_digits(value, trajectory.error_estimate) for value in values)]
        for t, values in zip(trajectory.t, trajectory.y.T, strict=True)
    ]
    estimate = trajectory.error_estimate
    notes = [
        f"Estimated global error: {f'{estimate:.1e}' if np.isfinite(estimate) else 'unknown'}."
    ]
    notes += [f"Warning: {warning.rstrip('.')}." for warning in trajectory.warnings]
    if trajectory.failure:
        notes.append(f"Failed: {trajectory.failure.rstrip('.')}.")
    title = ": ".join(filter(None, [trajectory.title, trajectory.label]))
    return Table(title, [Group("", ["t", *trajectory.variables], rows)], notes)


def _digits(value: float, error: float) -> str:
    """The value down to the decimal place above the error's."""
    digits = _MOST_DIGITS if error == 0 else _FEWEST_DIGITS
    if value and 0 < error < math.inf:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return (
        f"{value:#.{min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS)}g}".rstrip(".") if value else "0"
    )

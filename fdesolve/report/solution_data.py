"""Solutions as JSON and CSV."""

from collections.abc import Sequence

from fdesolve.report.data import as_csv, as_json, finite, remarks
from fdesolve.study.trajectory import Trajectory


def trajectories_json(trajectories: Sequence[Trajectory]) -> str:
    return as_json(
        cases=[
            {
                "label": each.label,
                "parameters": each.parameters,
                "variables": each.variables,
                "t": each.t.tolist(),
                "y": each.y.tolist(),
                "error_estimate": finite(each.error_estimate),
                "warnings": each.warnings,
                "failure": each.failure,
            }
            for each in trajectories
        ]
    )


def trajectories_csv(trajectories: Sequence[Trajectory]) -> str:
    names = list(dict.fromkeys(name for each in trajectories for name in each.variables))
    lines = []
    for each in trajectories:
        tail = [finite(each.error_estimate), each.label, remarks(*each.warnings, each.failure)]
        for t, values in zip(each.t.tolist(), each.y.T.tolist(), strict=True):
            by_name = dict(zip(each.variables, values, strict=True))
            lines.append([t, *map(by_name.get, names), *tail])
    return as_csv(["t", *names, "error_estimate", "label", "remarks"], lines)

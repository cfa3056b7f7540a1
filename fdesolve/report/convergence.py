"""A study in the paper's layout, with notes that say what was measured."""

from collections.abc import Callable, Iterator, Sequence

from fdesolve.maths.rationals import show
from fdesolve.report.table import Group, Table
from fdesolve.study.labels import written
from fdesolve.study.results import CaseResult, Row, Study

_MARKS = {None: "", "round-off": " *", "reference": " †"}
_LEGEND = {
    "round-off": "* At the round-off floor: this error and its order say nothing of the scheme.",
    "reference": "† At the reference's own accuracy: the scheme's error may be smaller.",
}
_NORMS = {"max": "Max-norm error over all nodes of [0, {}]", "final": "Final-time error at T = {}"}


def by_steps(study: Study) -> bool:
    """Whether rows go by N rather than h: the user chose N, or the steps have no one size."""
    return any(case._by_steps or case.parameters["grading"] != 1 for case in study.cases)


def mesh_name(row: Row, steps: bool) -> str:
    return str(row.N) if steps else show(row.h)


def error_text(error: float | None) -> str:
    return "failed" if error is None else f"{error:.3e}"


def order_text(order: float | None) -> str:
    return "-" if order is None else f"{order:.4f}"


def convergence_table(study: Study) -> Table:
    steps = by_steps(study)
    rows = [row for case in study.cases for row in case.rows]
    if len({tuple(mesh_name(row, steps) for row in case.rows) for case in study.cases}) > 1:
        rows.sort(key=lambda row: row.N if steps else -row.h)
    meshes = list(dict.fromkeys(mesh_name(row, steps) for row in rows))
    groups = [Group("", ["N" if steps else "h"], [[mesh] for mesh in [*meshes, "expected"]])]
    for case in study.cases:
        cells = {mesh_name(row, steps): _cells(row) for row in case.rows}
        expected = "-" if case.expected_order is None else f"{case.expected_order:.5g}"
        body = [*(cells.get(mesh, ["", ""]) for mesh in meshes), ["", expected]]
        groups.append(Group(case.label, ["Error", "Order"], body))
    return Table(study.title, groups, list(_notes(study)), summary=True)


def _cells(row: Row) -> list[str]:
    return [error_text(row.error) + _MARKS[row.floor], order_text(row.order)]


def _notes(study: Study) -> Iterator[str]:
    for describe in (_measurement, _scheme, _start, _no_expectation, _troubles):
        yield from _grouped(study.cases, describe)
    floors = {row.floor for case in study.cases for row in case.rows}
    yield from (legend for floor, legend in _LEGEND.items() if floor in floors)
    if study.note:
        yield study.note


def _grouped(
    cases: Sequence[CaseResult], describe: Callable[[CaseResult], list[str]]
) -> Iterator[str]:
    """Each sentence once, with the numbers of the cases that it is about unless that is all."""
    owners: dict[str, list[str]] = {}
    for number, case in enumerate(cases, 1):
        for sentence in describe(case):
            owners.setdefault(sentence, []).append(str(number))
    for sentence, numbers in owners.items():
        which = f" (case{'s' * (len(numbers) > 1)} {', '.join(numbers)})"
        yield f"{sentence.rstrip('.')}{which if len(numbers) < len(cases) else ''}."


def _measurement(case: CaseResult) -> list[str]:
    norm = _NORMS[case.norm].format(show(case.parameters["T"]))
    return [f"{norm}, against {case.reference}"] if case.reference else []


def _scheme(case: CaseResult) -> list[str]:
    scheme, grading = case.parameters["scheme"], case.parameters["grading"]
    mesh = f" on a mesh of grading {grading:.4g}" if grading not in (1, "auto") else ""
    return [] if scheme in case.label.split(", ") and not mesh else [f"Scheme {scheme}{mesh}"]


def _start(case: CaseResult) -> list[str]:
    imposed = [f"u{n} = {written(value)}" for n, value in enumerate(case.parameters["start"], 1)]
    of = "y" if case.parameters["m"] == "none" else "the remainder"
    return [f"Imposed start of {of}: {', '.join(imposed)}"] if imposed else []


def _no_expectation(case: CaseResult) -> list[str]:
    unknown = case.expected_order is None and case.reference
    return ["No order is predicted with breakpoints or without a series at 0"] if unknown else []


def _troubles(case: CaseResult) -> list[str]:
    failure = [f"Failed: {case.failure}"] if case.failure else []
    return [*(f"Warning: {warning}" for warning in case.warnings), *failure]

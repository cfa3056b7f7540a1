"""Run the cases of a study, one after another or on an executor."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import replace

from fdesolve.errors import InputError
from fdesolve.schemes.marching import Progress, ignore
from fdesolve.study.case import Case
from fdesolve.study.labels import make_labels, make_title
from fdesolve.study.ladder import failed, meshes, run_case
from fdesolve.study.results import CaseResult, Study


def run_study(
    cases: Case | Iterable[Case], *, title: str | None = None, executor: Executor | None = None
) -> Study:
    """Measure the errors and orders of each case.

    A case that fails leaves the others standing: see its `failure`, and every case's `warnings`.
    With an `executor` the cases run on it; for a process pool, any functions in them must pickle.
    """
    chosen = list(cases) if isinstance(cases, Iterable) else [cases]
    if not chosen or not all(isinstance(case, Case) for case in chosen):
        raise InputError("run_study takes one or more Cases, as in run_study(Case(equation))")
    return assemble(chosen, run_cases(chosen, executor), title)


def run_cases(
    cases: Sequence[Case], executor: Executor | None, progress: Progress = ignore
) -> list[CaseResult]:
    if executor is None:
        return [run_case(case, progress) for case in cases]
    futures = {executor.submit(run_case, case): case for case in cases}
    for future in as_completed(futures):
        progress(sum(meshes(futures[future])))
    return [_outcome(future, case) for future, case in futures.items()]


def assemble(
    cases: Sequence[Case], results: Sequence[CaseResult], title: str | None, note: str = ""
) -> Study:
    """Label the results, and make them one table."""
    parameters = [{**result.parameters, "norm": result.norm} for result in results]
    labels = make_labels(parameters, [case._label for case in cases])
    labelled = (replace(result, label=label) for result, label in zip(results, labels, strict=True))
    return Study(make_title(parameters) if title is None else title, tuple(labelled), note)


def _outcome(future: Future[CaseResult], case: Case) -> CaseResult:
    error = future.exception()
    return future.result() if error is None else failed(case, error)

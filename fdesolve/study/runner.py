"""Run the cases of a study, one after another or on an executor."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import replace
from typing import Any

from fdesolve.equations.equation import Equation
from fdesolve.equations.parameters import equation_parameters
from fdesolve.errors import InputError, SolveError
from fdesolve.schemes.marching import Progress, ignore
from fdesolve.study.case import Case
from fdesolve.study.labels import make_labels, make_title
from fdesolve.study.ladder import failed, run_case, work
from fdesolve.study.reference import Shared, needs_solver, problem_of
from fdesolve.study.results import CaseResult, Study


def run_study(
    cases: Case | Iterable[Case], *, title: str | None = None, executor: Executor | None = None
) -> Study:
    """Measure the errors and orders of each case.

    Whatever goes wrong in a case, an exception in a function of yours included, ends that case
    alone: see its `failure`, and every case's `warnings`.
    With an `executor` the cases run on it; for a process pool, any functions in them must pickle.
    """
    chosen = list(cases) if isinstance(cases, Iterable) else [cases]
    if not chosen or not all(isinstance(case, Case) for case in chosen):
        raise InputError("run_study takes one or more Cases, as in run_study(Case(equation))")
    return assemble(chosen, run_cases(chosen, executor), title)


def run_cases(
    cases: Sequence[Case], executor: Executor | None, progress: Progress = ignore
) -> list[CaseResult]:
    results: dict[int, CaseResult] = {}
    groups = _by_problem(cases)
    if executor is None:
        for group in groups:
            shared = Shared(problem_of(cases[group[0]]))
            results |= {index: run_case(cases[index], shared, progress) for index in group}
    else:
        for index, outcome in _outcomes(cases, groups, executor):
            lost = isinstance(outcome, BaseException)
            results[index] = failed(cases[index], outcome) if lost else outcome
            progress(work(cases[index]))
    return [results[index] for index in range(len(cases))]


def assemble(cases: Sequence[Case], results: Sequence[CaseResult], title: str | None) -> Study:
    """Label the results, and make them one table."""
    parameters = [{**result.parameters, "norm": result.norm} for result in results]
    labels = make_labels(parameters, [c._label for c in cases], [c._swept for c in cases])
    labelled = (replace(result, label=label) for result, label in zip(results, labels, strict=True))
    return Study(make_title(parameters) if title is None else title, tuple(labelled))


def _by_problem(cases: Sequence[Case]) -> list[list[int]]:
    """The indices of the cases, in groups that have one equation, interval and breakpoints."""
    alike: dict[str, list[list[int]]] = {}
    for index, case in enumerate(cases):
        equation = case._method.equation
        key = repr((equation_parameters(equation, case._method.T), case._breakpoints))
        groups = alike.setdefault(key, [])
        group = next((g for g in groups if _same(cases[g[0]]._method.equation, equation)), [])
        if not group:
            groups.append(group)
        group.append(index)
    return [group for groups in alike.values() for group in groups]


def _same(one: Equation, other: Equation) -> bool:
    """Two Python functions may have one name, so the equations themselves decide."""
    try:
        return vars(one) == vars(other)
    except Exception:  # from the == of a user's object, such as a dataclass that holds arrays
        return False


def _outcomes(
    cases: Sequence[Case], groups: list[list[int]], executor: Executor
) -> Iterator[tuple[int, Any]]:
    """Each case's result, or what kept it from coming, as they arrive.

    A reference that several cases need is a task of its own, and they follow it.
    """
    references: dict[Future[Any], list[int]] = {}
    running: dict[Future[Any], int] = {}
    for group in groups:
        shared = Shared(problem_of(cases[group[0]]))
        if sum(needs_solver(cases[index]) for index in group) > 1:
            references[_submit(executor, Shared.solved, shared)] = group
        else:
            running |= {_submit(executor, run_case, cases[i], shared): i for i in group}
    for future in as_completed(references):
        group, shared = references[future], _outcome(future)
        if not isinstance(shared, Shared) or isinstance(shared.outcome, Exception):
            # Each case finds the cause for itself, with a traceback that no journey has lost.
            shared = Shared(problem_of(cases[group[0]]))
        running |= {_submit(executor, run_case, cases[i], shared): i for i in group}
    for future in as_completed(running):
        yield running[future], _outcome(future)


def _submit(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    try:
        return executor.submit(function, *arguments)
    except Exception as error:  # a pool that has lost a worker takes no more tasks
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _outcome(future: Future[Any]) -> Any:
    if future.cancelled():
        return SolveError("the executor cancelled it, or lost its connection")
    error = future.exception()
    if error is None:
        return future.result()
    return SolveError(f"the executor could not run it: {type(error).__name__}: {error}")

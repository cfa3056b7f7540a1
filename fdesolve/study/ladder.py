"""Solve one case on each of its meshes, and measure the errors and the orders."""

import math
import time
from dataclasses import replace

import numpy as np

from fdesolve.errors import InputError, SolveError
from fdesolve.maths.arrays import Array
from fdesolve.schemes.marching import Progress, ignore, march, nodes
from fdesolve.schemes.subtraction import Subtraction, subtract
from fdesolve.study import diagnosis
from fdesolve.study.case import Case
from fdesolve.study.labels import method_parameters
from fdesolve.study.reference import Reference, find_reference
from fdesolve.study.results import CaseResult, Row

_FAILURES = (InputError, SolveError, ArithmeticError, MemoryError)
# Nodes compared with the reference at a time.
_CHUNK = 2**18
# On more nodes than this, a call of the reference has no fixed cost worth saving.
_TABULATED = 4096


def meshes(case: Case) -> list[int]:
    """The numbers of steps to run: first, where it fits, the unprinted 2h for the first order."""
    half, odd = divmod(case._steps[0], 2)
    return [*case._steps] if odd or half <= len(case._method.start) else [half, *case._steps]


def failed(case: Case, error: BaseException) -> CaseResult:
    """The result of a case that could not start."""
    rows = tuple(Row(float(case._method.T / count), count, None) for count in case._steps)
    parameters = method_parameters(case._method, None)
    return CaseResult(
        "", parameters, case._norm, rows, failure=_why(error), _by_steps=case._by_steps
    )


def run_case(case: Case, progress: Progress = ignore) -> CaseResult:
    """A case's result, still without a label. A failure is part of the result."""
    try:
        with np.errstate(all="ignore"):
            subtraction = subtract(case._method)
            return _climb(case, subtraction, find_reference(case, subtraction), progress)
    except _FAILURES as error:
        return failed(case, error)


def _climb(
    case: Case, subtraction: Subtraction, reference: Reference, progress: Progress
) -> CaseResult:
    expected = None if case._breakpoints else subtraction.expected_order(case._norm)
    sizes = diagnosis.measure_sizes(subtraction, reference)
    reference = _tabulated(reference, nodes(subtraction, min(max(case._steps), _TABULATED))[1:])
    rows: list[Row] = []
    failure = None
    for count in meshes(case):
        try:
            row = measure_row(subtraction, reference, count, case._norm, progress)
        except _FAILURES as error:
            row = Row(float(case._method.T / count), count, None)
            if count in case._steps:
                failure = failure or f"with N = {count}, {_why(error)}"
        row = replace(row, order=_order(rows[-1], row) if rows else None)
        floor = diagnosis.round_off(subtraction, sizes, count)
        first = 1.0 if case._norm == "final" else count ** -float(subtraction.grading)
        accuracy = reference.accuracy(first * float(case._method.T))
        before = rows[-1].order if rows else None
        rows.append(diagnosis.mark_floor(row, floor, accuracy, expected, before))
    rows = rows[-len(case._steps) :]
    return CaseResult(
        "",
        method_parameters(case._method, subtraction),
        case._norm,
        tuple(rows),
        expected,
        reference.name,
        (*reference.warnings, *diagnosis.warnings_for(subtraction, sizes, rows, expected)),
        failure,
        case._by_steps,
    )


def _tabulated(reference: Reference, known: Array) -> Reference:
    """The same, with z computed once at these times, since coarser meshes mostly share them."""
    values = reference.z(known)

    def z(t: Array) -> Array:
        places = np.searchsorted(known, t).clip(max=len(known) - 1)
        return values[:, places] if np.array_equal(known[places], t) else reference.z(t)

    return replace(reference, z=z)


def measure_row(
    subtraction: Subtraction,
    reference: Reference,
    count: int,
    norm: str,
    progress: Progress = ignore,
) -> Row:
    began = time.perf_counter()
    t = nodes(subtraction, count)
    z = march(subtraction, t, reference.z, progress)
    seconds = time.perf_counter() - began
    starts = range(count - 1 if norm == "final" else 0, count, _CHUNK)
    spans = (slice(start, start + _CHUNK) for start in starts)
    error = np.max([np.abs(z[:, span] - reference.z(t[1:][span])).max() for span in spans])
    if not np.isfinite(error):
        raise SolveError(f"{reference.name} is not finite on all of the interval; shorten T")
    return Row(float(subtraction.method.T / count), count, float(error), seconds=seconds)


def _order(before: Row, row: Row) -> float | None:
    """Signed, and from the real ratio of the step sizes."""
    if not (before.error and row.error):
        return None
    return (math.log(before.error) - math.log(row.error)) / math.log(row.N / before.N)


def _why(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory; use fewer steps"
    if isinstance(error, ArithmeticError):
        return "a number overflows; use a smaller m, smaller coefficients or a shorter T"
    return str(error) if isinstance(error, _FAILURES) else f"{type(error).__name__}: {error}"

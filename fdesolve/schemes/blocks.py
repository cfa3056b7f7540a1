"""The one loop of every built-in scheme: a history hands out blocks, and a solver takes them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from fdesolve.maths.arrays import Array
from fdesolve.schemes.history.base import History, apply
from fdesolve.schemes.history.graded import GradedHistory
from fdesolve.schemes.history.uniform import UniformHistory
from fdesolve.schemes.lags import Lags
from fdesolve.schemes.linear import LinearSolver
from fdesolve.schemes.newton import NewtonSolver
from fdesolve.schemes.rules import Channel
from fdesolve.schemes.steps import Steps

if TYPE_CHECKING:
    from fdesolve.schemes.subtraction import Subtraction

# However few steps are solved at once, the history is brought up to date only after so many.
_SHORTEST_BLOCK = 32


def ignore(news: object) -> None:
    """Progress, or a warning, that nobody watches."""


@dataclass(frozen=True)
class Task:
    """One solve on the nodes t. `imposed` is the remainder of each variable on the first steps."""

    subtraction: Subtraction
    t: Array
    imposed: Array
    progress: Callable[[int], None]
    warn: Callable[[str], None]


def history_of(
    channels: list[Channel], t: Array, uniform: bool, exponents: Sequence[Fraction]
) -> History:
    if uniform:
        return UniformHistory(channels, t[-1] / (len(t) - 1), len(t) - 1, exponents)
    return GradedHistory(channels, t)


def take_steps(task: Task, steps: Steps) -> Array:
    """The remainder of each unknown at the nodes t[1:]."""
    subtraction, imposed = task.subtraction, task.imposed
    equation = subtraction.method.equation
    history = history_of(steps.channels, task.t, subtraction.grading == 1, subtraction.exponents)
    solver = (LinearSolver if equation.linear else NewtonSolver)(steps, history.repeats)
    lags = Lags(steps, task.t) if equation.delays else None

    def take(first: int, local: Array, past: Array) -> Array:
        count = lags.prepare(first, past.shape[1]) if lags else past.shape[1]
        if first < imposed.shape[1]:
            span = slice(first, first + 1)
            return steps.impose(span, local[:, :1, :1], past[:, :1], imposed[:, first])
        if first < history.opening:
            span, count = slice(first, history.opening), history.opening - first
            return solver.together(span, local[:, :count, :count], past[:, :count])
        return solver.run(first, local[:, :count, :count], past[:, :count])

    def advance(start: int, local: Array, past: Array) -> Array:
        task.progress(past.shape[1])
        runs: list[Array] = []
        while True:
            z = take(start, local, past)
            width = z.shape[1]
            span = slice(start, start + width)
            steps.z[:, span], steps.taken = z, span.stop
            runs.append(steps.convolved(span, z))
            if width == past.shape[1]:
                return np.hstack(runs) if len(runs) > 1 else runs[0]
            past = past[:, width:] + apply(local[:, width:, :width], runs[-1])
            start, local = start + width, local[:, width:, width:]

    history.march(max(solver.width, _SHORTEST_BLOCK), advance)
    return steps.z

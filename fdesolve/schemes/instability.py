"""Whether an explicit scheme has gone unstable, and which step size would do.

Growth alone proves nothing, since the solution itself may grow. So a result that looks suspect is
compared with that of the implicit rectangle rule, which is stable wherever the equation is.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from fdesolve.errors import SolveError
from fdesolve.maths.arrays import Array
from fdesolve.schemes import interpolants, weights
from fdesolve.schemes.blocks import Task, ignore, take_steps
from fdesolve.schemes.families.integral import BackwardRectangle, IntegralSteps

RECTANGLE = BackwardRectangle(
    "rectangle",
    weights.rectangle,
    1,
    "product rectangle rule, implicit",
    pieces=interpolants.right_values,
    degree=0,
)
# A solution is suspect if it is so many times larger in the second half of the interval.
_GROWTH = 4
# Its distance from the implicit one, over the size of that: when it is doubtful, when it is
# tolerable on a mesh that we suggest, and when it is not worth returning.
_DOUBTFUL, _TOLERABLE, _RUINED = 1, 2, 10
# An instability lasts, unlike the error of a first step, so the second half counts this much more.
_LATE = 10
# Nodes at which the Jacobian is taken, and the most steps that a suggestion is tried with.
_SAMPLES, _TRIED = 16, 2**16
# No finer mesh than this many times the given one is suggested.
_HOPELESS = 1e12


def march_explicitly(task: Task, make_steps: Callable[[Array], IntegralSteps]) -> Array:
    """`take_steps`, with an error or a warning if the scheme is unstable on this mesh."""
    steps = make_steps(task.t)
    failure = _failure(task, steps)
    if not failure and not _grows(task, steps) and _Stiffness(steps, task.t).bound <= 1:
        return steps.z
    gaps, implicit = _gaps(task, steps, failure)
    if max(gaps.max(), _LATE * gaps[len(gaps) // 2 :].max()) > _DOUBTFUL:
        stiffness = _Stiffness(implicit, task.t)
        if failure and stiffness(1) <= 1 and not _grows(task, steps):
            raise failure  # it merely stepped out of the right-hand side's domain
        if gaps.max() > _RUINED:
            raise SolveError(_advice(task, make_steps, stiffness, "is unstable")) from failure
        if stiffness(1) > 1:
            task.warn(_advice(task, make_steps, stiffness, "is unstable, or nearly so,"))
    if failure:
        raise failure
    return steps.z


class _Stiffness:
    """The spectral radius of h^a/Γ(a + 1) × ∂g/∂z, at its worst along a solution.

    Up to 1 the explicit schemes are stable, for real eigenvalues and orders up to 1.
    """

    def __init__(self, steps: IntegralSteps, t: Array) -> None:
        self.steps = steps
        picks = np.unique(np.linspace(0, len(t) - 2, _SAMPLES).astype(int))
        points = [(n, steps.z[:, n : n + 1]) for n in picks] + [(0, np.zeros((len(steps.z), 1)))]
        self.bound = -1.0
        for n, z in points:
            h, slopes = t[n + 1] - t[n], steps.slopes(steps.jacobian(slice(n, n + 1), z))[:, 0]
            norm = np.abs(self._matrix(h, slopes)).sum(axis=1).max()
            if norm > self.bound:
                self.bound, self.h, self.slopes = norm, h, slopes

    def __call__(self, refinement: float) -> float:
        """On a mesh with so many times more steps."""
        return np.abs(np.linalg.eigvals(self._matrix(self.h / refinement, self.slopes))).max()

    def _matrix(self, h: float, slopes: Array) -> Array:
        factors = [
            [sum(c * h ** float(a) * special.rgamma(float(a + 1)) for a, c in x.terms.items())]
            for x in self.steps.channels[: len(slopes)]
        ]
        return self.steps.gathered(np.array(factors) * slopes)


def _failure(task: Task, steps: IntegralSteps) -> SolveError | None:
    try:
        take_steps(task, steps)
    except SolveError as error:
        return error
    return None


def _y(task: Task, steps: IntegralSteps) -> Array:
    return task.subtraction.polynomial_at(steps.t) + steps.z[: steps.g.variables]


def _grows(task: Task, steps: IntegralSteps) -> bool:
    """On the steps that were taken."""
    sizes = np.abs(_y(task, steps)[:, : max(1, steps.taken)]).max(axis=0)
    half = np.searchsorted(steps.t, steps.t[len(sizes) - 1] / 2, "right")
    return not sizes[half:].max() <= _GROWTH * sizes[:half].max(initial=0) < math.inf


def _gaps(
    task: Task, steps: IntegralSteps, failure: SolveError | None
) -> tuple[Array, IntegralSteps]:
    """Each node's relative distance from the implicit solution, if there is one; and its steps."""
    implicit = RECTANGLE.steps(task.subtraction, task.t)
    if _failure(replace(task, progress=ignore), implicit) or not np.isfinite(implicit.z).all():
        return np.zeros(1), implicit
    if failure or not np.isfinite(steps.z).all():
        return np.full(1, np.inf), implicit
    size = max(np.abs(y).max() for y in (_y(task, implicit), implicit.reduction.equation.initial))
    return np.abs(steps.z - implicit.z)[: steps.g.variables].max(axis=0) / (size or 1), implicit


def _advice(
    task: Task, make_steps: Callable[[Array], IntegralSteps], stiffness: _Stiffness, verdict: str
) -> str:
    method, count = task.subtraction.method, len(task.t) - 1
    grading, fault = float(task.subtraction.grading), f"the explicit scheme {method.scheme.name}"
    fault = f"{fault} {verdict} with {count} step{'s' * (count > 1)}"
    implicit = "an implicit scheme such as trapezoid"
    if stiffness(_HOPELESS) > 1:
        return f"{fault}, and with {_HOPELESS:.0e} times as many; use {implicit}"
    enough = _refined(stiffness, count)
    while enough <= _TRIED:
        t = task.t[-1] * np.linspace(0, 1, enough + 1) ** grading
        trial, steps = Task(task.subtraction, t, task.imposed[:, :0], ignore, ignore), make_steps(t)
        if _gaps(trial, steps, _failure(trial, steps))[0].max() <= _TOLERABLE:
            break
        enough *= 2
    size = f" (h = {task.t[-1] / enough:.3g})" if grading == 1 else ""
    return f"{fault}; use N = {enough}{size} or more, or {implicit}"


def _refined(stiffness: _Stiffness, count: int) -> int:
    """A round number of steps, above `count`, at which the stiffness is down to 1."""
    from scipy.optimize import brentq

    factor = 2.0
    if stiffness(1) > 1:
        factor = _HOPELESS ** brentq(lambda x: stiffness(_HOPELESS**x) - 1, 0, 1, xtol=1e-4)
    needed = math.ceil(1.05 * factor * count)
    unit = 10 ** max(0, len(str(needed)) - 2)
    return unit * math.ceil(needed / unit)

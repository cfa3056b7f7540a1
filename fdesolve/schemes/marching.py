"""March the remainder across a mesh. NS1, NS2 and NS3 of the paper are all this one solver."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import special

from fdesolve.errors import SolveError
from fdesolve.maths import toeplitz
from fdesolve.maths.arrays import Array
from fdesolve.schemes.newton import NewtonSteps
from fdesolve.schemes.registry import weights_of
from fdesolve.schemes.steps import Steps, apply
from fdesolve.schemes.subtraction import Subtraction

# Values in a block that is solved as one dense triangular system. A linear one on a uniform mesh
# is factorised once, so it pays to make it large.
_LINEAR_BLOCK, _NEWTON_BLOCK, _GRADED_BLOCK = 1024, 128, 16
# The first step of a graded mesh is raised to powers up to ±1, and must stay representable.
_SMALLEST_STEP = 1e-275

Progress = Callable[[int], None]


def ignore(steps: int) -> None:
    """Progress that nobody watches."""


def nodes(subtraction: Subtraction, count: int) -> Array:
    """t_j = T (j/N)^r for j = 0 … N."""
    r = float(subtraction.grading)
    t = np.arange(count + 1.0)
    t /= count
    t **= r
    t *= float(subtraction.method.T)
    if t[1] < _SMALLEST_STEP:
        raise SolveError(
            f"grading {r:g} makes the first of {count} steps underflow; use less, or a longer T"
        )
    return t


def march(
    subtraction: Subtraction,
    t: Array,
    exact: Callable[[Array], Array] | None = None,
    progress: Progress = ignore,
) -> Array:
    """The remainder z of each variable at the nodes t[1:].

    `exact` gives the true remainder at given times, for a `start` that asks for it.
    `progress` is told each number of steps taken.
    """
    equation = subtraction.method.equation
    with np.errstate(all="ignore"):
        steps = (Steps if equation.linear else NewtonSteps)(subtraction, t[1:])
        imposed = _imposed(subtraction, t, exact)
        run = _uniform if subtraction.grading == 1 else _graded
        z = run(subtraction, t, steps, imposed, progress)[: len(equation.variables)]
    steps.require_finite(z, "the numerical solution overflows")
    return z


@dataclass(frozen=True)
class _Blocks:
    """Takes the steps of one block after another, and keeps z."""

    steps: Steps
    imposed: Array
    first_weights: Array | None
    repeats: bool
    progress: Progress
    z: Array

    def advance(self, start: int, local: Array, past: Array) -> Array:
        """Solve a block, and return the sequence that the weights act on."""
        self.progress(past.shape[1])
        runs: list[Array] = []
        while True:
            z = self.take(start, local, past)
            width = z.shape[1]
            span = slice(start, start + width)
            self.z[:, span] = z
            runs.append(self.steps.convolved(span, z))
            if width == past.shape[1]:
                return np.hstack(runs) if len(runs) > 1 else runs[0]
            past = past[:, width:] + apply(local[:, width:, :width], runs[-1])
            start, local = start + width, local[:, width:, width:]

    def take(self, first: int, local: Array, past: Array) -> Array:
        if first < self.imposed.shape[1]:
            return self.steps.impose(first, local, past[:, :1], self.imposed[:, first])
        if first == 0 and self.first_weights is not None:
            return self.steps.solve(0, self.first_weights[:, None, None], past[:, :1], False)
        return self.steps.solve(first, local, past, self.repeats)


def _uniform(
    subtraction: Subtraction, t: Array, steps: Steps, imposed: Array, progress: Progress
) -> Array:
    scheme, count = subtraction.method.scheme, len(t) - 1
    h, sign = float(subtraction.method.T / count), 1 if steps.integral else -1
    weights = _per_unknown(subtraction, lambda a: weights_of(scheme, a, count) * h ** (sign * a))
    opening, first = scheme._traits.first_weight, None
    if opening:
        first = _per_unknown(subtraction, lambda a: np.array(opening(float(a)) * h**-a))
    linear = subtraction.method.equation.linear
    size = _block_size(min(_LINEAR_BLOCK, 128 + count // 128) if linear else _NEWTON_BLOCK, weights)
    local = np.ascontiguousarray(toeplitz.lower_toeplitz(weights[:, :size]))
    blocks = _Blocks(steps, imposed, first, True, progress, _from_start(subtraction, t, steps))

    def advance(start: int, past: Array) -> Array:
        width = past.shape[1]
        if steps.integral:
            past = past + blocks.z[:, start : start + width]
        return blocks.advance(start, local[:, :width, :width], past)

    toeplitz.march(weights, size, advance)
    return blocks.z


def _graded(
    subtraction: Subtraction, t: Array, steps: Steps, imposed: Array, progress: Progress
) -> Array:
    rule, count = subtraction.method.scheme._traits.graded, len(t) - 1
    assert rule is not None
    blocks = _Blocks(steps, imposed, None, False, progress, _from_start(subtraction, t, steps))
    history = np.zeros_like(blocks.z)
    size = min(_GRADED_BLOCK, _block_size(_NEWTON_BLOCK, history))

    def rows(start: int, stop: int) -> Array:
        return _per_unknown(subtraction, lambda a: rule(float(a), t[: stop + 1], stop - start))

    for start in range(0, count, size):
        stop = min(start + size, count)
        weights = rows(start, stop)
        past = apply(weights[:, :, :start], history[:, :start]) + blocks.z[:, start:stop]
        history[:, start:stop] = blocks.advance(start, weights[:, :, start:], past)
    return blocks.z


def _per_unknown(subtraction: Subtraction, formula: Callable[[Fraction], Array]) -> Array:
    """Σ c × formula(a) over the terms of each unknown's operator."""
    operators = [unknown.operator for unknown in subtraction.reduction.unknowns]
    by_order = {a: formula(a) for a in {a for operator in operators for a in operator.terms}}
    return np.array([sum(c * by_order[a] for a, c in op.terms.items()) for op in operators])


def _from_start(subtraction: Subtraction, t: Array, steps: Steps) -> Array:
    """The part of z that is known beforehand: I^a g_0 in the integral form, else nothing."""
    if not steps.integral:
        return np.zeros_like(steps.source)
    return steps.g0 * _per_unknown(
        subtraction, lambda a: t[1:] ** float(a) * special.rgamma(float(a + 1))
    )


def _block_size(values: int, rows: Array) -> int:
    """A power of two of steps that holds at most so many values."""
    return 1 << max(0, (values // len(rows)).bit_length() - 1)


def _imposed(subtraction: Subtraction, t: Array, exact: Callable[[Array], Array] | None) -> Array:
    """The remainder on the steps that `start` prescribes. Its h is the first step's length."""
    method = subtraction.method
    times = t[1 : 1 + len(method.start)]
    values = np.zeros((len(method.equation.variables), len(times)))
    offsets = subtraction.polynomial_at(times) if method.m is None else values.copy()
    truth = exact(times) if exact and any(None in step for step in method.start) else None
    for n, step in enumerate(method.start):
        for i, expression in enumerate(step):
            if expression is not None:
                values[i, n] = expression(t[1]) - offsets[i, n]
            elif truth is not None:
                values[i, n] = truth[i, n]
            else:
                raise SolveError("`start: exact` needs a reference, which only a study has")
    if not np.isfinite(values).all():
        raise SolveError(f"start is not finite at h = {t[1]:.6g}")
    return values

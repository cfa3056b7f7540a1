"""The times at which a formula may switch or peak, however briefly."""

from collections.abc import Iterator

import numpy as np

from fdesolve.maths.arrays import Array
from fdesolve.maths.expression.program import Expression, Step

_SAMPLES = 2**14
_EARLIEST = 1e-30  # the first sample, as a share of the interval


def landmarks(expression: Expression, end: float) -> Array:
    """Sorted times in (0, end] for an expression whose first variable is t.

    They are those at which a heaviside, sign, abs, cbrt, min or max of t alone switches, and the
    centre of each shift such as t − 3, which is where a narrow peak would stand.
    """
    even = end * np.append(_EARLIEST, np.arange(1, _SAMPLES + 1) / _SAMPLES)
    found = np.empty(0)
    for steps, is_switch in _parts(expression.steps):
        part = Expression(expression.text, steps)
        # Inner parts come first. Their zeros show the outer ones where to look.
        samples = [even, _turns(even, part(even)), found, (found[:-1] + found[1:]) / 2]
        left, right = _brackets(part, np.unique(np.concatenate(samples)))
        if is_switch or len(left) == 1:
            found = np.union1d(found, _bisect(part, left, right))
        if len(found) > _SAMPLES:  # each further part could multiply their number
            break
    return found


def _parts(steps: tuple[Step, ...]) -> Iterator[tuple[tuple[Step, ...], bool]]:
    """The formulas in t alone whose zeros matter, and whether each one throws a switch."""
    stack: list[tuple[int, tuple[int, ...]]] = []  # where each operand begins, and its variables
    for index, step in enumerate(steps):
        if not step.operation:
            stack.append((index, () if step.variable is None else (step.variable,)))
            continue
        operands = stack[-step.arguments :]
        start, variables = operands[0][0], sum((used for _, used in operands), ())
        stack[-step.arguments :] = [(start, variables)]
        if set(variables) != {0}:
            continue
        if step.operation in ("heaviside", "sign", "abs", "cbrt"):
            yield steps[start:index], True
        elif step.operation in ("min", "max"):
            yield (*steps[start:index], Step(operation="-", arguments=2)), True
        elif step.operation in ("+", "-") and len(variables) == 1:
            yield steps[start : index + 1], False


def _turns(t: Array, values: Array) -> Array:
    """The vertices of the parabolas through evenly spaced values where these turn back."""
    with np.errstate(all="ignore"):
        rises = np.diff(values)
        shifts = rises[:-1] / (rises[:-1] - rises[1:])
    turning = (shifts >= 0) & (shifts <= 1)
    return t[1:-1][turning] + (shifts[turning] - 0.5) * (t[2] - t[1])


def _brackets(part: Expression, t: Array) -> tuple[Array, Array]:
    """The neighbouring times between which the sign changes."""
    signs = np.sign(part(t))
    signed = np.abs(signs) == 1
    t, changes = t[signed], np.flatnonzero(np.diff(signs[signed]))
    return t[changes], t[changes + 1]


def _bisect(part: Expression, left: Array, right: Array) -> Array:
    """The first float in each bracket that has lost the sign of its left end."""
    signs = np.sign(part(left))
    low, high = left.view(np.int64), right.view(np.int64)  # these sort as positive floats do
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        same = np.sign(part(middle.view(np.float64))) == signs
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high.view(np.float64)

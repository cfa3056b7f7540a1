"""Sums over the modes in mpmath, with digits to spare for their cancellation."""

import math
from functools import lru_cache
from typing import Any

from fdesolve.maths.mittag_leffler.parabola import Parabola
from fdesolve.maths.mittag_leffler.precise import context_with, guard_bits, precise_sum, residues
from fdesolve.maths.mittag_leffler.recurrent.recurrence import Recurrence

# Bits beyond those that the gaps between the roots cost.
SPARE_BITS = 128


def precise_value(x: float, alpha: float, beta: float, sequence: Recurrence) -> float:
    """The whole sum at one point."""
    pairs = [(weight, root * x) for weight, root in _modes(sequence)[1]]
    return precise_sum(pairs, alpha, beta, real=True).real


def missed_residues(
    x: float, alpha: float, beta: float, sequence: Recurrence, rule: Parabola
) -> tuple[float, float]:
    """What the poles add to the staggered rule, and to the other one."""
    bits, modes = _modes(sequence)
    context = context_with(bits + guard_bits(float(abs(sequence.roots).max()) * x, alpha))
    staggered = plain = context.zero
    for weight, root in modes:
        for residue, wave in residues(context, context.mpc(root) * x, alpha, beta, rule):
            staggered += residue * weight / (1 + wave)
            plain += residue * weight / (1 - wave)
    return float(staggered.real), float(plain.real)


@lru_cache(maxsize=16)
def _modes(sequence: Recurrence) -> tuple[int, list[tuple[Any, Any]]]:
    """The bits needed, and each mode's weight and root."""
    context = context_with(SPARE_BITS * len(sequence.denominator))
    modes = [[context.mpc(context.convert(v)) for v in mode] for mode in sequence.modes]
    roots = [root for _, root in modes] + [root.conjugate() for _, root in modes if root.imag]
    lost = max(sum(max(context.mag(r / (r - q)), 0) for q in roots if q != r) for r in roots)
    return SPARE_BITS + 32 * math.ceil(lost / 32), [(weight, root) for weight, root in modes]

"""The two quick ways to the sum: a Mittag-Leffler function for each mode, and the series."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fdesolve.maths.arrays import EPS, Array
from fdesolve.maths.mittag_leffler.gamma import reciprocal_gamma
from fdesolve.maths.mittag_leffler.methods import evaluate
from fdesolve.maths.mittag_leffler.recurrent.recurrence import Recurrence, rounded
from fdesolve.maths.mittag_leffler.series import MOST_TERMS, polynomial

# The usual relative error of one value of E.
MODE_ERROR = 6e-15
# Drift beyond this part of a residue is not held against a mode: a rounding of x causes as much.
LARGEST_DRIFT = 3e-14
# The largest ratio of successive terms at which the series may be cut.
LARGEST_RATIO = 0.8


class Bounded(NamedTuple):
    """Values and their estimated absolute errors."""

    value: Array
    error: Array


def by_modes(x: Array, alpha: float, beta: float, sequence: Recurrence) -> Bounded:
    """Σ weight × E(root × x). Where one of the E overflows, that is the answer."""
    value, error, overflow = np.zeros(x.size), np.zeros(x.size), np.zeros(x.size, bool)
    for mode in sequence.modes:
        weight, root = complex(rounded(mode.weight)), complex(rounded(mode.root))
        part = evaluate(x * (root if root.imag else root.real), alpha, beta)
        overflow |= np.isinf(part)
        value += (part * (weight if root.imag else weight.real)).real
        error += abs(weight) * (MODE_ERROR * np.abs(part) + _drift(x, root, alpha, beta))
    return Bounded(value, np.where(overflow, 0, error))


def _drift(x: Array, root: complex, alpha: float, beta: float) -> Array | float:
    """The error of E from the rounding of its pole s, which does not vanish at a zero of E."""
    angle = abs(cmath.phase(root)) / alpha
    if angle >= math.pi:
        return 0.0
    modulus = (abs(root) * x) ** (1 / alpha)
    residue = np.exp(modulus * math.cos(angle) + (1 - beta) * np.log(modulus)) / alpha
    counts = (modulus > max(beta, 1)) & (residue > 0)
    return np.where(counts, np.minimum(4 * EPS * modulus, LARGEST_DRIFT) * residue, 0)


def by_series(x: Array, alpha: float, beta: float, sequence: Recurrence) -> Bounded:
    """The power series, as far out as the terms of every mode end up falling fast."""
    order = sequence.roots.size
    unit = math.ldexp(1.0, math.frexp(np.abs(sequence.roots).max(initial=0))[1])
    gammas = reciprocal_gamma(alpha, beta, np.arange(MOST_TERMS + 2.0 * order))
    c = sequence.terms(gammas.size, unit) * gammas
    # The last terms stand for what is left out.
    errors = np.abs(c) * np.where(np.arange(c.size) < c.size - order, 2 * EPS, 10)
    u = unit * x
    # For β < 0, terms that fall may rise again.
    falling = (u * gammas[-1] < LARGEST_RATIO * gammas[-2]) & (beta >= 0) | (x == 0)
    return Bounded(polynomial(c, u), np.where(falling, polynomial(errors, u), np.inf))

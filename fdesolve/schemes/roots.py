"""The root of one step's equations, by Newton's method with safeguards."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdesolve.maths.arrays import EPS, Array
from fdesolve.schemes.linear import Dense

# Several steps at once must converge this fast, or they might be heading for another root.
CONTRACTION = 0.5
# Updates that stop shrinking below this relative size are the right-hand side's rounding noise.
_NOISE = 1e-10
_ITERATIONS, _HALVINGS = 60, 40
# The search for a root takes at most so many steps, and ends when one this long moves so little.
_PSEUDO_STEPS, _LONG, _NEAR = 500, 1e3, 1e-4


@dataclass(frozen=True)
class System:
    """As functions of z: what must vanish, minus its derivative, and the size of each unknown."""

    defect: Callable[[Array], Array]
    matrix: Callable[[Array], Dense]
    scale: Callable[[Array], Array]
    free: Callable[[], Dense]  # the matrix that a right-hand side without y would give


def find_root(system: System, z: Array, choosy: bool) -> tuple[Array | None, bool]:
    """A root from the guess z, and whether it is principal; None if none is found.

    Where there are several, the true one is that which tends to the last value as h → 0. Its
    determinant is positive. If not `choosy`, a root of the other kind is taken without a search.
    """
    root, principal = _damped(system, z)
    if root is not None and (principal or not choosy):
        return root, principal
    other, principal = _damped(system, _relaxed(system, z))
    return (other, principal) if principal or root is None else (root, False)


def converged(size: float, previous: float, noise: float = _NOISE) -> bool:
    """Whether an update of this relative size, after one of that size, leaves only rounding."""
    if size <= 4 * EPS:
        return True
    if previous == np.inf:
        return False
    next_size = size * (size / previous)
    return next_size <= EPS or CONTRACTION * previous <= size <= noise


def _damped(system: System, z: Array) -> tuple[Array | None, bool]:
    """A root, and whether it is principal. Each update is halved until it lowers the defect."""
    defect, previous, noise = system.defect(z), np.inf, _NOISE
    for _ in range(_ITERATIONS):
        matrix = system.matrix(z)
        try:
            update = matrix.solve(defect)
        except np.linalg.LinAlgError:
            break
        if matrix.steps > 1:  # starting weights can be huge, and magnify the rounding
            noise = max(_NOISE, min(_NEAR, EPS * np.linalg.cond(matrix.matrix, 1)))
        size = float((np.abs(update) / system.scale(z + update)).max())
        if converged(size, previous, noise):
            return z + update, matrix.principal
        if not np.isfinite(size):
            break
        before = np.linalg.norm(defect)
        for halvings in (*range(_HALVINGS), 0):
            trial = z + update / 2**halvings
            defect = system.defect(trial)
            if np.linalg.norm(defect) <= before:
                break
        z, previous = trial, size
    return None, False


def _relaxed(system: System, z: Array) -> Array:
    """A point near a principal root, by pseudo-transient continuation [Kelley and Keyes 1998].

    It follows the flow z′ = defect(z) by linearly implicit Euler steps. Unlike Newton's method
    this passes a minimum of the defect, and leaves a point where the slope is infinite.
    """
    free = system.free()

    def velocity(z: Array) -> Array:
        return free.solve(system.defect(z)).T.ravel()

    try:
        speed, step = velocity(z), 1.0
        for _ in range(_PSEUDO_STEPS):
            slopes = np.linalg.solve(free.matrix, system.matrix(z).matrix)
            growth = max(0.0, -np.linalg.eigvals(slopes).real.min())
            step = min(step, 0.5 / growth) if growth else step
            update = np.linalg.solve(slopes + np.eye(len(slopes)) / step, speed)
            trial = z + update.reshape(z.shape[::-1]).T
            later = velocity(trial)
            # An implicit Euler step has later = update/step. Accept one that is not far from it.
            if np.linalg.norm(later - update / step) <= np.linalg.norm(speed) / 2 or (
                growth and later @ speed > 0 and np.isfinite(later).all()
            ):
                if step > _LONG and (np.abs(trial - z) <= _NEAR * system.scale(z)).all():
                    break
                z, speed, step = trial, later, 2 * step
            else:
                step /= 4
    except np.linalg.LinAlgError:
        pass
    return z

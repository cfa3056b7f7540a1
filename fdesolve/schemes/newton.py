"""Implicit steps for a nonlinear equation, many at once where Newton's method allows it."""

import numpy as np

from fdesolve.errors import SolveError
from fdesolve.maths.arrays import EPS, Array
from fdesolve.schemes.steps import Steps
from fdesolve.schemes.subtraction import Subtraction

_TINY = 1e-290
# Updates that stop shrinking below this relative size are the right-hand side's rounding noise.
_NOISE = 1e-10
# A variable is measured against itself, but against no less than this share of the largest.
_SMALLEST_SCALE = 1e-6
# Several steps at once must converge this fast, or they might be heading for another root.
_CONTRACTION = 0.5
_ITERATIONS, _ITERATIONS_ALONE, _HALVINGS = 8, 60, 40


class NewtonSteps(Steps):
    """Solves a run of steps as one triangular system, and shortens the run when that fails."""

    def __init__(self, subtraction: Subtraction, t: Array) -> None:
        super().__init__(subtraction, t)
        self.polynomial = subtraction.polynomial_at(t)
        self.variables = len(self.polynomial)
        self.last = np.zeros((len(self.source), 1))  # the latest step, with y in place of its z
        self.last[: self.variables, 0] = self.reduction.equation.initial
        self.width = 1

    def y(self, span: slice, z: Array) -> Array:
        return self.polynomial[:, span] + z[: self.variables]

    def g(self, span: slice, z: Array) -> Array:
        return super().g(span, z) + self.reduction.drive(self.t[span], self.y(span, z))

    def convolved(self, span: slice, z: Array) -> Array:
        self.last = z[:, -1:].copy()
        self.last[: self.variables] = self.y(span, z)[:, -1:]
        return super().convolved(span, z)

    def solve(self, first: int, local: Array, past: Array, repeats: bool) -> Array:
        width = min(self.width, past.shape[1])
        while width > 1:
            span = slice(first, first + width)
            z = self.iterate(span, local[:, :width, :width], past[:, :width], self.hold(span))
            if z is not None:
                self.width = max(2 * width, self.width)
                return z
            self.width = width = width // 2
        self.width = max(2, self.width)
        return self.solve_alone(slice(first, first + 1), local[:, :1, :1], past[:, :1])

    def solve_alone(self, span: slice, local: Array, past: Array) -> Array:
        """One step, from the last value or, if that fails, from an explicit step."""
        held = self.hold(span)
        defect = self.defect(local, past, held, self.g(span, held))
        for guess in (held, held + (defect if self.integral else defect / local[:, 0])):
            z = self.iterate(span, local, past, guess)
            if z is not None:
                return z
        fault = "Newton's method does not converge"
        if not np.isfinite(defect).all():
            fault = "the right-hand side is not finite"
        raise SolveError(
            f"{fault} at t = {self.t[span.start]:.6g}; use smaller steps, or a shorter T if the "
            "solution blows up or leaves the domain of the right-hand side there"
        )

    def hold(self, span: slice) -> Array:
        """The z that keeps y at its last value."""
        z = np.repeat(self.last, span.stop - span.start, axis=1)
        z[: self.variables] -= self.polynomial[:, span]
        return z

    def iterate(self, span: slice, local: Array, past: Array, z: Array) -> Array | None:
        """The solution of these steps, or None if Newton's method does not find it."""
        alone = z.shape[1] == 1
        g, previous = self.g(span, z), np.inf
        for _ in range(_ITERATIONS_ALONE if alone else _ITERATIONS):
            try:
                factors = self.linearise(local, self.jacobian(span, z, g))
            except np.linalg.LinAlgError:
                return None
            update = factors.solve(self.defect(local, past, z, g))
            size = float(np.max(np.abs(update) / self.scale(span, z + update)))
            if _converged(size, previous):
                # As h → 0 the determinant is positive, so a root with a negative one is spurious.
                principal = alone or (np.linalg.det(factors.scaling) >= 0).all()
                return z + update if principal else None
            if not (np.isfinite(size) and (alone or size < _CONTRACTION * previous)):
                return None
            z, g = self.advance(span, local, past, z, g, update, _HALVINGS if alone else 0)
            previous = size
        return None

    def advance(
        self, span: slice, local: Array, past: Array, z: Array, g: Array, update: Array, tries: int
    ) -> tuple[Array, Array]:
        """z and g after the update, halved until it lowers the defect; else the whole update."""
        before = np.linalg.norm(self.defect(local, past, z, g)) if tries else 0.0
        for halvings in range(tries):
            trial = z + update / 2**halvings
            g = self.g(span, trial)
            if np.linalg.norm(self.defect(local, past, trial, g)) <= before:
                return trial, g
        return z + update, self.g(span, z + update)

    def scale(self, span: slice, z: Array) -> Array:
        """The size of each unknown on these steps, polynomial included."""
        sizes = np.maximum(np.abs(z).max(axis=1, keepdims=True), np.abs(self.last))
        polynomial = np.abs(self.polynomial[:, span]).max(axis=1, keepdims=True)
        sizes[: self.variables] = np.maximum(sizes[: self.variables], polynomial)
        return np.maximum(sizes, max(_SMALLEST_SCALE * sizes.max(), _TINY))

    def jacobian(self, span: slice, z: Array, g: Array) -> Array:
        """∂g_i/∂z_j at each step, by forward differences in one call of the right-hand side."""
        y, count = self.y(span, z), z.shape[1]
        floor = _SMALLEST_SCALE * np.abs(y).max() or _SMALLEST_SCALE
        nudges = np.sqrt(EPS) * np.maximum(np.abs(y), floor)
        offsets = np.eye(self.variables, self.variables + 1, 1)[:, :, None] * nudges[:, None]
        trials = (y[:, None] + offsets).reshape(self.variables, -1)
        drives = self.reduction.drive(np.tile(self.t[span], self.variables + 1), trials)
        drives = drives.reshape(len(g), self.variables + 1, count)
        jacobian = np.repeat(self.reduction.coupling[None], count, axis=0)
        slopes = (drives[:, 1:] - drives[:, :1]) / nudges
        jacobian[:, :, : self.variables] += np.where(np.isfinite(slopes), slopes, 0).transpose(
            2, 0, 1
        )
        return jacobian


def _converged(size: float, previous: float) -> bool:
    """Whether an update of this relative size, after one of that size, leaves only rounding."""
    if size <= 4 * EPS:
        return True
    if previous == np.inf:
        return False
    next_size = size * (size / previous)
    return next_size <= EPS or _CONTRACTION * previous <= size <= _NOISE

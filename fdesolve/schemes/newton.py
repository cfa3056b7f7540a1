"""Implicit steps for a nonlinear equation, many at once where Newton's method allows it."""

from collections.abc import Callable

import numpy as np

from fdesolve.errors import SolveError
from fdesolve.maths.arrays import Array
from fdesolve.schemes.linear import BlockTriangular, Dense, power_of_two
from fdesolve.schemes.remainder import SMALLEST_SCALE
from fdesolve.schemes.roots import CONTRACTION, System, converged, find_root
from fdesolve.schemes.steps import Steps

_TINY = 1e-290
# The most steps and values that are solved for at once, and the iterations that they are allowed.
_STEPS, _VALUES, _ITERATIONS = 128, 256, 10
# The matrix is factorised again once an update is not this much smaller than the last, or the
# Jacobian has changed by this share.
_FAST = 0.01


class NewtonSolver:
    """Solves a run of steps as one triangular system, and shortens the run when that fails."""

    def __init__(self, steps: Steps, repeats: bool) -> None:
        self.steps, self.g = steps, steps.g
        self.repeats = repeats
        self.width = power_of_two(min(_STEPS, _VALUES // len(steps.z)))
        self.trusted = 1  # the length of the next run
        self.kept: tuple[Array, BlockTriangular] | None = None
        self.principal = True  # whether the last search found a principal root

    def run(self, first: int, local: Array, past: Array) -> Array:
        """z from step `first` on, for as many steps as can be taken at once."""
        count = min(self.trusted, past.shape[1])
        while count > 1:
            z = self._iterate(
                slice(first, first + count), local[:, :count, :count], past[:, :count]
            )
            if z is not None:
                self.trusted = min(self.width, max(2 * count, self.trusted))
                return z
            self.trusted = count = count // 2
        self.trusted = min(self.width, max(2, self.trusted))
        return self.together(slice(first, first + 1), local[:, :1, :1], past[:, :1])

    def together(self, span: slice, local: Array, past: Array) -> Array:
        """z on one step, or on several that depend on each other, with every safeguard."""
        steps, held = self.steps, self._hold(span)
        z = steps.explicit_step(span, local, past)
        if z is None:
            system = System(
                lambda z: steps.defect(span, local, past, z),
                lambda z: Dense(steps.matrix(local, steps.jacobian(span, z))),
                self._scale(span),
                lambda: Dense(steps.matrix(local, np.zeros((past.shape[1], len(held), len(held))))),
            )
            z, self.principal = find_root(system, held, self.principal)
        if z is not None and np.isfinite(steps.convolved(span, z)).all() and np.isfinite(z).all():
            return z
        fault = "Newton's method does not converge"
        if z is not None or not np.isfinite(steps.defect(span, local, past, held)).all():
            fault = "the right-hand side is not finite"
        elif past.shape[1] > 1:
            raise SolveError(
                f"{fault} on the first {span.stop} steps, which the starting weights couple and "
                "may make ill-conditioned; list fewer in `starting_weights`, or use smaller steps"
            )
        raise SolveError(
            f"{fault} at t = {steps.t[span.start]:.6g}; use smaller steps, or a shorter T if the "
            "solution blows up or leaves the domain of the right-hand side there"
        )

    def _iterate(self, span: slice, local: Array, past: Array) -> Array | None:
        """The solution of these steps, or None unless Newton's method heads straight for it."""
        z, scale = self._hold(span), self._scale(span)
        factors, previous = None, np.inf
        for _ in range(_ITERATIONS):
            try:
                factors = factors or self._factorise(local, self.steps.jacobian(span, z))
            except np.linalg.LinAlgError:
                return None
            update = factors.solve(self.steps.defect(span, local, past, z))
            z = z + update
            size = float((np.abs(update) / scale(z)).max())
            if converged(size, previous):
                return z if factors.principal else None
            if not size < CONTRACTION * previous:
                return None
            if size > _FAST * previous:
                factors = self.kept = None
            previous = size
        return None

    def _factorise(self, local: Array, jacobian: Array) -> BlockTriangular:
        """On a uniform mesh, factors serve run after run until the Jacobian has changed."""
        if self.kept:
            old, factors = self.kept
            if old.shape == jacobian.shape and (abs(jacobian - old) <= _FAST * abs(old)).all():
                return factors
        factors = BlockTriangular(self.steps.matrix(local, jacobian))
        self.kept = (jacobian, factors) if self.repeats else None
        return factors

    def _last(self, first: int) -> Array:
        """The step before this one, with y in place of its z."""
        last = np.zeros((len(self.steps.z), 1))
        if first:
            last[:, 0] = self.steps.z[:, first - 1]
        known = self.g.polynomial[:, first - 1] if first else self.g.reduction.equation.initial
        last[: self.g.variables, 0] += known
        return last

    def _hold(self, span: slice) -> Array:
        """The z that keeps y at its last value."""
        z = np.repeat(self._last(span.start), span.stop - span.start, axis=1)
        z[: self.g.variables] -= self.g.polynomial[:, span]
        return z

    def _scale(self, span: slice) -> Callable[[Array], Array]:
        """The size of each unknown on these steps, polynomial included, as a function of z."""
        known = np.abs(self._last(span.start))
        polynomial = np.abs(self.g.polynomial[:, span]).max(axis=1, keepdims=True)
        known[: self.g.variables] = np.maximum(known[: self.g.variables], polynomial)

        def scale(z: Array) -> Array:
            sizes = np.maximum(np.abs(z).max(axis=1, keepdims=True), known)
            return np.maximum(sizes, max(SMALLEST_SCALE * sizes.max(), _TINY))

        return scale

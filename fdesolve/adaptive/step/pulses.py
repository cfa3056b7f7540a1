"""The defect of a long step between its nodes, which shows a pulse that they have missed."""

import math

import numpy as np

from fdesolve.adaptive.newton.matrix import Matrix
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.step.clock import SAME_PLACE, is_resolved
from fdesolve.adaptive.step.trial import Sampler, Trial
from fdesolve.maths.arrays import Array

# A pulse is a defect of this many times what the error of the step explains.
PROMINENCE = 30.0
# Distances from a breakpoint, as shares of the step that begins or ends there.
APPROACH = 10 ** np.linspace(-0.5, -12, 24)
# Fewer probes than this on a step lie wider apart than its nodes.
FEWEST = 8
# Samples taken at once, which bounds the memory that a large system needs.
BATCH = 2**19


class Probes:
    """`count` even times, and geometric ones beside t0 and the breakpoints."""

    def __init__(self, problem: Problem, count: int, sampler: Sampler, matrix: Matrix) -> None:
        self._times = problem.start + problem.span / count * (np.arange(count) + 0.5**0.5)
        self._problem, self._sampler, self._matrix = problem, sampler, matrix
        self._given = {problem.start, *problem.breakpoints}

    def find_pulse(self, trial: Trial, doubted: bool) -> bool:
        """Whether f departs from its interpolant, or is NaN, on a step that spans many probes.

        A step is `doubted` if it starts at a breakpoint that we placed: the true one may be later.
        """
        (times, weights), nodes = self._on_step(trial.stages.h, doubted), self._sampler.nodes
        if len(times) < FEWEST:
            return False
        scale = trial.stages.h**self._problem.orders
        errors = trial.error.tail + trial.allowed
        explained = errors + scale * self._matrix.magnitude(errors)
        explained += np.abs(trial.slopes @ nodes.to_legendre[:, -2:]).sum(axis=1)
        batches = min(1 + len(times) * len(scale) // BATCH, len(times) // 4)
        for k in range(batches):
            defects = self._defects(trial, times[k::batches], scale)
            largest = (defects * weights[k::batches]).max(axis=1) / PROMINENCE
            if doubted:  # what passes is still an error, which will be propagated
                trial.error.tail[:] += 3 * largest * trial.allowed / explained
            if not (largest <= explained).all():
                # What is all over the step is no pulse.
                usual = np.median(self._defects(trial, self._between(trial), scale), axis=1)
                return not (largest <= explained + usual).all()
        return False

    def _between(self, trial: Trial) -> Array:
        return (trial.stages.times[1:] + trial.stages.times[:-1]) / 2

    def _defects(self, trial: Trial, times: Array, scale: Array) -> Array:
        sampler, stages = self._sampler, trial.stages
        times = sampler.clock.confine(times)
        basis = sampler.nodes.basis(sampler.clock.offsets(times) / stages.h).T
        y = stages.values @ basis
        f = sampler.at(stages, times, y)
        if np.isnan(f).any():  # y may have dipped below 0 by no more than its tolerance
            f = sampler.at(stages, times, np.where(-y < trial.allowed[:, None], np.abs(y), y))
        return np.abs(scale[:, None] * f - trial.slopes @ basis)

    def _on_step(self, h: float, doubted: bool) -> tuple[Array, Array]:
        """The times, and the weight of each. Near a breakpoint, that is the width it stands for."""
        clock, span = self._sampler.clock, self._problem.span
        first, last = self._times.searchsorted((clock.now, clock.now + h))
        times, weights = self._times[first:last], np.ones(last - first)
        opens = doubted or (not clock.elapsed and clock.origin in self._given)
        lands = h >= clock.remaining and clock.stop in self._given
        for edge, side in [(clock.origin, h)] * opens + [(clock.stop, -h)] * bool(lands):
            shares = APPROACH[h * APPROACH > SAME_PLACE * math.ulp(edge)]
            if is_resolved(h, edge, span):
                times = np.append(times, edge + side * shares)
                weights = np.append(weights, shares * (PROMINENCE if doubted else 1))
        return times, weights

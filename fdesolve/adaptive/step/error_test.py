"""The error test: the local error of a step, against its tolerance and its noise."""

import math

import numpy as np

from fdesolve.adaptive.newton.matrix import Matrix
from fdesolve.adaptive.newton.stages import Stages
from fdesolve.adaptive.nodes import Collocation
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.step.local_error import ROUGH, Estimator
from fdesolve.adaptive.step.noise import Noise
from fdesolve.adaptive.step.trial import Sampler, Trial
from fdesolve.maths.arrays import EPS, Array

# The sums of a step leave up to this much, relative to y, in its error estimate.
ROUNDING = 10 * EPS
# An error within this many times the measured noise is not the step's fault.
NOISE_FACTOR = 4.0
# Noise leaves residuals of up to this many times its size.
EXPLAINS = 100.0
# A rough error below this share of the tolerance is taken for noise without a measurement.
QUIET = 0.03
# The nodes at each end of a step that measure the size of y there; several, in case y crosses 0.
EDGE = 4


class ErrorTest:
    """Makes a Trial of each step that Newton's method has solved."""

    def __init__(
        self,
        problem: Problem,
        collocation: Collocation,
        sampler: Sampler,
        matrix: Matrix,
        share: float,
    ) -> None:
        self._problem, self._collocation, self._share = problem, collocation, share
        self._clock, self._matrix, n = sampler.clock, matrix, len(problem.initial)
        self._estimator, self._sizes = Estimator(collocation, n), np.zeros(n)
        self._unexplained = self._sizes
        self.noise = Noise(problem, collocation, sampler, matrix)

    def __call__(self, stages: Stages, bulk: Array) -> Trial | None:
        """None if the error is not finite. `bulk` is the size of the terms of the past."""
        # h^a f comes from Y, since evaluating a stiff f would magnify the error of Y.
        slopes = self._collocation.differentiate(stages.values - stages.past)
        local = self._estimator(stages, slopes, self._matrix.respond, not self._clock.elapsed)
        (allowed, fall), error = self._allowed(stages), local.tail + stages.leftover
        noise, rough = ROUNDING * (stages.sizes + self._sizes), error > ROUGH * local.late
        quiet = QUIET * allowed + noise
        doubtful = self.noise.is_present or (rough & (error > quiet)).any()
        if doubtful and not stages.is_wild(allowed):
            measured = NOISE_FACTOR * self.noise.measure(stages, bulk)
            # Noise excuses what Newton's method has left only if it explains the residuals too.
            explained = EXPLAINS * (self.noise.levels.sum(axis=0) + allowed)
            unsolved = stages.leftover > allowed + 2 * stages.noise[1]
            unsolved &= abs(stages.residuals).max(axis=1) > explained
            noise = noise if unsolved.any() else noise + measured
            if unsolved.any() or (measured < quiet).all():
                self.noise.forget()
        self._unexplained = error * (rough & (error > quiet + noise))
        allowed += noise
        excesses = error / allowed
        worst = excesses.argmax()
        level = local.tail * ((local.tail > ROUGH * local.late) & (local.tail < quiet))
        forecast = float((local.hidden_tail(np.maximum(noise, level)) / allowed).max())
        excess, is_rough = float(excesses[worst]), bool(rough[worst])
        if not math.isfinite(excess + forecast + allowed.sum()):
            return None
        return Trial(stages, slopes, local, allowed, noise, excess, forecast, fall, is_rough)

    def accept(self, trial: Trial) -> None:
        self._estimator.accept(trial.stages.h, trial.slopes)
        self._sizes = trial.stages.sizes
        self.noise.note_step(trial.stages, self._unexplained)

    def _allowed(self, stages: Stages) -> tuple[Array, float]:
        """The step's tolerance, and the most that a wanted component's falls over the step."""
        tolerance, count, sizes = self._problem.tolerance, self._problem.count, abs(stages.values)
        first, last = sizes[:, :EDGE].max(axis=1), sizes[:, -EDGE:].max(axis=1)
        allowed = self._share * tolerance.on_step(np.minimum(first, last), stages.h)
        fall = (tolerance.bound(stages.sizes[:count]) / tolerance.bound(last[:count])).max()
        # Before the first float past a breakpoint, errors can still fade.
        wait = math.ulp(self._clock.origin) / (8 * (self._clock.elapsed + stages.h))
        return allowed * wait ** (1 - self._problem.orders) if wait > 1 else allowed, float(fall)

"""The stepper: try a step, and keep it or shorten it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdesolve.adaptive.delays import Images, Past, history_of
from fdesolve.adaptive.dense import Curve, Piece
from fdesolve.adaptive.newton.iteration import Newton
from fdesolve.adaptive.newton.matrix import Matrix
from fdesolve.adaptive.newton.stages import Stages
from fdesolve.adaptive.nodes import Collocation, radau
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.rhs import RightHandSide, Work
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.step.breakdown import POLE, BreakdownError, Watchdog, diagnose, is_pole
from fdesolve.adaptive.step.clock import Clock, is_resolved
from fdesolve.adaptive.step.controller import LANDING, Controller
from fdesolve.adaptive.step.discontinuities import locate
from fdesolve.adaptive.step.error_test import ErrorTest
from fdesolve.adaptive.step.memory import Memory
from fdesolve.adaptive.step.propagation import Propagation
from fdesolve.adaptive.step.pulses import Probes
from fdesolve.adaptive.step.trial import Sampler, Trial
from fdesolve.maths.arrays import Array

# Steps of the least size are kept whatever their error, up to this many after a breakpoint.
MOST_FORCED = 64
# An undefined f is blamed for a breakdown that comes within this many steps.
RECENT = 10
# A step is rejected if the propagated error grows by more than this over half of it. A far longer
# step would damp an unstable mode that is still below the tolerance.
MOST_GAIN = 30.0
# The share of a step's tolerance that a misplaced discontinuity may use.
PLACING = 0.03


@dataclass(frozen=True, eq=False, slots=True)
class Record:
    """What is known of the accuracy of a step."""

    error: float  # the likely global error
    excess: float  # that over the tolerance; NaN where the rounding of t governs it
    floor: float  # the part of the excess that comes from rounding
    noise: float  # the relative noise of f, if its effect exceeds the tolerance
    end: Array  # all of y at the end


class Stepper:
    """Radau collocation on y = y(t0) + I^a f. Each `step` adds a piece to `curve`, and a record.

    `forced` says whether a step was kept against its error test, and `switched` whether f was
    seen to jump by way of y. `found` lists the discontinuities that became breakpoints.
    """

    def __init__(self, problem: Problem, settings: Settings, work: Work) -> None:
        self.problem = problem
        nodes, n = radau(settings.nodes), len(problem.initial)
        self.clock = clock = Clock(problem, settings.margin)
        self.curve = Curve(nodes, problem.start, problem.initial[: problem.count])
        self.rhs = RightHandSide(problem, work)
        self.records: list[Record] = []
        self.found: list[float] = []
        self.forced, self.switched, self.nrejected = False, False, 0
        self._collocation = collocation = Collocation(nodes, problem.orders)
        self._past = Past(problem, self.curve, partial(history_of, problem))
        self._sampler = sampler = Sampler(self.rhs, self._past, clock, nodes)
        self._matrix = matrix = Matrix(problem, collocation, self.rhs, work)
        self._newton = Newton(problem, collocation, self.rhs, matrix, settings.share)
        self._test = ErrorTest(problem, collocation, sampler, matrix, settings.share)
        self._probes = Probes(problem, settings.probes, sampler, matrix)
        self._propagation = Propagation(problem, collocation, sampler, matrix)
        self._controller = Controller(problem, clock, settings)
        self._watchdog, self._images = Watchdog(problem, clock), Images(problem)
        # The memory carries the propagated error beside y.
        self._memory = Memory(collocation, np.array([problem.initial, np.zeros(n)]), problem.span)
        self._y, self._undefined_at, self._suspect = problem.initial, -RECENT, math.nan
        self._images.carry(clock)

    def step(self) -> None:
        """Advance by one step, or raise BreakdownError."""
        guess: Trial | None = None
        while True:
            h = self._controller.propose()
            is_least = h <= LANDING * self._controller.least
            stages, error_past = self._pose(h, guess)
            solved = self._newton.solve(stages)
            if self._newton.strayed:
                self._undefined_at = len(self.records)
            trial = self._test(stages, self._memory.bulk) if solved else None
            if trial and (self._force(trial) if is_least else self._passes(trial)):
                gain = self._propagation.advance(trial, error_past, self._memory.bulk)
                if is_least or gain <= MOST_GAIN or not self.clock.elapsed:
                    return self._accept(trial, gain)
                trial.excess, trial.rough = 2.0, True
            if is_least or self._watchdog.has_stalled(trial, rejected=True):
                raise self._breakdown()
            self._reject(h, trial)
            guess = trial if trial and trial.converged and self.clock.elapsed else None

    def _pose(self, h: float, guess: Trial | None) -> tuple[Stages, Array]:
        """The equations of a step, to be solved from a longer one that was rejected, or from y."""
        nodes, y = self._collocation.nodes, self._y
        times, (past, error_past) = self.clock.times(h * nodes.points), self._memory.recall(h)
        values = y[:, None].repeat(len(times), axis=1)
        if guess and h < guess.stages.h:
            values = guess.stages.values @ nodes.basis(h / guess.stages.h * nodes.points).T
        lags, noise = self._past.lags(times, self.clock, h), self._test.noise.levels
        return Stages(h, times, y, past, lags, noise, values, np.abs(y), y, values), error_past

    def _passes(self, trial: Trial) -> bool:
        """A step within its tolerance is still rejected if it passes over a pulse."""
        doubted = not self.clock.elapsed and self.clock.origin in self.found[-1:]
        if trial.excess <= 1 and self._probes.find_pulse(trial, doubted):
            trial.excess, trial.rough = 2.0, True
        return trial.excess <= 1

    def _force(self, trial: Trial) -> bool:
        """Whether to keep a step of the least size, hoping to leave a singularity behind."""
        forced = trial.converged and self.clock.elapsed < MOST_FORCED * trial.stages.h
        self.forced |= forced and trial.excess > 1
        return forced or trial.excess <= 1

    def _reject(self, h: float, trial: Trial | None) -> None:
        """End the step at a discontinuity, if it has one; otherwise shorten it."""
        clock = self.clock
        self.nrejected += 1
        if trial is None or not trial.converged:
            self._matrix.distrust()
        time = self._images.within(clock, h)
        if time is None and trial and trial.rough:
            time = self._discontinuity(trial)
        if time is None:
            return self._controller.reject(h, trial)
        clock.stop_at(time)
        if clock.remaining <= 0:
            self._advance(0.0)
            self._controller.restart()

    def _discontinuity(self, trial: Trial) -> float | None:
        """A kink, or a jump in t. One in y moves with each trial, and is left to short steps."""
        stages, orders = trial.stages, self.problem.orders
        frozen, along = partial(self._sampler.frozen, stages), partial(self._sampler.along, stages)
        left, right = self.clock.times(np.array([0, stages.h])).tolist()
        f = frozen if stages.is_wild(trial.allowed) else along
        found = locate(f, left, right, lambda width: PLACING * trial.allowed / width**orders)
        if found is None:
            return None
        is_usable = trial.converged
        if found.heights is not None:
            is_usable = bool((2 * np.ptp(frozen(found.bracket), axis=1) >= found.heights).all())
            # A long trial may stray to a jump that the solution never meets.
            self.switched |= not is_usable and stages.h < 1e-3 * self.problem.span
            self._test.noise.note_jump(stages, found.time, found.heights, trial.converged)
        if not (is_usable and self.clock.is_interior(found.time)):
            return None
        self._suspect = found.time
        return found.time

    def _accept(self, trial: Trial, gain: float) -> None:
        clock, stages, h, count = self.clock, trial.stages, trial.stages.h, self.problem.count
        resolved = is_resolved(h, clock.now, self.problem.span)
        f = partial(self._sampler.frozen, stages)
        if h >= clock.remaining and not resolved and is_pole(f, clock.stop, self.problem):
            raise BreakdownError(POLE)
        if self._watchdog.has_stalled(trial, rejected=False):
            raise self._breakdown()
        self._controller.accept(trial, gain)
        self._newton.accept()
        self._test.accept(trial)
        parts = trial.error.exponents[:count], stages.start[:count], stages.values[:count]
        piece, record = Piece(clock.origin, clock.elapsed, h, *parts), self._record(trial, resolved)
        self._y = record.end
        self._advance(h)
        self.records.append(record)
        self.curve.append(piece, clock.now)
        if not clock.finished:
            self._memory.record(h, np.array([trial.slopes, self._propagation.slopes]))

    def _record(self, trial: Trial, resolved: bool) -> Record:
        errors, noise = self._propagation.accept(trial), self._test.noise.relative
        bound = self.problem.tolerance.bound(trial.stages.sizes[: len(errors)])
        excess = float((errors / bound).max())
        excess = math.nan if not resolved else math.inf if math.isnan(excess) else excess
        noise = noise if noise and (trial.noise[: len(errors)] > bound).any() else 0.0
        floor = excess * self._propagation.rounded
        return Record(float(errors.max()), excess, floor, noise, trial.stages.values[:, -1])

    def _advance(self, h: float) -> None:
        self.clock.advance(h)
        if not self.clock.elapsed:
            self._images.carry(self.clock)
            if self.clock.origin == self._suspect:
                self.found.append(self._suspect)

    def _breakdown(self) -> BreakdownError:
        undefined = len(self.records) - self._undefined_at < RECENT
        error = BreakdownError(diagnose(self.curve, undefined, self.rhs.complaint))
        error.__cause__ = self.rhs.complaint if undefined else None
        return error

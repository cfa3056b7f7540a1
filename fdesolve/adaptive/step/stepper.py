"""The stepper: try a step, and keep it or shorten it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdesolve.adaptive.delays import Images, Past, history_of
from fdesolve.adaptive.dense import Curve, Piece
from fdesolve.adaptive.newton.iteration import Newton, Stages
from fdesolve.adaptive.nodes import Collocation, radau
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.rhs import RightHandSide, Work
from fdesolve.adaptive.step import breakdown
from fdesolve.adaptive.step.breakdown import BreakdownError, Watchdog
from fdesolve.adaptive.step.clock import Clock, is_resolved
from fdesolve.adaptive.step.controller import LANDING, Controller
from fdesolve.adaptive.step.discontinuities import locate
from fdesolve.adaptive.step.local_error import ROUGH, Estimator
from fdesolve.adaptive.step.memory import Memory
from fdesolve.adaptive.step.noise import NOISE_FACTOR, ROUNDING, Noise
from fdesolve.adaptive.step.propagation import Propagation
from fdesolve.adaptive.step.pulses import Probes
from fdesolve.adaptive.step.trial import Sampler, Trial
from fdesolve.maths.arrays import Array

# Steps of the least size are kept whatever their error, up to this many after a breakpoint.
MOST_FORCED = 64
# An undefined f is blamed for a breakdown that comes within this many steps.
RECENT = 10
# Growth of the propagated error over half a step: what steps aim for, and what they are rejected
# at. A far longer step would damp an unstable mode that is still below the tolerance.
AIMED_GAIN, MOST_GAIN = 14.0, 30.0
# A step's rounding goes with the largest y on it, so the tolerance may fall only so far.
MOST_FALL = 50.0
# The share of a step's tolerance that a misplaced discontinuity may use.
PLACING = 0.03
# The nodes at each end of a step that measure the size of y there; several, in case y crosses 0.
EDGE = 4


@dataclass(frozen=True)
class Settings:
    """What sets one pass over the interval apart from another."""

    share: float  # of the tolerance, that a step may use
    nodes: int
    probes: int  # even samples of f over the interval, in search of short pulses
    margin: int  # floats between a breakpoint and the nearest sample of f
    least: float  # the shortest step


@dataclass(frozen=True, eq=False, slots=True)
class Record:
    """Of a step: the likely global error, and that over the tolerance, or NaN where the rounding
    of t governs; the relative noise of f, if it exceeds the tolerance; and all of y at the end."""

    error: float
    excess: float
    noise: float
    end: Array


class Stepper:
    """Radau collocation on y = y(t0) + I^a f. Each `step` adds a piece to `curve`, and a record.

    `forced` says whether a step was kept against its error test, and `found` lists the
    discontinuities that became breakpoints.
    """

    def __init__(self, problem: Problem, settings: Settings, work: Work) -> None:
        self.problem, self.settings, self._work = problem, settings, work
        nodes, n = radau(settings.nodes), len(problem.initial)
        self.clock = clock = Clock(problem, settings.margin)
        self.curve = Curve(nodes, problem.start, problem.initial[: problem.count])
        self.rhs = RightHandSide(problem, work)
        self.records: list[Record] = []
        self.found: list[float] = []
        self.forced = False
        self._collocation = collocation = Collocation(nodes, problem.orders)
        self._past = Past(problem, self.curve, partial(history_of, problem))
        self._sampler = sampler = Sampler(self.rhs, self._past, clock, nodes)
        self._newton = newton = Newton(problem, collocation, self.rhs, settings.share, work)
        self._estimator = Estimator(collocation, n)
        self._noise = Noise(collocation, sampler, newton, n)
        self._probes = Probes(problem, settings.probes, sampler, newton)
        self._propagation = Propagation(problem, collocation, sampler, newton)
        self._controller = Controller(
            problem, clock, settings.nodes, settings.share, settings.least
        )
        self._watchdog, self._images = Watchdog(problem, clock), Images(problem)
        # The memory carries the propagated error beside y.
        self._memory = Memory(collocation, np.array([problem.initial, np.zeros(n)]), problem.span)
        self._y, self._sizes, self._bulk = problem.initial, np.zeros(n), self._memory.bulk
        self._undefined_at, self._suspect = -RECENT, math.nan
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
            trial = self._test(stages) if solved else None
            if trial and (trial.excess <= 1 or (is_least and self._force(trial))):
                gain = self._propagation.advance(trial, error_past, self._bulk)
                if is_least or not self._oversteps(trial, gain):
                    return self._accept(trial, gain)
            if is_least or self._watchdog.has_stalled(trial, rejected=True):
                raise self._breakdown()
            self._reject(stages, trial)
            guess = trial if trial and trial.converged and self.clock.elapsed else None

    def _pose(self, h: float, guess: Trial | None) -> tuple[Stages, Array]:
        """The equations of a step, to be solved from a longer one that was rejected, or from y."""
        nodes, y = self._collocation.nodes, self._y
        times, (past, error_past) = self.clock.times(h * nodes.points), self._memory.recall(h)
        values = y[:, None].repeat(len(times), axis=1)
        if guess and h < guess.stages.h:
            values = guess.stages.values @ nodes.basis(h / guess.stages.h * nodes.points).T
        lags, noise = self._past.lags(times, self.clock, h), self._noise.levels
        return Stages(h, times, y, past, lags, noise, values, np.abs(y), y), error_past

    def _test(self, stages: Stages) -> Trial | None:
        """The error test. Noise is measured where it may fail the step or hold the next back."""
        # h^a f comes from Y, since evaluating a stiff f would magnify the error of Y.
        slopes = self._collocation.differentiate(stages.values - stages.past)
        local = self._estimator(stages, slopes, self._newton.respond, not self.clock.elapsed)
        error, allowed = local.tail + stages.leftover, self._allowed(stages)
        noise, rough = ROUNDING * (stages.sizes + self._sizes), error > ROUGH * local.late
        level = self._controller.aim * allowed + noise
        doubtful = self._noise.is_present or (rough & (error > level)).any()
        if doubtful and not stages.is_wild(allowed):
            measured = NOISE_FACTOR * self._noise.measure(stages, self._bulk)
            noise = noise + measured
            if (measured < level).all():
                self._noise.forget()
        allowed += noise
        excesses = error / allowed
        worst, forecast = excesses.argmax(), float((local.hidden_tail(noise) / allowed).max())
        excess = float(excesses[worst])
        if not math.isfinite(excess + forecast + allowed.max()):
            return None
        return Trial(stages, slopes, local, allowed, noise, excess, forecast, bool(rough[worst]))

    def _allowed(self, stages: Stages) -> Array:
        """The step's tolerance. Before the first float past a breakpoint, errors can still fade."""
        sizes = np.abs(stages.values)
        sizes = np.minimum(sizes[:, :EDGE].max(axis=1), sizes[:, -EDGE:].max(axis=1))
        allowed = self.settings.share * self.problem.tolerance.on_step(sizes, stages.h)
        wait = math.ulp(self.clock.origin) / (8 * (self.clock.elapsed + stages.h))
        return allowed * wait ** (1 - self.problem.orders) if wait > 1 else allowed

    def _force(self, trial: Trial) -> bool:
        """Whether to keep a step of the least size, hoping to leave a singularity behind."""
        forced = trial.converged and self.clock.elapsed < MOST_FORCED * trial.stages.h
        self.forced |= forced
        return forced

    def _oversteps(self, trial: Trial, gain: float) -> bool:
        """A step within its tolerance is still rejected if it passes over growth or a pulse."""
        if (self.clock.elapsed and gain > MOST_GAIN) or self._probes.find_pulse(trial):
            trial.excess, trial.rough = 2.0, True
        return trial.excess > 1

    def _reject(self, stages: Stages, trial: Trial | None) -> None:
        """End the step at a discontinuity, if it has one; otherwise shorten it."""
        clock, h = self.clock, stages.h
        self._work.nrejected += 1
        if trial is None or not trial.converged:
            self._newton.distrust()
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
        stages, orders = trial.stages, self.problem.orders
        sample = self._sampler.frozen if stages.is_wild(trial.allowed) else self._sampler.along
        left, right = self.clock.times(np.array([0, stages.h])).tolist()
        found = locate(
            partial(sample, stages), left, right, lambda w: PLACING * trial.allowed / w**orders
        )
        if found is None:
            return None
        if found.heights is not None and found.sizes is not None:
            self._noise.note_jump(found.time, found.heights, found.sizes, self.problem)
        elif not trial.converged:
            return None  # a kink that depends on y would be in the wrong place
        if not self.clock.is_interior(found.time):
            return None
        self._suspect = found.time
        return found.time

    def _accept(self, trial: Trial, gain: float) -> None:
        problem, clock, stages, h = self.problem, self.clock, trial.stages, trial.stages.h
        count, resolved = problem.count, is_resolved(h, clock.now, problem.span)
        nears_stop = h >= clock.remaining and not resolved
        if nears_stop and breakdown.is_pole(
            partial(self._sampler.frozen, stages), clock.stop, problem
        ):
            raise BreakdownError(breakdown.POLE)
        if self._watchdog.has_stalled(trial, rejected=False):
            raise self._breakdown()
        bound, errors = (
            problem.tolerance.bound(stages.sizes[:count]),
            self._propagation.accept(trial),
        )
        ends = problem.tolerance.bound(np.abs(stages.values[:count, -EDGE:]).max(axis=1))
        fall = float((bound / ends).max())
        self._controller.accept(trial, min(_stretch(gain, AIMED_GAIN), _stretch(fall, MOST_FALL)))
        self._newton.accept()
        self._estimator.accept(h, trial.slopes)
        parts = trial.error.exponents[:count], stages.start[:count], stages.values[:count]
        piece = Piece(clock.origin, clock.elapsed, h, *parts)
        self._y, self._sizes = stages.values[:, -1], stages.sizes
        excess = float((errors / bound).max())
        excess = math.nan if not resolved else math.inf if math.isnan(excess) else excess
        noise = self._noise.relative
        noise = noise if noise and (trial.noise[:count] > bound).any() else 0.0
        self._advance(h)
        self.records.append(Record(float(errors.max()), excess, noise, self._y))
        self.curve.append(piece, clock.now)
        if not clock.finished:
            self._memory.record(h, np.array([trial.slopes, self._propagation.slopes]))
            self._bulk = self._memory.bulk

    def _advance(self, h: float) -> None:
        self.clock.advance(h)
        if not self.clock.elapsed:
            self._images.carry(self.clock)
            if self.clock.origin == self._suspect:
                self.found.append(self._suspect)

    def _breakdown(self) -> BreakdownError:
        undefined = len(self.records) - self._undefined_at < RECENT
        error = BreakdownError(breakdown.diagnose(self.curve, undefined, self.rhs.complaint))
        error.__cause__ = self.rhs.complaint if undefined else None
        return error


def _stretch(change: float, aim: float) -> float:
    """How many times longer a step may be, if an exponential is to change by the factor `aim`.

    A change by less than 2.2 may be that of a power, which no longer step would increase.
    """
    return math.log(aim) / math.log(change) if 2.2 < change < math.inf else math.inf

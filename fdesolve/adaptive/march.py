"""One pass over the interval: try a step, and keep it or shorten it."""

import math
from dataclasses import replace

import numpy as np

from fdesolve.adaptive import breakdown, control
from fdesolve.adaptive.clock import Clock, is_resolved
from fdesolve.adaptive.collocation import Collocation
from fdesolve.adaptive.dense import Curve, Piece
from fdesolve.adaptive.field import Work
from fdesolve.adaptive.jumps import find_jump
from fdesolve.adaptive.memory import Memory, lattice_step
from fdesolve.adaptive.nodes import radau
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.pulses import Probes
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.shadow import AIMED_GAIN, MOST_GAIN, Shadow
from fdesolve.adaptive.trial import Judge, Trial
from fdesolve.maths.arrays import Array

# Steps of the least size are kept whatever their error, up to this many after a breakpoint.
MOST_FORCED = 64
# A step is lengthened by up to this factor to land on a breakpoint.
LANDING = 1.05
# An undefined f is blamed for a breakdown that comes within this many steps.
RECENT = 10


class March:
    """Marches on construction. `failure` then says why it stopped short, if it did.

    `suspicions` holds the shadow's size over the tolerance for each step, or NaN where the
    rounding of t makes it meaningless. `forced` says whether a step was kept against its verdict.
    """

    def __init__(self, problem: Problem, settings: Settings, work: Work) -> None:
        self.problem, self.settings, self._work = problem, settings, work
        self.clock = Clock(problem.start, [*problem.breakpoints, problem.end], settings.margin)
        self.pieces: list[Piece] = []
        self.suspicions: list[float] = []
        self.forced = False
        self.failure: str | None = None
        self._opening = settings.opening * problem.span
        self._nodes = radau(settings.nodes)
        self._collocation = Collocation(problem, self._nodes, settings.share, work)
        self._judge = Judge(problem, settings, self.clock, self._collocation)
        self._probes = Probes(problem, settings)
        self._shadow = Shadow(*np.zeros((2, len(problem.initial), settings.nodes)))
        with_shadow = np.array([problem.initial, np.zeros_like(problem.initial)])
        self._memory = Memory(self._nodes, problem.orders, with_shadow, problem.span)
        self._bulk = self._memory.bulk[0]
        self._last: Trial | None = None
        self._refused: list[tuple[float, float]] = []
        self._undefined_at = -RECENT
        self._jumps: list[float] = []
        with np.errstate(all="ignore"):
            self._march()

    def again(self, settings: Settings, end: float, work: Work) -> "March":
        """Another pass, up to `end`, with the breakpoints that this one found.

        Its budget follows from this one's cost: far more steps would be spent on noise.
        """
        stops = [t for t in self.clock.passed if t < end]
        budget = 10 * len(self.pieces) + 3000
        problem = replace(self.problem, end=end, breakpoints=stops, max_steps=budget)
        return March(problem, settings, work)

    def curve(self, steps: int | None = None) -> Curve:
        """The solution over the first `steps` steps, or all."""
        kept = self.pieces[:steps]
        end = self.pieces[len(kept)].now if len(kept) < len(self.pieces) else self.clock.now
        if not kept:
            start = self.problem.initial[: self.problem.count]
            flat = start[:, None].repeat(self.settings.nodes, axis=1)
            kept = [Piece(self.problem.start, 0.0, 1.0, np.ones_like(start), start, flat)]
        return Curve(self._nodes, kept, end)

    @property
    def suspicion(self) -> float:
        """The greatest of the steps' suspicions."""
        return float(np.fmax.reduce(self.suspicions, initial=0.0))

    @property
    def _y(self) -> Array:
        return self._last.stages.values[:, -1] if self._last else self.problem.initial

    def _march(self) -> None:
        wish = self._opening
        while not self.clock.finished and self.failure is None:
            if len(self.pieces) >= self.problem.max_steps:
                self.failure = breakdown.exhausted(self.problem)
            elif breakdown.has_stalled(self.pieces, self.clock):
                self._give_up()
            elif breakdown.is_crowded(self._jumps, self.problem):
                self.failure = breakdown.NOISE
            else:
                wish = self._step(wish)

    def _give_up(self) -> None:
        undefined = len(self.pieces) - self._undefined_at < RECENT
        self.failure = breakdown.diagnose(self.pieces, undefined, self._collocation.field.complaint)

    def _step(self, wish: float) -> float:
        """Take one step, of at most `wish`; return the size to try next."""
        clock, ceiling = self.clock, math.inf
        while True:
            floor = max(self.settings.shortest, clock.finest)
            h = lattice_step(max(wish, floor))
            h = clock.remaining if LANDING * h >= clock.remaining else h
            (trial, shadow), is_least = self._attempt(h), h <= LANDING * floor
            if trial and (trial.excess <= 1 or (is_least and self._force(trial))):
                return min(self._accept(trial, shadow), ceiling)
            self._work.nrejected += 1
            if is_least:
                self._give_up()
                return h
            wish = self._retreat(h, trial)
            ceiling = h if clock.elapsed else math.inf

    def _attempt(self, h: float) -> tuple[Trial | None, Shadow]:
        """A step within its tolerance is still refused if it passes over growth or a pulse."""
        past, shadow_past = self._memory.recall(h)
        strays = self._collocation.strays
        trial = self._judge.attempt(h, past, self._bulk, self._last)
        if self._collocation.strays > strays:
            self._undefined_at = len(self.pieces)
        if trial is None:
            return None, self._shadow
        shadow = self._shadow.advance(trial, shadow_past, self._bulk, self._collocation)
        if trial.excess <= 1 and self.clock.elapsed:
            unstable = shadow.gain > MOST_GAIN
            if unstable or self._probes.find_pulse(trial, self.clock, self._collocation):
                trial = replace(trial, excess=2.0, rough=True)
        return trial, shadow

    def _force(self, trial: Trial) -> bool:
        """Whether to keep a step of the least size, hoping to leave a singularity behind."""
        settled = trial.stages.is_settled(trial.allowed, self._bulk)
        forced = settled and self.clock.elapsed < MOST_FORCED * trial.stages.h
        self.forced |= forced
        return forced

    def _retreat(self, h: float, trial: Trial | None) -> float:
        """The size to try after a rejection."""
        elapsed = self.clock.elapsed
        if trial is None or (trial.stages.leftover > trial.allowed).any():
            self._collocation.discard_jacobian()
        if trial is None:
            return h / 4 if elapsed else h / 1024
        if not elapsed:
            self._refused.append((h, trial.excess))
            order = float(self.problem.orders[: self.problem.count].min())
            return control.next_opening(self._refused, order)
        if trial.rough and self._stop_at_jump(h):
            return h if self.clock.elapsed else self._opening
        shorter = control.next_step(h, elapsed, elapsed, trial.excess, self.settings.nodes - 1)
        return min(shorter, h * (0.4 if trial.rough else 0.8))

    def _stop_at_jump(self, h: float) -> bool:
        """Look for a jump or a kink of f in t within the step, and make it a breakpoint."""
        jump = find_jump(self._frozen, *self.clock.times(np.array([0, h])).tolist())
        if jump is None or not self.clock.is_interior(jump):
            return False
        self.clock.add_stop(jump)
        self._jumps.append(jump)
        return True

    def _frozen(self, times: Array) -> Array:
        """f at other times in the stretch, with the present y."""
        y = self._y[:, None].repeat(len(times), axis=1)
        return self._collocation.field(self.clock.confine(times), y)

    def _meets_pole(self, h: float) -> bool:
        """Whether steps have shrunk on the way to the next stop because y is unbounded there."""
        clock = self.clock
        if h < clock.remaining or is_resolved(h, clock.now, self.problem.span):
            return False
        return breakdown.is_pole(self._frozen, clock.stop, self.problem)

    def _accept(self, trial: Trial, shadow: Shadow) -> float:
        clock, h, before = self.clock, trial.stages.h, self.clock.elapsed
        if self._meets_pole(h):
            self.failure = breakdown.POLE
            return h
        self._shadow = shadow
        self._keep(trial)
        clock.advance(h)
        if not clock.finished:
            self._memory.record(h, np.array([trial.slopes, shadow.slopes]))
            self._bulk = self._memory.bulk[0]
        return self._proposal(trial, before) if clock.elapsed else self._opening

    def _proposal(self, trial: Trial, before: float) -> float:
        """The size to try after a step that began `before` into the stretch."""
        h, degree = trial.stages.h, self.settings.nodes - 1
        fall = self.problem.tolerance.fall(trial.stages.values)
        return min(
            control.next_step(h, before, self.clock.elapsed, trial.forecast, degree),
            h * control.lengthening(self._shadow.gain, AIMED_GAIN),
            h * control.lengthening(fall, control.MOST_FALL),
        )

    def _keep(self, trial: Trial) -> None:
        clock, count, h = self.clock, self.problem.count, trial.stages.h
        exponents = np.ones(count) if clock.elapsed else self.problem.orders[:count]
        start, values = self._y[:count], trial.stages.values[:count]
        self.pieces.append(Piece(clock.now, clock.residue, h, exponents, start, values))
        resolved = is_resolved(h, clock.now, self.problem.span)
        suspicion = self._shadow.suspicion(trial, self.problem.tolerance)
        self.suspicions.append(suspicion if resolved else math.nan)
        self._last, self._refused = trial, []
        self._collocation.commit()

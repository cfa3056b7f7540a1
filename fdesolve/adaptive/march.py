"""One pass over the interval: try a step, and keep it or shorten it."""

import math
from dataclasses import replace

import numpy as np

from fdesolve.adaptive import control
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
from fdesolve.adaptive.shadow import MOST_GAIN, Shadow
from fdesolve.adaptive.trial import Judge, Trial
from fdesolve.maths.arrays import Array

# The first step to try after t0 or a breakpoint, as a fraction of the interval.
OPENING = 1e-10
# Steps of the least size are kept whatever their error, up to this many after a breakpoint.
MOST_FORCED = 64
# A step is lengthened by up to this factor to land on a breakpoint.
LANDING = 1.05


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
        with np.errstate(all="ignore"):
            self._march()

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
        wish = OPENING * self.problem.span
        while not self.clock.finished and self.failure is None:
            if len(self.pieces) < self.problem.max_steps:
                wish = self._step(wish)
            else:
                self.failure = (
                    f"all max_steps = {self.problem.max_steps} steps are used; raise max_steps, "
                    "loosen the tolerances, or shorten the interval"
                )

    def _step(self, wish: float) -> float:
        """Take one step, of at most `wish`; return the size to try next."""
        clock, ceiling = self.clock, math.inf
        while not clock.finished:
            floor = max(self.settings.shortest, clock.finest)
            h = lattice_step(max(wish, floor))
            h = clock.remaining if LANDING * h >= clock.remaining else h
            (trial, shadow), is_least = self._attempt(h), h <= LANDING * floor
            if trial and (trial.excess <= 1 or (is_least and self._force(trial))):
                return min(self._accept(trial, shadow), ceiling)
            self._work.nrejected += 1
            if is_least:
                self.failure = self._diagnosis(trial)
                break
            wish = self._retreat(h, trial)
            ceiling = h if clock.elapsed else math.inf
        return wish

    def _attempt(self, h: float) -> tuple[Trial | None, Shadow]:
        """A step within its tolerance is still refused if it passes over growth or a pulse."""
        past, shadow_past = self._memory.recall(h)
        trial = self._judge.attempt(h, past, self._bulk, self._last)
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
        converged = (trial.stages.leftover <= 1e-6 * trial.stages.sizes + trial.allowed).all()
        forced = bool(converged) and self.clock.elapsed < MOST_FORCED * trial.stages.h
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
            return h if self.clock.elapsed else OPENING * self.problem.span
        shorter = control.next_step(h, elapsed, elapsed, trial.excess, self.settings.nodes - 1)
        return min(shorter, h * (0.4 if trial.rough else 0.8))

    def _stop_at_jump(self, h: float) -> bool:
        """Look for a jump or a kink of f in t within the step, and make it a breakpoint."""

        def frozen(times: Array) -> Array:
            return self._collocation.field(times, self._y[:, None].repeat(len(times), axis=1))

        jump = find_jump(frozen, *self.clock.times(np.array([0, h])).tolist())
        if jump is None or not self.clock.origin < jump < self.clock.stop:
            return False
        self.clock.add_stop(jump)
        return True

    def _accept(self, trial: Trial, shadow: Shadow) -> float:
        clock, h, before = self.clock, trial.stages.h, self.clock.elapsed
        self._shadow = shadow
        self._keep(trial)
        clock.advance(h)
        if not clock.finished:
            self._memory.record(h, np.array([trial.slopes, shadow.slopes]))
            self._bulk = self._memory.bulk[0]
        if not clock.elapsed:
            return OPENING * self.problem.span
        wish = control.next_step(h, before, clock.elapsed, trial.forecast, self.settings.nodes - 1)
        return min(wish, h * shadow.stretch)

    def _keep(self, trial: Trial) -> None:
        clock, count, h = self.clock, self.problem.count, trial.stages.h
        exponents = np.ones(count) if clock.elapsed else self.problem.orders[:count]
        start, values = self._y[:count], trial.stages.values[:count]
        self.pieces.append(Piece(clock.now, clock.residue, h, exponents, start, values))
        resolved = is_resolved(h, clock.now, self.problem.span)
        suspicion = self._shadow.suspicion(trial, self.problem.tolerance)
        self.suspicions.append(suspicion if resolved else math.nan)
        self._last, self._refused = trial, []

    def _diagnosis(self, trial: Trial | None) -> str:
        size = np.abs(self._y[: self.problem.count]).max()
        if self._has_exploded(size):
            return (
                f"the solution seems to blow up (|y| has reached {size:.3g}); end the interval "
                "earlier, or check the signs in the equation"
            )
        if trial is None:
            complaint = self._collocation.field.complaint
            reason = f" ({complaint})" if complaint else ""
            return (
                f"the right-hand side is NaN, infinite or undefined there{reason}, however short "
                "the step; check its domain, or end the interval earlier"
            )
        return (
            "Newton's method or the error test fails there, however short the step; look for a "
            "blow-up or a right-hand side that is discontinuous in y, and check jac if it is given"
        )

    def _has_exploded(self, size: float) -> bool:
        """Whether y is near overflow, or has grown tenfold in the last hundredth of the time."""
        recently = self.clock.now - 0.01 * (self.clock.now - self.problem.start)
        earlier = [np.abs(piece.start).max() for piece in self.pieces if piece.now <= recently]
        return size > 1e290 or (size > 10 * max(earlier, default=math.inf) > 0)

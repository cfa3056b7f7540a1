"""One pass over the interval: try a step, judge it, and keep it or shorten it."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive import control
from fdesolve.adaptive.clock import Clock
from fdesolve.adaptive.collocation import Collocation, Stages
from fdesolve.adaptive.control import Estimate
from fdesolve.adaptive.dense import Curve, Piece
from fdesolve.adaptive.field import Work
from fdesolve.adaptive.jumps import find_jump
from fdesolve.adaptive.memory import Memory, lattice_step
from fdesolve.adaptive.nodes import lagrange, radau
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.tolerance import EPS
from fdesolve.maths.arrays import Array

# The first step to try after t0 or a breakpoint, as a fraction of the interval.
OPENING = 1e-10
# Steps of the least size are kept whatever their error, up to this many after a breakpoint.
MOST_FORCED = 64
# An error within this many times the measured rounding noise is not the step's fault.
NOISE_FACTOR = 4.0


@dataclass(frozen=True)
class Settings:
    """What sets one pass apart from another over the same problem."""

    share: float  # the fraction of the tolerance that a step may use
    nodes: int = 16
    probes: int = 512  # samples of f over the interval, in search of short pulses
    margin: int = 1  # floats between a breakpoint and the nearest sample of f
    shortest: float = 2.0**-996  # 1.5e-300; the memory's fastest rate is 1e4 over this


@dataclass(frozen=True, eq=False)
class Trial:
    """A step and its verdict: `excess` is the error over the error allowed."""

    stages: Stages
    slopes: Array
    estimate: Estimate
    excess: float
    rough: bool


class March:
    """Marches on construction. `failure` then says why it stopped short, if it did.

    Beside y it carries a shadow: the solution of the linearised equation, pushed on each step by
    about the error that the step leaves behind. `suspicions` holds its size over the tolerance.
    """

    def __init__(self, problem: Problem, settings: Settings, work: Work) -> None:
        self.problem, self.settings, self._work = problem, settings, work
        self._nodes = radau(settings.nodes)
        self._powers = self._nodes.points ** problem.orders[:, None]
        self._wake = self._powers * self._nodes.points[0] / self._nodes.points
        self._collocation = Collocation(problem, self._nodes, settings.share, work)
        self.clock = Clock(problem.start, [*problem.breakpoints, problem.end], settings.margin)
        self._state = np.array([problem.initial, np.zeros_like(problem.initial)])
        self._memory = Memory(self._nodes, problem.orders, self._state, problem.span)
        self._probes = problem.start + problem.span * _probe_fractions(settings.probes)
        self._last: Trial | None = None
        self.pieces: list[Piece] = []
        self.suspicions: list[float] = []
        self.forced = False
        self.failure: str | None = None
        with np.errstate(all="ignore"):
            self._march()

    def curve(self, steps: int | None = None) -> Curve:
        """The solution over the first `steps` steps, or all."""
        kept, dropped = self.pieces[:steps], self.pieces[len(self.pieces[:steps]) :]
        if not kept:
            start = self.problem.initial[: self.problem.count]
            flat = np.repeat(start[:, None], self.settings.nodes, axis=1)
            kept = [Piece(self.problem.start, 0.0, 1.0, np.ones_like(start), start, flat)]
        return Curve(self._nodes, kept, dropped[0].now if dropped else self.clock.now)

    def _march(self) -> None:
        wish = OPENING * self.problem.span
        while not self.clock.finished and self.failure is None:
            if len(self.pieces) >= self.problem.max_steps:
                self.failure = (
                    f"all max_steps = {self.problem.max_steps} steps are used; raise max_steps, "
                    "loosen the tolerances, or list the jumps of fun as breakpoints"
                )
            else:
                wish = self._step(wish)

    def _step(self, wish: float) -> float:
        """Take one step, of at most `wish`; return the size to try next."""
        clock, ceiling = self.clock, math.inf
        while True:
            floor = max(self.settings.shortest, clock.finest)
            h = lattice_step(max(wish, floor))
            h = clock.remaining if 1.05 * h >= clock.remaining else h
            past, shadow = self._memory.recall(h)
            trial = self._try(h, past)
            if trial and (trial.excess <= 1 or (h <= 1.05 * floor and self._force(trial))):
                return min(self._accept(trial, shadow), ceiling)
            self._work.nrejected += 1
            if h <= 1.05 * floor:
                self.failure = self._diagnosis(trial)
                return h
            wish = self._retreat(h, trial)
            ceiling = h if clock.elapsed else math.inf

    def _try(self, h: float, past: Array) -> Trial | None:
        times = self.clock.times(h * self._nodes.points)
        stages = self._collocation.solve(h, times, past, self._state[0])
        if stages is None:
            return None
        slopes = self._collocation.slopes(stages.values - past)
        estimate = self._estimate(stages, slopes)
        allowed = self._allowed(stages)
        error = estimate.error + stages.leftover
        worst = int((error / allowed).argmax())
        rough = bool(estimate.roughness[worst] > control.ROUGH)
        if rough and error[worst] > control.AIM * allowed[worst]:
            error = np.maximum(error - NOISE_FACTOR * self._noise(stages), 0)
        excess = float((error / allowed).max())
        if excess <= 1 and self._misses_pulse(stages, slopes, allowed):
            excess, rough = 2.0, True
        return Trial(stages, slopes, estimate, excess, rough) if math.isfinite(excess) else None

    def _estimate(self, stages: Stages, slopes: Array) -> Estimate:
        if not self.clock.elapsed or self._last is None:
            return control.opening_error(self._powers, self._state[0], stages.values)
        h, last = stages.h, self._last.stages.h
        shorter, orders = min(h, last), self.problem.orders
        left = self._last.slopes[:, -1] * (shorter / last) ** orders
        right = (slopes @ self._nodes.to_start) * (shorter / h) ** orders
        mismatch = np.abs(self._collocation.respond((right - left)[:, None] * self._wake)).max(
            axis=1
        )
        return control.series_error(self._nodes, self._state[0], stages.values, mismatch)

    def _allowed(self, stages: Stages) -> Array:
        """The step's tolerance. Before the first float past a breakpoint, errors can fade."""
        allowed = self.settings.share * self.problem.tolerance.on_step(stages.values, stages.h)
        wait = math.ulp(self.clock.origin) / (8 * (self.clock.elapsed + stages.h))
        if wait > 1:
            allowed = allowed * wait ** (1 - self.problem.orders)
        return allowed + 2 * EPS * np.abs(stages.values).max(axis=1)

    def _noise(self, stages: Stages) -> Array:
        later = self.clock.confine(np.nextafter(stages.times, np.inf))
        earlier = self.clock.confine(np.nextafter(stages.times, -np.inf))
        shifted = np.where((self._nodes.zigzag > 0) & (later > stages.times), later, earlier)
        return self._collocation.noise(stages, shifted, self._memory.constant[0])

    def _misses_pulse(self, stages: Stages, slopes: Array, allowed: Array) -> bool:
        """Whether f departs from its interpolant at a probe, on a step with sparser nodes."""
        clock, nodes, h = self.clock, self._nodes, stages.h
        first, last = self._probes.searchsorted([clock.now, clock.now + h])
        jacobian = self._collocation.jacobian
        if last - first < len(nodes.points) // 2 or not clock.elapsed or jacobian is None:
            return False
        times = clock.confine(self._probes[first:last])
        basis = lagrange(nodes.points, ((times - clock.now) - clock.residue) / h).T
        scale = h**self.problem.orders
        f = self._collocation.field(times, stages.values @ basis)
        defect = np.abs(scale[:, None] * f - slopes @ basis)
        expected = allowed + scale * (np.abs(jacobian).max(axis=2) @ allowed)
        expected += np.abs(slopes @ nodes.to_legendre[:, -2:]).sum(axis=1)
        typical = np.median(np.nan_to_num(defect), axis=1)
        return bool((defect > 100 * (expected + typical)[:, None]).any())

    def _force(self, trial: Trial) -> bool:
        """Whether to keep a step of the least size, hoping to leave a singularity behind."""
        sizes = np.abs(trial.stages.values).max(axis=1)
        converged = (trial.stages.leftover <= 1e-6 * sizes).all()
        forced = bool(converged) and self.clock.elapsed < MOST_FORCED * trial.stages.h
        self.forced |= forced
        return forced

    def _retreat(self, h: float, trial: Trial | None) -> float:
        """The size to try after a rejection."""
        clock = self.clock
        if trial is None or trial.stages.leftover.max() > 0.01 * trial.estimate.error.max():
            self._collocation.discard_jacobian()
        if not clock.elapsed:
            order = self.problem.orders[: self.problem.count].min()
            return control.next_opening(h, trial.excess, order) if trial else h / 1024
        if trial is None:
            return h / 4
        if trial.rough and self._stop_at_jump(h):
            return h if clock.elapsed else OPENING * self.problem.span
        shorter = control.next_step(h, clock.elapsed, clock.elapsed, trial.excess, self._degree)
        return min(shorter, h * (0.4 if trial.rough else 0.8))

    def _stop_at_jump(self, h: float) -> bool:
        def frozen(times: Array) -> Array:
            return self._collocation.field(times, np.repeat(self._state[:1].T, len(times), axis=1))

        jump = find_jump(frozen, *self.clock.times(np.array([0, h])).tolist())
        if jump is None or not self.clock.origin < jump < self.clock.stop:
            return False
        self.clock.add_stop(jump)
        return True

    @property
    def _degree(self) -> int:
        return self.settings.nodes - 1

    def _accept(self, trial: Trial, shadow_past: Array) -> float:
        clock, stages, count = self.clock, trial.stages, self.problem.count
        shadow = self._shadow(trial, shadow_past)
        self._suspect(trial, shadow)
        exponents = np.ones(count) if clock.elapsed else self.problem.orders[:count]
        start, values = self._state[0, :count], stages.values[:count]
        self.pieces.append(Piece(clock.now, clock.residue, stages.h, exponents, start, values))
        self._state = np.array([stages.values[:, -1], shadow[:, -1]])
        self._last, before = trial, clock.elapsed
        clock.advance(stages.h)
        if not clock.finished:
            shadow_slopes = self._collocation.slopes(shadow - shadow_past)
            self._memory.record(stages.h, np.array([trial.slopes, shadow_slopes]))
        if not clock.elapsed:
            return OPENING * self.problem.span
        return control.next_step(stages.h, before, clock.elapsed, trial.excess, self._degree)

    def _shadow(self, trial: Trial, past: Array) -> Array:
        stages, estimate = trial.stages, trial.estimate
        rounding = EPS * (np.abs(stages.values[:, -1]) + np.abs(self._memory.constant[0]))
        lasting = estimate.error * np.maximum(estimate.roughness, 0.01)
        push = np.copysign(rounding + stages.leftover + lasting, self._state[1])
        return self._collocation.respond(past + push[:, None] * self._powers)

    def _suspect(self, trial: Trial, shadow: Array) -> None:
        count, stages = self.problem.count, trial.stages
        suspicion = 0.0
        if is_resolved(stages.h, self.clock.now, self.problem.span):
            error = np.abs(shadow[:count]).max(axis=1) + trial.estimate.error[:count]
            bound = self.problem.tolerance.bound(np.abs(stages.values[:count]).max(axis=1))
            suspicion = float((error / bound).max())
        self.suspicions.append(math.inf if math.isnan(suspicion) else suspicion)

    def _diagnosis(self, trial: Trial | None) -> str:
        size = np.abs(self._state[0, : self.problem.count]).max()
        if self.pieces and size > 100 * np.abs(self.pieces[len(self.pieces) // 4].values).max():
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


def is_resolved(h: float, t: float, span: float) -> bool:
    """Whether a step is long enough, in floats, for the rounding of t not to govern its error."""
    return h >= min(2.0**24 * math.ulp(t), 1e-3 * span)


def _probe_fractions(count: int) -> Array:
    """Even over the interval, and geometric over its first hundredth."""
    even = (np.arange(count) + 0.5**0.5) / count
    return np.sort(np.append(even, np.geomspace(1e-7, 1e-2, count // 4)))

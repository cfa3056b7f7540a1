"""Trying a step: its solution, its error, and how much of that is mere rounding."""

import math
from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.clock import Clock
from fdesolve.adaptive.collocation import Collocation, Stages
from fdesolve.adaptive.control import AIM
from fdesolve.adaptive.nodes import radau
from fdesolve.adaptive.noise import measure_noise
from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.tolerance import NEGLIGIBLE
from fdesolve.maths.arrays import EPS, Array

# The last Legendre coefficients of a smooth y are below this fraction of the middle ones.
ROUGH = 0.03
# Above this fraction, the series has levelled off.
LEVEL = 0.15
# A forecast this low lengthens the step by a level of the lattice, for up to 24 nodes.
SPARE = AIM / 400
# The sums of a step leave up to this much, relative to y, in its error estimate.
ROUNDING = 10 * EPS
# An error within this many times the measured noise is not the step's fault.
NOISE_FACTOR = 4.0


@dataclass(frozen=True, eq=False)
class Series:
    """The size of the first, middle and last Legendre coefficients of y on a step, each (n,)."""

    head: Array
    middle: Array
    tail: Array

    @property
    def roughness(self) -> Array:
        """From 0 for a series that decays fast, to 1 for one that does not decay."""
        return np.minimum(self.tail / (self.middle + NEGLIGIBLE), 1)

    def forecast(self, noise: Array, allowed: Array) -> Array:
        """The part of the tail that a longer step would increase, over the error allowed.

        Where `noise` hides it, the decay of the earlier terms predicts it. A series that has
        levelled off may be noise too, and must not keep the steps from growing.
        """
        middle = np.maximum(self.middle - noise, 0)
        predicted = middle * (middle / (self.head + noise + NEGLIGIBLE)) ** (4 / 3)
        tail = np.where(
            self.tail > LEVEL * self.middle, np.minimum(self.tail, SPARE * allowed), self.tail
        )
        return np.where(self.tail > noise, tail, np.minimum(predicted, tail)) / allowed


@dataclass(frozen=True, eq=False)
class Trial:
    """A step and its verdict.

    `slopes` is h^a f at the nodes. `excess` is the error over the error allowed, and `forecast`
    is the part of that which depends on h in the usual way. `rough` says that y is not smooth on
    the step, and `noisy` that rounding exceeds the tolerance.
    """

    stages: Stages
    slopes: Array
    series: Series
    allowed: Array
    excess: float
    forecast: float
    rough: bool
    noisy: bool


class Judge:
    """Solves a step from the clock's present time, and estimates its error."""

    def __init__(
        self, problem: Problem, settings: Settings, clock: Clock, collocation: Collocation
    ) -> None:
        self._problem, self._share = problem, settings.share
        self._clock, self._collocation = clock, collocation
        self._nodes = nodes = radau(settings.nodes)
        self._powers = collocation.powers
        # The effect at the nodes of a unit of h^a f that is missed before the first of them.
        self._wake = self._powers * nodes.points[0] / nodes.points

    def attempt(self, h: float, past: Array, bulk: Array, last: Trial | None) -> Trial | None:
        """None if f has no finite value. `bulk` is the size of the terms that make up `past`."""
        start = last.stages.values[:, -1] if last else self._problem.initial
        stages = self._collocation.solve(h, self._clock.times(h * self._nodes.points), past, start)
        if stages is None:
            return None
        rises = stages.values - start[:, None]
        slopes = self._collocation.slopes(stages.values - past)
        if last and self._clock.elapsed:
            series = self._series(rises, self._mismatch(h, slopes, last))
        else:
            series = self._opening(rises)
        trial = self._verdict(stages, slopes, series, bulk, last)
        return trial if math.isfinite(trial.excess) else None

    def _verdict(
        self, stages: Stages, slopes: Array, series: Series, bulk: Array, last: Trial | None
    ) -> Trial:
        """Noise is measured only where it may be what fails the step or holds the next back."""
        error, noise = series.tail + stages.leftover, ROUNDING * stages.sizes
        allowed, rough = self._allowed(stages), error > ROUGH * series.middle
        threshold = AIM if last and last.noisy else np.where(rough, AIM, 1)
        if (error > noise + threshold * allowed).any() and stages.is_settled(allowed, bulk):
            noise = noise + self._noise(stages, bulk, last)
        noisy = bool((noise > allowed + 10 * ROUNDING * stages.sizes).any())
        allowed = allowed + noise
        worst = (error / allowed).argmax()
        excess, forecast = error[worst] / allowed[worst], series.forecast(noise, allowed).max()
        verdict = float(excess), float(forecast), bool(rough[worst]), noisy
        return Trial(stages, slopes, series, allowed, *verdict)

    def _noise(self, stages: Stages, bulk: Array, last: Trial | None) -> Array:
        """With the amount by which the last step rounded y and the memory apart."""
        inherited = ROUNDING * last.stages.sizes if last else 0
        measured = measure_noise(stages, bulk, self._collocation, self._clock)
        return NOISE_FACTOR * (measured + inherited)

    def _series(self, rises: Array, mismatch: Array) -> Series:
        """Of y through the nodes and the start; in pairs, as y may be nearly even or odd."""
        terms = np.abs(rises @ self._nodes.to_pairs)
        head, middle, tail = (terms[:, :3] + terms[:, 3:]).T
        return Series(head, middle, tail + mismatch)

    def _opening(self, rises: Array) -> Series:
        """On a step from t0 or a breakpoint: how far y − y(0) is from a multiple of x^a.

        For a small order, most of that gap lies before the first node.
        """
        gap = np.abs(rises - self._powers * rises[:, -1:]).max(axis=1)
        gap *= np.maximum(1, 0.25 / (1 - self._powers[:, 0] + EPS))
        return Series(gap, gap, gap)

    def _mismatch(self, h: float, slopes: Array, last: Trial) -> Array:
        """The effect of a jump in f before the first node, of which y itself may show no trace.

        It is measured on the shorter of the two steps, so as not to magnify rounding.
        """
        shorter, orders = min(h, last.stages.h), self._problem.orders
        left = last.slopes[:, -1] * (shorter / last.stages.h) ** orders
        right = (slopes @ self._nodes.to_start) * (shorter / h) ** orders
        return np.abs(self._collocation.respond((right - left)[:, None] * self._wake)).max(axis=1)

    def _allowed(self, stages: Stages) -> Array:
        """The step's tolerance. Before the first float past a breakpoint, errors can still fade."""
        allowed = self._share * self._problem.tolerance.on_step(stages.values, stages.h)
        wait = math.ulp(self._clock.origin) / (8 * (self._clock.elapsed + stages.h))
        return allowed * wait ** (1 - self._problem.orders) if wait > 1 else allowed

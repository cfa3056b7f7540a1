"""E(z) = (1/2πi) ∫ e^s s^(α-β) / (s^α - z) ds, in the forms that suit different points."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fdesolve.maths.arrays import EPS, Array, ComplexArray
from fdesolve.maths.mittag_leffler.estimate import DEPTH, Estimate, Points, in_blocks, only_where
from fdesolve.maths.mittag_leffler.gamma import reciprocal_gamma
from fdesolve.maths.mittag_leffler.parabola import Parabola, parabola, saddle_centre
from fdesolve.maths.mittag_leffler.poles import Sum, missed_share, poles, with_residues

# Terms are e^(c²) times the size of their sum, and the number of nodes goes as 1/c.
LEAST_CENTRE = 1.0
# Points in a block: with 40 to 80 nodes, its tables fit in a second-level cache.
BLOCK = 1024
# Complex division overflows on the way for larger |z|.
LARGEST_MODULUS = 1e300


@dataclass(frozen=True)
class Nodes:
    """A rule's nodes s and weights: Σ scale × weight × g(s) ≈ (1/2πi) ∫ e^s s^(-β) g(s) ds."""

    rule: Parabola
    s: ComplexArray
    power: ComplexArray  # s^α
    weight: ComplexArray
    scale: float
    noise: Array  # the relative error of each term


@lru_cache(maxsize=256)
def nodes(alpha: float, beta: float, growth: float, staggered: bool, real: bool) -> Nodes:
    """The nodes for g between 1 and s^growth."""
    centre = saddle_centre(alpha, beta, LEAST_CENTRE)
    return nodes_on(parabola(centre, -beta, growth - beta, DEPTH, staggered), alpha, beta, real)


def nodes_on(rule: Parabola, alpha: float, beta: float, real: bool) -> Nodes:
    """The nodes of a rule. If `real`, only half of them: take the real part of the sum."""
    y = rule.ordinates()
    y = y if real else np.concatenate([-y[y > 0], y])
    w, u, vertex = rule.centre + 1j * y, y / rule.centre, rule.centre**2
    # Taken relative to the vertex, the exponent stays small however large β is.
    turn = np.log1p(u**2) + 2j * np.arctan(u)
    weight = np.exp(w**2 - vertex - beta * turn) * w * (rule.step / np.pi)
    weight *= np.where(real & (y > 0), 2, 1)
    scale = float((np.exp(vertex / 4) * np.power(vertex, -beta / 4)) ** 4)
    noise = EPS * (1 + (np.abs(w**2 - vertex) + (abs(beta) + alpha) * np.abs(turn)) / 4)
    return Nodes(rule, w**2, vertex**alpha * np.exp(alpha * turn), weight, scale, noise)


@dataclass(frozen=True)
class Contour:
    """The integral as it stands, with the residues of its poles."""

    alpha: float
    beta: float
    real: bool
    staggered: bool = True

    def __call__(self, z: Points) -> Estimate:
        within = np.abs(z) < LARGEST_MODULUS
        return only_where(within, lambda part: in_blocks(self._estimate, part, BLOCK), z)

    @cached_property
    def nodes(self) -> Nodes:
        return nodes(self.alpha, self.beta, self.alpha, self.staggered, self.real)

    def _estimate(self, z: Points) -> Estimate:
        found = list(poles(z, self.alpha, self.beta, self.nodes.rule))
        return with_residues(z, self._integral(z), found)

    def _integral(self, z: Points) -> Sum:
        return self._fractions(z, self.nodes.weight * self.nodes.power)

    def _fractions(self, z: Points, numerators: ComplexArray) -> Sum:
        """Σ numerator / (s^α - z), whose denominators carry the rounding error of s^α."""
        power, scale = self.nodes.power, self.nodes.scale
        inverse = np.reciprocal(power - z[:, None])
        size, sizes = np.abs(inverse), np.abs(numerators)
        error = size @ (sizes * self.nodes.noise) + (size * size) @ (sizes * np.abs(power) * EPS)
        slope = z * ((inverse * inverse) @ numerators)
        return Sum(scale * (inverse @ numerators), scale * slope, scale * error)


class FarContour(Contour):
    """The integral with the leading term for large z, -1/(z Γ(β-α)), taken out in closed form.

    That term vanishes when β - α is 0, -1, -2, …, which the plain sum achieves by cancellation.
    """

    @cached_property
    def nodes(self) -> Nodes:
        return nodes(self.alpha, self.beta, 2 * self.alpha, self.staggered, self.real)

    @cached_property
    def _leading(self) -> float:
        return float(reciprocal_gamma(self.alpha, self.beta, np.array([-1.0]))[0])

    def _integral(self, z: Points) -> Sum:
        rest = self._fractions(z, self.nodes.weight * self.nodes.power**2)
        value = (rest.value - self._leading) / z
        error = (rest.error + 2 * EPS * abs(self._leading)) / np.abs(z)
        return Sum(value, rest.slope / z - value, error)


class DifferenceContour(Contour):
    """The integral less that of s^n / (s^m - z), for α near m = 0 or 1 and α - β near n ≥ 0.

    There every term for large z nearly vanishes. The integral taken away is 0 for m = 0 and
    z^n e^z for m = 1, and the difference of the integrands is formed without cancellation.
    """

    @property
    def m(self) -> int:
        return round(self.alpha)

    @property
    def n(self) -> int:
        return round(self.alpha - self.beta)

    @cached_property
    def nodes(self) -> Nodes:
        return nodes(self.alpha, self.beta, 2 * self.alpha, self.staggered, self.real)

    @cached_property
    def factors(self) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """a, b and q = s^m, for the weighted difference (a + b / (q - z)) / (s^α - z)."""
        log_s, q = np.log(self.nodes.s), self.nodes.s**self.m
        offset = math.fsum([self.alpha, -self.beta, -self.n]) * log_s
        weight = self.nodes.weight * self.nodes.power * np.exp(-offset)
        return weight * np.expm1(offset), -weight * q * np.expm1((self.alpha - self.m) * log_s), q

    def _integral(self, z: Points) -> Sum:
        a, b, q = self.factors
        first = np.reciprocal(self.nodes.power - z[:, None])
        both = first / (q - z[:, None])
        noise = 2 * self.nodes.noise
        error = np.abs(first) @ (np.abs(a) * noise) + np.abs(both) @ (np.abs(b) * noise)
        value, error = self.nodes.scale * (first @ a + both @ b), self.nodes.scale * error
        if self.m:
            exponential, slip = self._exponential(z)
            value, error = value + exponential, error + slip
        return Sum(value, np.zeros_like(value), error)

    def _exponential(self, z: Points) -> tuple[Points, Array]:
        """z^n e^z, less the share of it that the sum already holds, and its error."""
        rule, w = self.nodes.rule, np.sqrt(z + 0j)
        share = np.where(w.real > rule.inner, missed_share(w, rule), 0)
        residue = z**self.n * np.exp(z) * (1 - share)
        slip = self.n + 2 + np.abs(share * w) * (2 * np.pi / rule.step)
        return residue, EPS * np.abs(residue) * slip

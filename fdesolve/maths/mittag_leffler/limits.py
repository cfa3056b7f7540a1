"""Points and parameters at which E has a closed form, or only a limit."""

import cmath
import math

import numpy as np
from scipy.special import gammasgn, rgamma

from fdesolve.maths.mittag_leffler.estimate import EPSILON, TINY, Estimate, Points
from fdesolve.maths.mittag_leffler.parabola import Parabola
from fdesolve.maths.mittag_leffler.poles import Sum, poles, with_residues

# e^x is a normal float for |x| up to here.
LOG_RANGE = 708.0


def value_at_zero(beta: float) -> float:
    """1/Γ(β), which overflows for β far below 0."""
    value = float(rgamma(beta))
    return value if math.isfinite(value) else math.inf * float(gammasgn(beta))


def value_at_infinity(z: complex, alpha: float, beta: float) -> complex:
    """The limit along the ray to an infinite z; NaN if there is none, or if z is NaN."""
    if cmath.isnan(z):
        return complex(math.nan, math.nan)
    # The residue e^s s^(1-β) grows if the pole is to the right of the imaginary axis.
    excess = abs(cmath.phase(z)) / math.pi - alpha / 2
    if excess > 0 or (excess == 0 and beta > 1):
        return 0.0
    return math.inf if z == math.inf else complex(math.nan, math.nan)


def exponential(z: Points, degree: int) -> Estimate:
    """E_{1,1-n}(z) = z^n e^z, where neither factor overflows or underflows alone."""
    if degree == 0 and z.dtype.kind == "f":
        return Estimate(np.exp(z), np.zeros(z.size))
    power = z**degree
    value = power * np.exp(z)
    sound = np.isfinite(value) & (np.abs(power) > TINY) & (z.real > -LOG_RANGE)
    vanishes = z.real + degree * np.log(np.abs(z) + TINY) < -2 * LOG_RANGE
    return Estimate(np.where(vanishes, 0, value), np.where(sound | vanishes, EPSILON, np.inf))


def residues_alone(z: Points, alpha: float, beta: float) -> Estimate:
    """E for β so large that the integral through the saddle point s = β underflows."""
    saddle = math.sqrt(beta)
    rule = Parabola(centre=0.0, step=EPSILON, height=0.0, inner=saddle, staggered=True)
    nothing = np.zeros(z.size, complex)
    return with_residues(z, Sum(nothing, nothing, nothing.real), list(poles(z, alpha, beta, rule)))

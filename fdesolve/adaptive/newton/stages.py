"""The equations of one step, Y = past + h^a A f(t, Y), and their solution so far."""

from dataclasses import dataclass

from fdesolve.adaptive.delays import Lags
from fdesolve.maths.arrays import Array


@dataclass(eq=False, slots=True)
class Stages:
    """A step of size h from y = `start`, on which Y is `values` at the nodes `times`.

    `sizes` and `leftover` are the largest |y| and Newton's remaining error, for each component.
    `residuals` are those before the last correction. `noise` holds the noise of h^a f and of y,
    as last measured.
    """

    h: float
    times: Array
    start: Array
    past: Array
    lags: Lags
    noise: Array
    values: Array
    sizes: Array
    leftover: Array
    residuals: Array

    def is_wild(self, allowed: Array) -> bool:
        """Whether Newton's method has left not even the first digit of y."""
        return bool(self.leftover.max() > 0.1 * self.sizes.max() + allowed.max())

"""A step that has been solved, and f anywhere on it."""

from dataclasses import dataclass

from fdesolve.adaptive.delays import Past
from fdesolve.adaptive.newton.stages import Stages
from fdesolve.adaptive.nodes import Nodes
from fdesolve.adaptive.rhs import RightHandSide
from fdesolve.adaptive.step.clock import Clock
from fdesolve.adaptive.step.local_error import LocalError
from fdesolve.maths.arrays import Array


@dataclass(eq=False, slots=True)
class Trial:
    """A step and its error test.

    `slopes` is h^a f at the nodes. `allowed` is the step's tolerance with its `noise`, and `excess`
    is the error over that. `forecast` is the part of the excess that grows with h. The tolerance
    falls by the factor `fall` over the step, and `rough` says that y is not smooth on it.
    """

    stages: Stages
    slopes: Array
    error: LocalError
    allowed: Array
    noise: Array
    excess: float
    forecast: float
    fall: float
    rough: bool

    @property
    def converged(self) -> bool:
        return bool((self.stages.leftover <= self.allowed).all())


@dataclass(frozen=True, eq=False)
class Sampler:
    """f between the nodes of the step that starts at the clock's time."""

    rhs: RightHandSide
    past: Past
    clock: Clock
    nodes: Nodes

    def at(self, stages: Stages, times: Array, y: Array) -> Array:
        return self.rhs(times, y, self.past.lags(times, self.clock, stages.h)(stages.values))

    def along(self, stages: Stages, times: Array) -> Array:
        """With y on the polynomial through the stages."""
        times = self.clock.confine(times)
        basis = self.nodes.basis(self.clock.offsets(times) / stages.h)
        start = stages.start[:, None]
        return self.at(stages, times, start + (stages.values - start) @ basis.T)

    def frozen(self, stages: Stages, times: Array) -> Array:
        """With y as it is at the start of the step."""
        y = stages.start[:, None].repeat(len(times), axis=1)
        return self.at(stages, self.clock.confine(times), y)

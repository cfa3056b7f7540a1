"""One pass over the interval: the loop around the stepper."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from fdesolve.adaptive.dense import Curve
from fdesolve.adaptive.events import Event, EventLog
from fdesolve.adaptive.problem import Problem, to_complex
from fdesolve.adaptive.rhs import Work
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.step.breakdown import BreakdownError
from fdesolve.adaptive.step.stepper import Record, Stepper
from fdesolve.maths.arrays import Array

Progress: TypeAlias = Callable[[float], object]


@dataclass(frozen=True, eq=False)
class Pass:
    """What a stepper has left. It reached `time`, the end unless `stopped` or after a `failure`."""

    problem: Problem
    settings: Settings
    curve: Curve
    records: list[Record]
    found: list[float]
    forced: bool
    switched: bool
    nrejected: int
    time: float
    events: list[list[float]] | None
    stopped: bool
    failure: BreakdownError | KeyboardInterrupt | None

    @property
    def excess(self) -> float:
        """The largest propagated error, over the tolerance."""
        return float(np.fmax.reduce([record.excess for record in self.records], initial=0.0))

    @property
    def is_doubtful(self) -> bool:
        """The propagated error does not know how a jump in y magnifies errors."""
        doubtful = self.excess > 1 or self.forced or self.switched or self.noise > 0
        return doubtful and self.curve.end > self.problem.start

    @property
    def noise(self) -> float:
        """The largest relative noise of f on a step where it exceeds the tolerance."""
        return max((record.noise for record in self.records), default=0.0)


def integrate(
    problem: Problem,
    settings: Settings,
    work: Work,
    events: list[Event] | None = None,
    progress: Progress | None = None,
) -> Pass:
    """Step until the end, a terminal event, a breakdown or Ctrl-C."""
    with np.errstate(all="ignore"):
        stepper = Stepper(problem, settings, work)
        clock, curve = stepper.clock, stepper.curve
        log = EventLog(events or [], dense_output(curve, problem), problem.start, problem.end)
        stop = None
        failure: BreakdownError | KeyboardInterrupt | None = None
        try:
            while not clock.finished and stop is None:
                if len(curve.pieces) >= problem.max_steps:
                    raise BreakdownError(
                        f"all max_steps = {problem.max_steps} steps are used; raise max_steps, "
                        "loosen the tolerances or shorten the interval, and check jac"
                    )
                stepper.step()
                if events and (stop := log.scan(clock.now)) is not None:
                    curve.end = stop
                if progress:
                    progress(curve.end)
        except (BreakdownError, KeyboardInterrupt) as error:
            failure = error
    return Pass(
        problem, settings, curve, stepper.records, stepper.found, stepper.forced, stepper.switched,
        stepper.nrejected, clock.now, None if events is None else log.times, stop is not None,
        failure,
    )  # fmt: skip


def dense_output(curve: Curve, problem: Problem) -> Callable[[Array], Any]:
    """The curve in the user's numbers, real or complex."""
    return partial(_complex, curve) if problem.is_complex else curve


def _complex(curve: Curve, times: Array) -> Any:
    return to_complex(curve(times))

"""The size of the next step."""

import math

from fdesolve.adaptive.problem import Problem
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.step.clock import Clock
from fdesolve.adaptive.step.trial import Trial
from fdesolve.adaptive.tolerance import NEGLIGIBLE

# The share of its tolerance that a step aims for, at most. Errors vary widely between steps, and
# more on some problems than on others. So each rejection lowers the aim by WARY and each success
# raises it by BOLD, which settles at log BOLD / log (WARY BOLD) of the steps rejected.
AIM, WARY, BOLD = 0.15, 10.0, 1.3
# The most that the convergence factor ρ falls from step to step, which is about the growth of h.
MOST_GROWTH = 1.5
# A step is at most this many times the time since the last breakpoint, so that its first node
# is near enough to see what happened there.
LONGEST_RATIO = 32.0
# The second step from a breakpoint that has the error of the first, over the first: if y goes
# like t^(1+a) there, and if it goes like t^a.
SECOND = {False: 18.0, True: 5.5}
# The first step to try, over the interval, is at most COARSEST. It is that too in place of a guess
# below DOUBTFUL: a rejection costs less than needless steps down there, where f may be noisy.
COARSEST, DOUBTFUL = 1e-5, 1e-8
# The first step from a breakpoint is that from the last one, but up to this many times longer.
LEARNING = 2.0
# The growth of the propagated error over half a step that steps aim for.
AIMED_GAIN = 14.0
# A step's rounding goes with the largest y on it, so the tolerance may fall only so far.
MOST_FALL = 50.0
# A change by less than this factor may be that of a power, which no longer step would increase.
PLAIN_CHANGE = 2.2
# A step is lengthened by up to this factor to land on a breakpoint.
LANDING = 1.05
# In a large system, a step that could grow by less than this keeps its size and its factors,
# as in Hairer and Wanner's RADAU5.
HOLD = 1.2


class Controller:
    """Holds the size to try next, and changes it by the outcome of each trial.

    With a singularity at the last breakpoint, the error goes like ρ^(−p), where ρ is the size of
    the Bernstein ellipse that reaches it. That gives geometric steps near the breakpoint, and far
    from it, where ρ is inverse to h, the usual control (Hairer, Nørsett and Wanner, II.4).
    """

    def __init__(self, problem: Problem, clock: Clock, settings: Settings) -> None:
        self._problem, self._clock = problem, clock
        self._degree, self._least = settings.nodes - 1, settings.least
        self._order = float(problem.orders[: problem.count].min())
        # The dense output follows t^a at the start, so that its error goes like h^(2a).
        guess = (100 * settings.share * problem.tolerance.rtol.min()) ** (1 / (2 * self._order))
        self._opening = problem.span * (guess if DOUBTFUL < guess < COARSEST else COARSEST)
        self._wish = problem.first_step or self._opening
        self._refused: tuple[float, float] | None = None
        self._natural, self._ceiling, self._power = problem.span, math.inf, 0.0
        self._aim = AIM

    @property
    def least(self) -> float:
        """The shortest step that the clock can register."""
        return max(self._least, 4 * math.ulp(self._clock.elapsed))

    def propose(self) -> float:
        clock, longest = self._clock, self._problem.max_step
        h = max(min(self._wish, longest), self.least)
        if min(LANDING * h, max(h, longest)) >= clock.remaining:
            return clock.remaining
        return (clock.elapsed + h) - clock.elapsed

    def accept(self, trial: Trial, gain: float) -> None:
        """The step is kept. The propagated error has grown by `gain` over half of it."""
        h, before = trial.stages.h, self._clock.elapsed
        if h >= self._clock.remaining:
            self._natural = max(self._wish if before else 0, self._natural / 2)
            return self.restart()
        if before:
            # The term t^β of the singularity grows from one step to the next.
            excess = trial.forecast * (1 + h / before) ** self._power
            wish = self._next(h / before, before + h, excess)
            self._aim = min(BOLD * self._aim, AIM)
        else:
            singular = bool(trial.error.exponents.min() < 1)
            self._power = self._order + (not singular)
            wish = self._next(SECOND[singular], h, trial.forecast)
            learnt = h * min((AIM / (trial.forecast + NEGLIGIBLE)) ** 0.5, LEARNING)
            self._opening = max(learnt, DOUBTFUL * self._problem.span)
        stretch = min(_stretch(gain, AIMED_GAIN), _stretch(trial.fall, MOST_FALL))
        # A breakpoint does not lengthen the steps that the problem allowed before it.
        wish = min(wish, max(self._natural, MOST_GROWTH * h), stretch * h, self._ceiling)
        self._wish = h if self._problem.is_large and h < wish < HOLD * h else wish
        self._refused, self._ceiling = None, math.inf

    def reject(self, h: float, trial: Trial | None) -> None:
        """The step has failed its error test or, without a `trial`, has no finite solution."""
        elapsed = self._clock.elapsed
        if not elapsed:
            self._wish = self._next_opening(h, trial.excess) if trial else h / 1024
            return
        self._ceiling = h
        if not (trial and trial.converged and trial.rough):
            self._aim = self._aim / WARY + NEGLIGIBLE
        shorter = (
            self._next(h / elapsed, elapsed, trial.excess) if trial and trial.converged else h / 2
        )
        self._wish = min(shorter, h * (0.25 if trial is None else 0.4 if trial.rough else 0.8))

    def restart(self) -> None:
        """A breakpoint is reached."""
        self._wish, self._refused, self._ceiling = min(self._opening, self._natural), None, math.inf

    def _next(self, ratio: float, elapsed: float, excess: float) -> float:
        """The step at `elapsed` after the breakpoint, if h/elapsed = `ratio` gives this excess."""
        rho = (math.sqrt(1 + ratio) + 1) ** 2 / ratio
        rho *= max((excess / self._aim) ** (1 / self._degree), 1 / MOST_GROWTH)
        return elapsed * min(4 / (rho - 2 + 1 / rho) if rho > 1.1 else math.inf, LONGEST_RATIO)

    def _next_opening(self, h: float, excess: float) -> float:
        """The error is taken to go like h at first, then like the power observed, or h^(2a)."""
        power = 1.0
        if self._refused and self._refused[0] > h:
            power = math.log(self._refused[1] / excess) / math.log(self._refused[0] / h)
        self._refused = h, excess
        shorter = h * min(0.25, (0.3 / excess) ** (1 / min(max(power, 2 * self._order), 1)))
        # Within one float of the breakpoint, the tolerance widens as the step shrinks.
        return max(shorter, 1e-8 * min(h, math.ulp(self._clock.origin)))


def _stretch(change: float, aim: float) -> float:
    """How many times longer a step may be, if an exponential is to change by the factor `aim`."""
    return math.log(aim) / math.log(change) if PLAIN_CHANGE < change < math.inf else math.inf

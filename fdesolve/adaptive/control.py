"""The size of the next step."""

import math

# The fraction of its tolerance that the next step aims for; errors vary widely between steps.
AIM = 0.15
# A step is at most this many times the time since the last breakpoint, so that its first node
# is near enough to see what happened there.
LONGEST_RATIO = 32.0
# Bounds on the change of the convergence factor ρ, which is about the inverse change of h.
MOST_GROWTH, MOST_SHRINKAGE = 3.0, 5.0
# A step's rounding goes with the largest y on it, so the tolerance may fall only so far.
MOST_FALL = 50.0
# A change by less than this factor over a step need not be exponential.
PLAIN_CHANGE = 2.2


def lengthening(change: float, aim: float) -> float:
    """How many times longer a step may be, if an exponential is to change by the factor `aim`."""
    return math.log(aim) / math.log(change) if PLAIN_CHANGE < change < math.inf else math.inf


def next_opening(refused: list[tuple[float, float]], order: float) -> float:
    """A shorter step from t0 or a breakpoint, given the size and error of those refused.

    The error is taken to go like h at first, and then like the power observed, or at least h^(2a).
    """
    (earlier, earlier_excess), (h, excess) = refused[max(len(refused) - 2, 0)], refused[-1]
    power = math.log(earlier_excess / excess) / math.log(earlier / h) if earlier > h else 1.0
    return h * min(0.25, (0.3 / excess) ** (1 / min(max(power, 2 * order), 1)))


def next_step(h: float, before: float, after: float, excess: float, degree: int) -> float:
    """The step to take `after` the last breakpoint, given one taken `before`, and its error.

    With a singularity at the breakpoint, the error goes like ρ^(−degree), where ρ is the size of
    the Bernstein ellipse that reaches it. That gives geometric steps near the breakpoint, and
    far from it, where ρ is inverse to h, the usual control.
    """
    if before == 0:
        return 4 * h
    ratio = h / before
    rho = (math.sqrt(1 + ratio) + 1) ** 2 / ratio
    rho *= min(max((excess / AIM) ** (1 / degree), 1 / MOST_GROWTH), MOST_SHRINKAGE)
    return after * min(4 / (rho - 2 + 1 / rho) if rho > 1.1 else math.inf, LONGEST_RATIO)

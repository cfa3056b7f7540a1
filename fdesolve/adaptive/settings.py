"""What sets one pass over the interval apart from another."""

from dataclasses import dataclass

import numpy as np

from fdesolve.adaptive.problem import Problem

# The share of the tolerance that one step may use.
SHARE = 0.1
# A step's relative tolerance is at most this, below which its error estimate can be trusted.
LOOSEST = 1e-5
# The nodes of a step. A single equation has more, as their number hardly adds to the cost of its
# steps. In a large system each pair has factors of its own, so there are fewer where those take
# most of the time and memory: from HUGE components on, unless the Jacobian is tridiagonal.
NODES, MORE_NODES, FEWER_NODES, HUGE = 20, 28, 16, 2000


@dataclass(frozen=True)
class Settings:
    share: float  # of the tolerance, that a step may use
    nodes: int
    probes: int = 512  # even samples of f over the interval, in search of short pulses
    margin: int = 1  # floats between a breakpoint and the nearest sample of f
    least: float = 2.0**-996  # the shortest step, 1.5e-300; its first node is still a normal float


def first_settings(problem: Problem) -> Settings:
    return Settings(min(SHARE, LOOSEST / problem.tolerance.rtol.max()), _nodes(problem))


def _nodes(problem: Problem) -> int:
    if len(problem.initial) < HUGE:
        return MORE_NODES if len(problem.initial) == 1 else NODES
    known = problem.sparsity if problem.jac is None else problem.jac
    if known is None or callable(known):
        return FEWER_NODES
    return FEWER_NODES if np.abs(np.subtract(*known.nonzero())).max(initial=0) > 1 else NODES

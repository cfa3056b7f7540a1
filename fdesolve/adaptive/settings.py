"""What sets one pass apart from another over the same problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """The defaults are those of a first pass."""

    share: float  # the fraction of the tolerance that a step may use
    nodes: int = 20
    opening: float = 1e-10  # the first step to try after t0 or a breakpoint, over the interval
    probes: int = 512  # even samples of f over the interval, in search of short pulses
    margin: int = 1  # floats between a breakpoint and the nearest sample of f
    shortest: float = 2.0**-996  # the least step, 1.5e-300; its first node is still a normal float

    def rival(self, extra_nodes: int) -> "Settings":
        """For a pass whose difference from this one is this one's error.

        It is tighter where it can be. At the limits of floats it is looser, to show their effect.
        """
        return Settings(
            share=self.share / 300,
            nodes=self.nodes + extra_nodes,
            opening=self.opening / 300,
            probes=8 * self.probes,
            margin=16,
            shortest=self.shortest * 2.0**60,
        )

"""How much error each component may have on a step."""

from dataclasses import dataclass

import numpy as np

from fdesolve.maths.arrays import Array

# The tightest rtol: some 450 rounding units, of which the sums of one step use about ten.
TIGHTEST = 1e-13
# Values below this are too near underflow to have a relative accuracy.
NEGLIGIBLE = 1e-290
# The nodes at each end of a step that measure the size of y there; several, in case y crosses 0.
EDGE = 4


@dataclass(frozen=True, eq=False)
class Tolerance:
    """atol + rtol |y| for the wanted components, and what that asks of the hidden ones.

    Component i is the derivative of order `depths[i]` of the wanted component `owners[i]`.
    """

    rtol: float
    atol: Array
    orders: Array
    owners: list[int]
    depths: Array
    span: float

    def bound(self, sizes: Array) -> Array:
        """The tolerance of the wanted components, given their sizes along the last axis."""
        return self.atol + NEGLIGIBLE + self.rtol * sizes

    def on_step(self, values: Array, h: float) -> Array:
        """The tolerance of every component, given y at the nodes, (n, p)."""
        sizes = np.abs(values)
        sizes = np.minimum(sizes[:, :EDGE].max(axis=1), sizes[:, -EDGE:].max(axis=1))
        count = len(self.atol)
        wanted = self.bound(sizes[:count])
        if count == len(sizes):
            return wanted
        hidden = self.rtol * sizes + wanted[self.owners] / self._influence(h) + NEGLIGIBLE
        return np.append(wanted, hidden[count:])

    def fall(self, values: Array) -> float:
        """The greatest factor by which a wanted component's tolerance falls over a step."""
        sizes = np.abs(values[: len(self.atol)])
        return float(
            (self.bound(sizes.max(axis=1)) / self.bound(sizes[:, -EDGE:].max(axis=1))).max()
        )

    def _influence(self, h: float) -> Array:
        """The most that a unit error on this step changes the owner, then or later.

        The error is an impulse h^(1−a) in f. After a time τ the owner has moved by τ^(d+a−1)
        times that, which is greatest at once if d + a ≤ 1, and otherwise at the end.
        """
        growth = self.depths + self.orders - 1
        return h ** (1 - self.orders) * np.where(growth > 0, self.span, h) ** growth

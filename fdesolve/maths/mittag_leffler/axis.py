"""The contour sum in real arithmetic, for z ≤ 0 and α ≤ 1, where there is no pole."""

from dataclasses import dataclass

import numpy as np

from fdesolve.maths.arrays import Array
from fdesolve.maths.mittag_leffler.contour import Nodes
from fdesolve.maths.mittag_leffler.estimate import Estimate, in_blocks, only_where

# Points in a block: with 40 nodes, its one table fits in a second-level cache.
BLOCK = 2048
# Squares of larger |z| come too close to overflow.
FARTHEST = 1e100


@dataclass(frozen=True)
class NegativeAxis:
    """Σ Re(a / (p - z)) as Σ (Re(a p̄) - z Re a) / |p - z|², by one product of matrices."""

    real_part: Array
    imaginary_square: Array
    rows: Array
    scale: float

    @classmethod
    def from_nodes(cls, nodes: Nodes) -> "NegativeAxis":
        p, a = nodes.power, nodes.weight * nodes.power
        noise = np.abs(a) * nodes.noise
        # By Cauchy-Schwarz, the last row gives a bound on the square of Σ noise / |p - z|.
        rows = np.array([(a * p.conj()).real, -a.real, noise * noise.sum()])
        return cls(p.real[:, None], p.imag[:, None] ** 2, rows, nodes.scale)

    def __call__(self, z: Array) -> Estimate:
        within = (z <= 0) & (z > -FARTHEST)
        return only_where(within, lambda part: in_blocks(self._sum, part, BLOCK), z)

    def _sum(self, z: Array) -> Estimate:
        table = self.real_part - z
        table *= table
        table += self.imaginary_square
        constant, linear, error_square = self.rows @ np.reciprocal(table, out=table)
        value = constant + linear * z
        return Estimate(self.scale * value, np.sqrt(error_square) / np.abs(value))

"""Causal convolution in O(N log² N), for unknowns that are found block by block."""

from collections.abc import Callable

import numpy as np
from numpy import fft

from fdesolve.maths.arrays import Array

# Pieces in a group. More of them means fewer levels of FFTs, and more products of spectra.
_RADIX = 16


def lower_toeplitz(weights: Array) -> Array:
    """The lower-triangular Toeplitz matrix of each row of weights: (k, n) → (k, n, n)."""
    count = weights.shape[1]
    padded = np.concatenate([weights[:, ::-1], np.zeros((len(weights), count - 1))], axis=1)
    return np.lib.stride_tricks.sliding_window_view(padded, count, axis=1)[:, ::-1]


def march(weights: Array, block: int, advance: Callable[[int, Array], Array]) -> None:
    """Find x one block at a time, given the effect Σ w_(n-j) x_j of all earlier blocks.

    `weights` has shape (k, N): k sequences are convolved side by side. `advance(start, past)`
    gets that effect on the block that begins at index `start`, and returns x on it.

    Blocks form groups, groups form larger groups, and so on. Whenever a piece is finished, the
    next piece of its group receives the effect of the group so far. Every pair of blocks meets
    exactly once, and no later value enters an earlier one, so early small values keep their
    relative accuracy when x grows.
    """
    count = weights.shape[1]
    values = np.zeros_like(weights)  # x behind the current block; the effect on what lies ahead
    levels: dict[int, _Level] = {}
    for start in range(0, count, block):
        stop = start + block
        values[:, start:stop] = advance(start, values[:, start:stop])
        if stop >= count:
            break
        span = block
        while stop % (span * _RADIX) == 0:
            span *= _RADIX
        if span not in levels:
            levels[span] = _Level(weights, span)
        effect = levels[span].push(values[:, stop - span : stop], stop // span % _RADIX)
        values[:, stop : stop + span] += effect[:, : count - stop]


class _Level:
    """The transforms that carry pieces of one length onto later pieces of their group."""

    def __init__(self, weights: Array, span: int) -> None:
        self.span = span
        lags = min(_RADIX - 1, (weights.shape[1] - 1) // span)
        self.kernels = np.empty((lags, len(weights), span + 1), dtype=complex)
        for lag in range(lags):
            fft.rfft(weights[:, lag * span : (lag + 2) * span], 2 * span, out=self.kernels[lag])
        self.pieces = np.empty_like(self.kernels)

    def push(self, piece: Array, finished: int) -> Array:
        """The effect on the next piece of the `finished` ones in its group, the last one given."""
        fft.rfft(piece, 2 * self.span, out=self.pieces[finished - 1])
        pieces, kernels = self.pieces[:finished], self.kernels[finished - 1 :: -1]
        spectrum = np.einsum("lkf,lkf->kf", pieces, kernels)
        return fft.irfft(spectrum)[:, self.span :]

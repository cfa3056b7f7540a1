"""The right-hand side and its Jacobian, evaluated at many points at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdesolve.errors import InputError
from fdesolve.maths.arrays import Array

# The relative increment of a forward difference: the square root of the rounding unit.
INCREMENT = 2.0**-26


@dataclass
class Work:
    """What a solve has cost so far."""

    nfev: int = 0
    njev: int = 0
    nlu: int = 0
    nrejected: int = 0


@dataclass(frozen=True)
class Callbacks:
    """The caller's functions of `size` unknowns.

    Each unknown listed in `split` has an order above 1, and so an extra component for its slope.
    """

    fun: Callable[..., Any]
    jac: Callable[..., Any] | Array | None
    args: tuple[Any, ...]
    vectorized: bool
    size: int
    split: list[int]


class Field:
    """f(t, y) for t of shape (k,) and y of shape (n, k); NaN outside its domain."""

    def __init__(self, callbacks: Callbacks, work: Work) -> None:
        self._user = callbacks
        self._work = work
        self._has_returned = False
        self.is_affine = isinstance(callbacks.jac, np.ndarray)
        self.complaint: Exception | None = None

    def __call__(self, t: Array, y: Array) -> Array:
        user = self._user
        values = self._evaluate(t, y[: user.size])
        if not user.split:
            return values
        values = np.vstack([values, values[user.split]])
        values[user.split] = y[user.size :]
        return values

    def jacobian(self, t: Array, y: Array, values: Array, sizes: Array) -> Array:
        """∂f_i/∂y_j, of shape (n, n, k), given f there and a typical size of each component."""
        user = self._user
        if user.jac is None:
            values = values.copy()
            values[user.split] = values[user.size :]
            matrices = self._differences(t, y[: user.size], values[: user.size], sizes)
        else:
            matrices = self._given(t, y[: user.size])
        self._work.njev += len(t)
        return self._with_slopes(np.where(np.isfinite(matrices), matrices, 0.0))

    def _with_slopes(self, matrices: Array) -> Array:
        size, split = self._user.size, self._user.split
        if not split:
            return matrices
        total = size + len(split)
        full = np.zeros((total, total, matrices.shape[2]))
        full[:size, :size] = matrices
        full[size:] = full[split]
        full[split] = np.eye(total)[size:, :, None]
        return full

    def _given(self, t: Array, y: Array) -> Array:
        jac, size = self._user.jac, self._user.size
        if not callable(jac):
            return np.asarray(jac)[:, :, None]
        results = [self._guarded(jac, *point) for point in zip(t, y.T.copy(), strict=True)]
        zero = np.zeros((size, size))
        return np.stack([zero if r is _OUTSIDE else as_matrix(r, size) for r in results], axis=2)

    def _differences(self, t: Array, y: Array, values: Array, sizes: Array) -> Array:
        """Forward differences, directed away from 0, where domains tend to end."""
        n, k = y.shape
        reach = INCREMENT * np.maximum(np.abs(y), 1e-3 * sizes[:n, None])
        moves = (y + np.copysign(reach, y)) - y
        moved = y[:, None, :] + np.eye(n)[:, :, None] * moves
        changed = self._evaluate(np.tile(t, n), moved.reshape(n, n * k)).reshape(n, n, k)
        return (changed - values[:, None, :]) / moves

    def _evaluate(self, t: Array, y: Array) -> Array:
        self._work.nfev += len(t)
        if self._user.vectorized:
            return self._real(self._together(t, y))
        return self._real(self._one_by_one(t, y))

    def _together(self, t: Array, y: Array) -> Any:
        n, k = y.shape
        result = self._guarded(self._user.fun, t.copy(), y.copy())
        if result is _OUTSIDE:
            return np.full((n, k), np.nan)
        if isinstance(result, list | tuple) and len(result) == n:
            result = _rows(result, k)
        values = _numbers(result)
        if values.shape == (n, k):
            return values
        if values.shape in ((), (n, 1)) or (n == 1 and values.shape in ((1,), (k,))):
            return np.broadcast_to(values, (n, k)).copy()
        raise InputError(
            f"fun returned shape {values.shape} for y of shape {(n, k)}; with vectorized=True it "
            "must return one row for each component and one column for each time",
            "fun",
        )

    def _one_by_one(self, t: Array, y: Array) -> Any:
        n, k = y.shape
        fun, guarded = self._user.fun, self._guarded
        # Each result is copied at once, since `fun` may fill the same array every time.
        rows = [_numbers(guarded(fun, *point)) for point in zip(t.tolist(), y.T.copy())]  # noqa: B905
        if self.complaint or any(row.size != n for row in rows):
            rows = [_row(row, n) for row in rows]
        return np.concatenate(rows, axis=None).reshape(k, n).T

    def _guarded(self, function: Callable[..., Any], t: Any, y: Array) -> Any:
        """Call the function. Errors such as `math.sqrt(-1)` mark a point outside its domain."""
        try:
            result = function(t, y, *self._user.args)
        except (ArithmeticError, ValueError) as error:
            is_bug = isinstance(error, ValueError) and not self._has_returned
            if is_bug or isinstance(error, InputError):
                raise
            self.complaint = error
            return _OUTSIDE
        self._has_returned = True
        return result

    def _real(self, values: Any) -> Array:
        if values.dtype.kind != "c":
            return values.astype(np.float64, copy=False)
        if values.imag.any():
            self.complaint = ValueError("a complex value; only real systems are solved")
        return np.where(values.imag == 0, values.real, np.nan)


_OUTSIDE = np.array(np.nan)


def _numbers(result: Any) -> Any:
    if result is _OUTSIDE:
        return result
    try:
        values = np.array(result)
    except ValueError:
        values = np.hstack(result)
    if values.dtype.kind in "fiubc":
        return values
    try:
        return np.array([float(value) for value in values.flat]).reshape(values.shape)
    except (TypeError, ValueError):
        raise InputError(f"fun returned {result!r}; it must return numbers", "fun") from None


def _rows(result: Any, width: int) -> Any:
    """A list of rows, some of which may be constants."""
    return [np.full(width, row) if np.ndim(row) == 0 else row for row in result]


def _row(row: Any, size: int) -> Any:
    if row is _OUTSIDE:
        return np.full(size, np.nan)
    if row.size != size:
        raise InputError(
            f"fun returned {row.size} values but y0 has {size}; return one for each component",
            "fun",
        )
    return row


def as_matrix(value: Any, size: int) -> Array:
    """A Jacobian, dense or sparse, as a dense matrix."""
    try:
        matrix = np.array(value.toarray() if hasattr(value, "toarray") else value)
        matrix = matrix.real.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"jac gave {value!r}; it must give a matrix of numbers", "jac") from None
    if matrix.shape != (size, size) and not matrix.size == size == 1:
        raise InputError(f"jac has shape {matrix.shape}; it must have {(size, size)}", "jac")
    return matrix.reshape(size, size)

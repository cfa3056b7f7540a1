"""The right-hand side and its Jacobian, evaluated at many points at once."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdesolve.errors import InputError
from fdesolve.maths.arrays import Array

# The relative increment of a forward difference: the square root of the rounding unit.
INCREMENT = 2.0**-26
_UNDEFINED = np.array(np.nan)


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
        self._is_untried = True
        self.is_affine = isinstance(callbacks.jac, np.ndarray)
        self.backward = False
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
        zero, points = np.zeros((size, size)), zip(t.tolist(), y.T.copy(), strict=True)
        return np.stack([as_matrix(self._guarded(jac, *at, zero), size) for at in points], axis=2)

    def _differences(self, t: Array, y: Array, values: Array, sizes: Array) -> Array:
        """One-sided differences; towards 0 only if `backward`, and never past it."""
        n, k = y.shape
        reach = INCREMENT * np.maximum(np.abs(y), 1e-3 * sizes[:n, None])
        inward = (np.abs(y) > 2 * reach) & self.backward
        moves = (y + np.copysign(reach, np.where(inward, -y, y))) - y
        moved = y[:, None, :] + np.eye(n)[:, :, None] * moves
        changed = self._evaluate(np.tile(t, n), moved.reshape(n, n * k)).reshape(n, n, k)
        return (changed - values[:, None, :]) / moves

    def _evaluate(self, t: Array, y: Array) -> Array:
        self._work.nfev += len(t)
        values = self._together(t, y) if self._user.vectorized else self._one_by_one(t, y)
        self._is_untried = False
        return self._real(values)

    def _together(self, t: Array, y: Array) -> Any:
        n, k = y.shape
        result = self._guarded(self._user.fun, t.copy(), y.copy(), _UNDEFINED)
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
        fun, args, rows = self._user.fun, self._user.args, []
        for time, point in zip(t.tolist(), y.T.copy(), strict=True):
            try:
                result = fun(time, point, *args)
            except (ArithmeticError, ValueError) as error:
                self._excuse(error)
                result = np.full(n, np.nan)
            # Copied at once, since `fun` may fill the same array every time.
            rows.append(result.copy() if type(result) is np.ndarray else _numbers(result))
        if (wrong := next((row.size for row in rows if row.size != n), n)) != n:
            raise InputError(
                f"fun returned {wrong} values but y0 has {n}; return one for each component", "fun"
            )
        return _numbers(np.concatenate(rows, axis=None)).reshape(k, n).T

    def _guarded(self, function: Callable[..., Any], t: Any, y: Array, outside: Array) -> Any:
        try:
            return function(t, y, *self._user.args)
        except (ArithmeticError, ValueError) as error:
            self._excuse(error)
            return outside

    def _excuse(self, error: Exception) -> None:
        """Errors such as that of `math.sqrt(-1)` mark a point outside the domain.

        A ValueError from the very first evaluation is more likely a bug, and is passed on.
        """
        if isinstance(error, InputError) or (isinstance(error, ValueError) and self._is_untried):
            raise error
        self.complaint = error

    def _real(self, values: Any) -> Array:
        if values.dtype.kind != "c":
            return values.astype(np.float64, copy=False)
        if values.imag.any():
            self.complaint = ValueError("a complex value; only real systems are solved")
        return np.where(values.imag == 0, values.real, np.nan)


def _numbers(result: Any) -> Any:
    """A new numeric array, from numbers of any type."""
    try:
        values = np.array(result)
        if values.dtype.kind in "fiubc":
            return values
        return np.array([float(value) for value in values.flat]).reshape(values.shape)
    except (TypeError, ValueError):
        shown = reprlib.repr(result)
        raise InputError(f"fun returned {shown}; return one number a component", "fun") from None


def _rows(result: Any, width: int) -> Any:
    """A list of rows, some of which may be constants."""
    return [np.full(width, row) if np.ndim(row) == 0 else row for row in result]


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

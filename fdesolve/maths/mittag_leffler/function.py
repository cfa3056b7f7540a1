"""The public function: its arguments, checked and converted."""

import math
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from fdesolve.errors import InputError
from fdesolve.maths.mittag_leffler.estimate import Points
from fdesolve.maths.mittag_leffler.methods import evaluate

# The work grows with -β, and far above this bound nearly every value overflows already.
LEAST_BETA = -1000.0


def mittag_leffler(z: ArrayLike, alpha: SupportsFloat, beta: SupportsFloat = 1.0) -> Any:
    """The Mittag-Leffler function E_{α,β}(z) = Σ_{k≥0} z^k / Γ(αk + β).

    Parameters
    ----------
    z : array_like
        Real or complex points, of any shape.
    alpha : float
        Any finite α > 0.
    beta : float, optional
        Any finite β ≥ -1000.

    Returns
    -------
    scalar or ndarray
        The values, in the shape of `z`: float64 for real `z` and complex128 for complex `z`.
        Overflow gives inf, NaN gives NaN, and an infinite `z` gives the limit, or NaN if there
        is none.

    Raises
    ------
    InputError
        If `alpha` or `beta` is out of range, or `z` is not numeric.

    Notes
    -----
    The relative error is at most 1e-12 × max(1, |z E'(z) / E(z)|). Near 0 the series is summed.
    Elsewhere the Laplace transform is inverted on a parabola, as in [1]_.

    References
    ----------
    .. [1] R. Garrappa, "Numerical evaluation of two and three parameter Mittag-Leffler
       functions", SIAM J. Numer. Anal. 53 (2015).

    Examples
    --------
    >>> print(f"{mittag_leffler(-1, 0.5):.12f}")
    0.427583576156
    """
    points = _points(z)
    return evaluate(points.ravel(), *parameters(alpha, beta)).reshape(points.shape)[()]


def parameters(alpha: SupportsFloat, beta: SupportsFloat) -> tuple[float, float]:
    """α and β as floats within their ranges."""
    a, b = _finite(alpha, "alpha"), _finite(beta, "beta")
    if a <= 0:
        raise InputError(f"alpha = {alpha} must be above 0", "alpha")
    if b < LEAST_BETA:
        raise InputError(f"beta = {beta} must be at least {LEAST_BETA:.0f}", "beta")
    return a, b


def _finite(value: Any, name: str) -> float:
    try:
        unfit = isinstance(value, str | bytes | complex | np.complexfloating)
        number = math.nan if unfit or getattr(value, "ndim", 0) > 0 else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} = {value!r} must be one finite real number", name)
    return number


def _points(z: ArrayLike) -> Points:
    try:
        points = np.asarray(z)
        if points.dtype.kind == "O":  # fractions, or integers beyond 64 bits
            points = np.array([1 * item + 0.0 for item in points.flat]).reshape(points.shape)
        return points.astype(
            complex if points.dtype.kind == "c" else float, casting="same_kind", copy=False
        )
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"z = {z!r:.60} must be real or complex numbers", "z") from None

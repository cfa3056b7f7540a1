"""Every scheme, by name. The solver, the config check and `fdesolve schemes` all read this."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fdesolve.equations.values import ONE_PER_CASE
from fdesolve.errors import InputError, suggestion
from fdesolve.maths.arrays import Array
from fdesolve.maths.rationals import rational, show
from fdesolve.schemes import graded, weights


@dataclass(frozen=True)
class Traits:
    """What sets a built-in scheme apart from a plain convolution."""

    formula: str = ""  # its order, in words
    integral: bool = False  # the weights approximate I^a rather than D^a
    first_weight: Callable[[float], float] | None = None  # replaces w_0 in the first step
    graded: Callable[[float, Array, int], Array] | None = None
    exact_on: Callable[[Fraction, Fraction], bool] | None = None  # on t^p, given p and a


@dataclass(frozen=True)
class Scheme:
    """A convolution formula D^a y(t_n) ≈ h^-a Σ_k w_k (y_(n-k) − y_0), for 0 < a < 2.

    Parameters
    ----------
    name : str
        What configs call it.
    weights : callable
        ``weights(a, n)`` returns w_0 … w_(n−1).
    order : float or callable
        The order of convergence on smooth solutions, or a function of a that gives it.
    summary : str
        A few words for `fdesolve schemes`.
    """

    name: str
    weights: Callable[[float, int], ArrayLike]
    order: float | Callable[[float], float]
    summary: str = ""
    _traits: Traits = field(default=Traits(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"\w[\w .+-]*", self.name):
            raise InputError(f"{self.name!r} is no name for a scheme; use letters, digits and -")
        if not callable(self.weights):
            raise InputError(f"the weights of scheme '{self.name}' must be a function of (a, n)")


def weights_of(scheme: Scheme, a: Fraction, count: int) -> Array:
    """A scheme's weights, checked, since the function may be anyone's."""
    call = f"scheme '{scheme.name}': weights({show(a)}, {count})"
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(scheme.weights(float(a), count))
    except Exception as error:
        raise InputError(f"{call} raised {error!r}", "scheme") from error
    if values.shape != (count,) or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError(f"{call} must return {count} finite real numbers", "scheme")
    return values.astype(float, copy=False)


def order_of(scheme: Scheme, a: Fraction) -> Fraction:
    """A scheme's order of convergence for a derivative of order a."""
    call = f"scheme '{scheme.name}': its order at a = {show(a)}"
    try:
        order = scheme.order(float(a)) if callable(scheme.order) else scheme.order
    except Exception as error:
        raise InputError(f"{call} raised {error!r}", "scheme") from error
    if not isinstance(order, Real) or not 0 < float(order) < math.inf:
        raise InputError(f"{call} must be a positive number, not {order!r}", "scheme")
    return rational(float(order))


def _on_lines(p: Fraction, _: Fraction) -> bool:
    return p == 1


def _on_integrals_of_lines(p: Fraction, a: Fraction) -> bool:
    return p - a in (0, 1)


_BUILT_IN = (
    Scheme(
        "l1",
        weights.l1,
        lambda a: 2 if a == 1 else 2 - a,
        "the paper's (1): piecewise linear",
        _traits=Traits(
            "2 - a", first_weight=weights.l1_first, graded=graded.l1, exact_on=_on_lines
        ),
    ),
    Scheme(
        "l1-zeta",
        weights.l1_zeta,
        lambda a: min(2, 3 - a),
        "the paper's (2): L1 with three corrected weights",
        _traits=Traits("min(2, 3 - a)", first_weight=weights.l1_first, exact_on=_on_lines),
    ),
    Scheme(
        "zeta",
        weights.zeta,
        lambda a: 3 - a,
        "the paper's (4): k^(-1-a) with three corrected weights",
        _traits=Traits("3 - a"),
    ),
    Scheme("gl", partial(weights.bdf, 1), 1, "Grünwald-Letnikov"),
    *(
        Scheme(f"bdf{k}", partial(weights.bdf, k), k, f"convolution quadrature from BDF{k}")
        for k in (2, 3, 4)
    ),
    Scheme(
        "trapezoid",
        weights.trapezoid,
        2,
        "product trapezoidal rule on the integral equation",
        _traits=Traits(integral=True, graded=graded.trapezoid, exact_on=_on_integrals_of_lines),
    ),
)
SCHEMES: dict[str, Scheme] = {scheme.name: scheme for scheme in _BUILT_IN}

# The paper names a scheme by its formula: 2, (2), NS1(2), NS3(2).
_PAPER_NAME = re.compile(r"([124])|(?:ns[123])?\(([124])\)")
_PAPER_SCHEMES = {"1": "l1", "2": "l1-zeta", "4": "zeta"}


def _canonical(name: object) -> str:
    text = str(name).strip().lower()
    if paper := _PAPER_NAME.fullmatch(text.replace(" ", "")):
        return _PAPER_SCHEMES[paper[1] or paper[2]]
    return re.sub(r"[_ –]", "-", text)


def register_scheme(scheme: Scheme) -> Scheme:
    """Make a scheme available by its name. It replaces one of yours, but never a built-in one."""
    if not isinstance(scheme, Scheme):
        raise InputError(f"register_scheme takes a Scheme, not {scheme!r}")
    name = _canonical(scheme.name)
    if any(name == built_in.name for built_in in _BUILT_IN):
        raise InputError(f"'{scheme.name}' names a built-in scheme; choose another name")
    SCHEMES[name] = scheme
    return scheme


def find_scheme(given: Scheme | str | int) -> Scheme:
    if isinstance(given, Scheme):
        return given
    if isinstance(given, list):
        raise InputError(f"scheme takes one name; {ONE_PER_CASE}", "scheme")
    name = _canonical(given)
    if name not in SCHEMES:
        advice = f"{suggestion(name, SCHEMES)} (a scheme of your own needs --plugin FILE)"
        raise InputError(f"unknown scheme '{given!s:.60}'; {advice}", "scheme")
    return SCHEMES[name]

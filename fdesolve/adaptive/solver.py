"""`solve`: march, check the result where there is reason to doubt it, and report."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdesolve.adaptive.accuracy import CAUTION, Comparison, compare
from fdesolve.adaptive.dense import Curve
from fdesolve.adaptive.field import Work
from fdesolve.adaptive.march import March
from fdesolve.adaptive.problem import Problem, output_times, pose
from fdesolve.adaptive.settings import Settings
from fdesolve.adaptive.solution import Solution
from fdesolve.errors import AccuracyWarning, SolveError
from fdesolve.maths.arrays import EPS, Array

MAX_STEPS = 100_000
# The fraction of the tolerance that one step may use.
SHARE = 0.1
# A step's relative tolerance is at most this, below which its error estimate can be trusted.
LOOSEST = 1e-5
# The multiple of the tolerance that the global error must stay within, or draw a warning.
PROMISE = 10.0


def solve(
    fun: Callable[..., Any],
    t_span: ArrayLike,
    y0: ArrayLike,
    alpha: Any,
    *,
    dy0: ArrayLike | None = None,
    t_eval: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: ArrayLike = 1e-10,
    jac: Any = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = False,
    breakpoints: ArrayLike = (),
    max_steps: int = MAX_STEPS,
) -> Solution:
    """Solve D^alpha y = fun(t, y), with Caputo derivatives from t0, to a tolerance.

    Parameters
    ----------
    fun : callable
        ``fun(t, y, *args)``, with `y` and the result of shape (n,). It is never called at t0 or
        at a breakpoint, so it may have an integrable singularity there.
    t_span : (float, float)
        The interval (t0, T), with T > t0.
    y0 : float or array_like, shape (n,)
        y(t0).
    alpha : float or array_like, shape (n,)
        The order, in (0, 2], of all components or of each.
    dy0 : float or array_like, shape (n,), optional
        y′(t0), needed for orders above 1 and ignored for the others.
    t_eval : array_like, shape (k,), optional
        Times at which to report the solution; by default, the ends of the steps.
    rtol : float
        The relative tolerance, at least 1e-13. The error aimed at is ``atol + rtol * abs(y)``.
    atol : float or array_like, shape (n,)
        The absolute tolerance.
    jac : callable or matrix, optional
        ∂fun/∂y, dense or sparse, of shape (n, n): a constant, or ``jac(t, y, *args)`` for one
        time and `y` of shape (n,). By default, finite differences.
    args : tuple
        Further arguments of `fun` and `jac`.
    vectorized : bool
        Whether `fun` takes `t` of shape (k,) and `y` of shape (n, k), and returns (n, k).
    breakpoints : array_like
        Times at which `fun` is not smooth; those outside the interval are ignored. Jumps and
        kinks are found anyway, but a pulse shorter than 1/500 of the interval can be missed.
    max_steps : int
        The most steps that a pass over the interval may take.

    Returns
    -------
    Solution
        With `t`, `y` of shape (n, len(t)), ``sol(t)``, `error_estimate` and work counters.

    Raises
    ------
    InputError
        If an argument is wrong.
    SolveError
        If the solution cannot be continued. Its `solution` holds the part that can be trusted.

    Warns
    -----
    AccuracyWarning
        If the error seems to exceed 10 times the tolerance, and tighter steps do not help.

    Examples
    --------
    >>> solution = solve(lambda t, y: -2 * y, (0, 1), 1, 0.5)
    >>> solution.sol(1).round(8)
    array([0.25539568])
    """
    problem = pose(
        None, fun, t_span, y0, alpha,
        dy0=dy0, rtol=rtol, atol=atol, jac=jac, args=args,
        vectorized=vectorized, breakpoints=breakpoints, max_steps=max_steps,
    )  # fmt: skip
    return _solve(problem, output_times(t_eval, problem))


def solve_leading(
    count: int,
    fun: Callable[..., Any],
    t_span: ArrayLike,
    y0: ArrayLike,
    alpha: Any,
    *,
    t_eval: ArrayLike | None = None,
    **options: Any,
) -> Solution:
    """`solve`, with its keywords, for a system of which only `count` components are wanted.

    The others are the links of a chain: each is the derivative of the component before it. They
    are only as accurate as the wanted components need, and the solution leaves them out.
    """
    settings = {**(solve.__kwdefaults__ or {}), **options}
    del settings["t_eval"]
    problem = pose(count, fun, t_span, y0, alpha, **settings)
    return _solve(problem, output_times(t_eval, problem))


def _solve(problem: Problem, times: Array | None) -> Solution:
    """March, and march again more tightly for as long as that can mend the global error."""
    work = Work()
    march = March(problem, Settings(share=min(SHARE, LOOSEST / problem.tolerance.rtol)), work)
    if march.failure:
        raise _breakdown(march, times, work)
    while True:
        curve = march.curve()
        check = compare(march, curve, work) if march.forced or march.suspicion > 1 else None
        if check is None or check.excess <= PROMISE / CAUTION:
            break
        tighter = _tighten(march, check.excess, work)
        if tighter is None:
            _warn(check, march)
            break
        march = tighter
    return _solution(march, curve, times, work, check)


def _tighten(march: March, excess: float, work: Work) -> March | None:
    """A pass meant to bring `excess` well below 1; None if there is no such pass."""
    problem, settings = march.problem, march.settings
    if march.forced or settings.share * _loosest(problem) <= EPS:
        return None
    share = settings.share * max(0.01 / excess, 1e-12)
    tighter = march.again(replace(settings, share=share), problem.end, work)
    return None if tighter.failure else tighter


def _loosest(problem: Problem) -> float:
    """The relative tolerance, or atol relative to a small y0 from which the solution grows."""
    tolerance, size = problem.tolerance, np.abs(problem.initial[: problem.count]).max()
    return max(tolerance.rtol, tolerance.atol.min() / size if size > 1e-60 else 0)


def _solution(
    march: March, curve: Curve, times: Array | None, work: Work, check: Comparison | None = None
) -> Solution:
    t = curve.mesh if times is None else times[times <= curve.end]
    return Solution(
        t=t,
        y=curve(t),
        nsteps=len(curve.starts) if curve.end > march.problem.start else 0,
        **asdict(work),
        _curve=curve,
        _compare=partial(_comparison, march, curve, check),
    )


def _comparison(march: March, curve: Curve, check: Comparison | None) -> Comparison:
    if curve.end == march.problem.start:
        return Comparison.uniform(0.0)
    return check or compare(march, curve, Work())


def _breakdown(march: March, times: Array | None, work: Work) -> SolveError:
    """The error to raise, with the steps up to the last that is above suspicion."""
    trusted = np.flatnonzero(np.array(march.suspicions) <= PROMISE)
    curve = march.curve(trusted[-1] + 1 if trusted.size else 0)
    message = f"the solve stopped near t = {march.clock.now:.10g}: {march.failure}"
    return SolveError(message, _solution(march, curve, times, work))


def _warn(check: Comparison, march: March) -> None:
    beyond = check.excesses > PROMISE / 2
    if not beyond.any():
        return
    cause = (
        "the solution changes faster at its start than floats can resolve, as with a very small "
        "order or a strong singularity; use it outside that range, or loosen the tolerances"
        if march.forced
        else "the problem magnifies rounding errors in t or y; loosen the tolerances, or shorten "
        "the interval"
    )
    error, start, end = check.errors[beyond].max(), check.starts[beyond][0], check.ends[beyond][-1]
    digits = next((d for d in range(4, 17) if f"{start:.{d - 1}g}" != f"{end:.{d - 1}g}"), 17)
    warnings.warn(
        f"the error may reach {CAUTION * float(error):.1e}, beyond the tolerance, between "
        f"t = {start:.{digits}g} and t = {end:.{digits}g}: {cause}",
        AccuracyWarning,
        stacklevel=4,
    )

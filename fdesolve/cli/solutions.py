"""`fdesolve solve` and `fdesolve series`."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import click
import numpy as np

from fdesolve.cli.numbers import number_list
from fdesolve.cli.output import (
    complain,
    destination,
    output_options,
    plot_option,
    report_troubles,
    set_option,
)
from fdesolve.cli.plugins import load_plugins, plugin_option
from fdesolve.config.loader import load_config
from fdesolve.equations.values import number
from fdesolve.errors import InputError, SolveError
from fdesolve.maths.arrays import Array
from fdesolve.maths.rationals import show
from fdesolve.schemes.mesh_solution import TaylorPolynomial
from fdesolve.study.labels import distinct_problems, problem_labels
from fdesolve.study.trajectory import Trajectory, trace

MAX_POINTS = 10**6
_DEFAULT_POINTS = 11


@click.command()
@click.argument("name", metavar="CONFIG")
@click.option("--at", metavar="T1,T2,...", help="The times to print.")
@click.option(
    "--points",
    type=click.IntRange(2, MAX_POINTS),
    metavar="N",
    help=f"Print N evenly spaced times from 0 to T.  [default: {_DEFAULT_POINTS}]",
)
@click.option("--rtol", default="1e-12", show_default=True, metavar="X", help="Relative tolerance.")
@click.option("--atol", metavar="X", help="Absolute tolerance.  [default: rtol/100]")
@output_options(Trajectory)
@plot_option
@set_option
def solve(
    name: str,
    at: str | None,
    points: int | None,
    rtol: str,
    atol: str | None,
    form: str | None,
    output: Path | None,
    picture: Path | None,
    overrides: tuple[str, ...],
) -> None:
    """Solve an equation to a tolerance and print y(t).

    If the solve breaks down, the part before that is printed and the exit status is 1.

    \b
    Examples:
      fdesolve solve relaxation --at 0.5,1
      fdesolve solve brusselator --points 1001 -o y.csv --plot y.png
    """
    if at is not None and points is not None:
        raise InputError("give --at or --points, not both")
    relative = float(number(rtol, "--rtol", {}))
    absolute = abs(relative) / 100 if atol is None else float(number(atol, "--atol", {}))
    config = load_config(name, overrides)
    problems = distinct_problems([settings.problem() for settings in config.cases])
    times = [_times(at, points, problem.T) for problem in problems]
    target = destination(Trajectory, form, output, picture, [config.path])
    results = [
        replace(trace(problem, t, relative, absolute), label=label, title=config.title or "")
        for problem, t, label in zip(problems, times, problem_labels(problems), strict=True)
    ]
    failed = report_troubles(name, results)
    target.deliver(results, any(not result.failure or result.t.max() > 0 for result in results))
    click.get_current_context().exit(int(failed))


def _times(at: str | None, points: int | None, end: Fraction) -> Array:
    if at is None:
        last = (points or _DEFAULT_POINTS) - 1
        return np.append(np.arange(last) * float(end) / last, float(end))
    times = number_list(at, "--at")
    for time in times:
        if not 0 <= float(time) <= float(end):
            advice = f"; add --set T={show(time)}" if time > 0 else ""
            raise InputError(
                f"--at {show(time)} lies outside the interval [0, {show(end)}]{advice}"
            )
    return np.array(times, dtype=float)


@click.command()
@click.argument("name", metavar="CONFIG")
@output_options(TaylorPolynomial)
@set_option
@plugin_option
def series(
    name: str,
    form: str | None,
    output: Path | None,
    overrides: tuple[str, ...],
    plugins: tuple[Path, ...],
) -> None:
    """Print the solution's fractional Taylor polynomial.

    It has the config's m terms after the constant; with `auto` or `none`, as many as the scheme
    needs for its full order.

    \b
    Example:
      fdesolve series riccati --set m=6 --format latex
    """
    load_plugins(plugins)
    config = load_config(name, overrides)
    labels = problem_labels([settings.problem() for settings in config.cases])
    target = destination(TaylorPolynomial, form, output, None, [config.path, *plugins])
    found = []
    for settings, label in zip(config.cases, labels, strict=True):
        try:
            polynomial = settings.polynomial()
        except SolveError as error:
            complain(f"error: {name}: {label}: {error}")
        else:
            heading = settings.label or f"{label}, m = {polynomial.m}"
            found.append(replace(polynomial, label=heading))
    if found:
        target.deliver([p for i, p in enumerate(found) if p not in found[:i]], usable=True)
    click.get_current_context().exit(int(len(found) < len(labels)))

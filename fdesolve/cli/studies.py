"""`fdesolve run` and `fdesolve check`."""

from pathlib import Path

import click

from fdesolve.cli.execution import run_configs
from fdesolve.cli.output import (
    complain,
    destination,
    digits_option,
    output_options,
    plot_option,
    report_troubles,
    set_option,
)
from fdesolve.cli.plugins import load_plugins, plugin_option
from fdesolve.config.loader import Config, load_config
from fdesolve.errors import InputError
from fdesolve.report.comparison import comparison_table, tally
from fdesolve.report.plots import AXES
from fdesolve.report.table import as_text
from fdesolve.schemes.orders import NORMS
from fdesolve.study.published import Comparison, compare
from fdesolve.study.results import Study

names_argument = click.argument("names", nargs=-1, required=True, metavar="CONFIG...")
jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 256),
    default=1,
    metavar="N",
    help="Spread the cases over N processes.",
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run the cases on the Dask cluster whose scheduler is at this address.",
)


@click.command()
@names_argument
@output_options(Study)
@plot_option
@click.option(
    "--against",
    type=click.Choice(AXES, case_sensitive=False),
    help="Plot the error against the steps (the default) or the run time.",
)
@click.option(
    "--norm",
    type=click.Choice(NORMS, case_sensitive=False),
    help="The largest error over all nodes (the default), the error at T, or the discrete L2 norm.",
)
@digits_option
@set_option
@plugin_option
@jobs_option
@scheduler_option
def run(
    names: tuple[str, ...],
    form: str | None,
    output: Path | None,
    picture: Path | None,
    against: str | None,
    norm: str | None,
    digits: int | None,
    overrides: tuple[str, ...],
    plugins: tuple[Path, ...],
    jobs: int,
    scheduler: str | None,
) -> None:
    """Run convergence studies and print their tables.

    \b
    Examples:
      fdesolve run table3
      fdesolve run table3 --set scheme=bdf4 --set m=auto -o table.tex --plot errors.pdf
    """
    if against and not picture:
        raise InputError("--against is about the plot; add --plot FILE")
    load_plugins(plugins)
    configs = [
        load_config(name, [*overrides, *([f"norm={norm}"] if norm else [])]) for name in names
    ]
    inputs = [path for config in configs for path in config.files]
    target = destination(Study, form, output, picture, [*inputs, *plugins])
    studies = run_configs(configs, jobs, plugins, scheduler)
    failures = [
        report_troubles(name, s.cases, target) for name, s in zip(names, studies, strict=True)
    ]
    errors = (row.error for study in studies for case in study.cases for row in case.rows)
    target.deliver(studies, any(error is not None for error in errors), against or "steps", digits)
    click.get_current_context().exit(int(any(failures)))


@click.command()
@names_argument
@set_option
@plugin_option
@jobs_option
@scheduler_option
def check(
    names: tuple[str, ...],
    overrides: tuple[str, ...],
    plugins: tuple[Path, ...],
    jobs: int,
    scheduler: str | None,
) -> None:
    """Compare with a config's `published` figures, and list the errata.

    The exit status is 1 if a figure is off, or if a config has none to compare.

    \b
    Example:
      fdesolve check table2 table4
    """
    load_plugins(plugins)
    configs = [load_config(name, overrides) for name in names]
    everything: list[Comparison] = []
    failed = False
    for name, config, study in zip(
        names, configs, run_configs(configs, jobs, plugins, scheduler), strict=True
    ):
        failed |= report_troubles(name, study.cases)
        comparisons = compare_config(config, study)
        everything += [comparison for case in comparisons for comparison in case]
        if any(comparisons):
            click.echo(as_text(comparison_table(study, comparisons)))
        else:
            complain(f"error: {name}: nothing to compare; give its cases `published` figures")
            failed = True
    click.echo(tally(everything))
    click.get_current_context().exit(int(failed or any(c.verdict == "off" for c in everything)))


def compare_config(config: Config, study: Study) -> list[list[Comparison]]:
    pairs = zip(config.cases, study.cases, strict=True)
    return [compare(result, settings.published(len(result.rows))) for settings, result in pairs]

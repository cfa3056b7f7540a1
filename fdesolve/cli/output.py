"""The options that several commands share, and where their results and complaints go."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click

from fdesolve.errors import InputError
from fdesolve.report.files import check_writable, write_atomically
from fdesolve.report.formats import RENDERERS, SUFFIXES, render
from fdesolve.report.plots import check_plot, plot
from fdesolve.report.table import one_line

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, readable=False)

set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a key in every case, as in --set m=4 or --set parameters.k=2.",
)
plot_option = click.option(
    "--plot", "picture", type=FILE, metavar="FILE", help="Draw into a .png, .svg or .pdf file."
)


def output_options(kind: type) -> Callable[[Command], Command]:
    """--format and -o, for results of this kind."""
    formats = click.Choice(list(RENDERERS[kind]), case_sensitive=False)
    format_option = click.option("--format", "form", type=formats, help="[default: text]")
    file_option = click.option(
        "-o", "--output", type=FILE, metavar="FILE", help="Write here; the suffix sets the format."
    )
    return lambda command: format_option(file_option(command))


@dataclass(frozen=True)
class Destination:
    form: str
    output: Path | None
    picture: Path | None

    def deliver(self, results: Sequence[Any], usable: bool, against: str = "steps") -> None:
        """Results that hold nothing usable never replace a file."""
        text = render(results, self.form)
        if self.output is None:
            click.echo(text, nl=False)
        elif usable:
            write_atomically(self.output, text.encode("utf-8", "replace"))
        if self.picture and usable:
            plot(results, self.picture, against=against)


def destination(
    kind: type, form: str | None, output: Path | None, picture: Path | None, inputs: Sequence[Path]
) -> Destination:
    """Check where the results will go, before the work of computing them."""
    if output:
        check_writable(output)
        form = form or SUFFIXES.get(output.suffix.lower())
        if form not in RENDERERS[kind]:
            known = ", ".join(
                suffix for suffix, name in SUFFIXES.items() if name in RENDERERS[kind]
            )
            raise InputError(f"{output}: end the name in one of {known}, or give --format")
    if picture:
        check_plot(picture)
    taken = [os.path.realpath(path) for path in inputs]
    for path in filter(None, (output, picture)):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: this command uses that file already; choose another name")
        taken.append(os.path.realpath(path))
    return Destination(form or "text", output, picture)


def complain(message: str) -> None:
    click.echo(one_line(message), err=True)


def report_troubles(name: str, cases: Sequence[Any]) -> bool:
    """Print the warnings and failures of cases or trajectories, and say whether any failed."""
    for case in cases:
        place = ": ".join(filter(None, [name, case.label]))
        for warning in case.warnings:
            complain(f"warning: {place}: {warning}")
        if case.failure:
            complain(f"error: {place}: {case.failure}")
    return any(case.failure for case in cases)

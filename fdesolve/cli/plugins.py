"""--plugin: Python files that register schemes. Nothing else makes fdesolve run a user's code."""

import runpy
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

import click

from fdesolve.cli.output import FILE
from fdesolve.errors import InputError
from fdesolve.schemes.registry import SCHEMES

plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    type=FILE,
    metavar="FILE",
    help="Run a Python file that calls fdesolve.register_scheme.",
)


def load_plugins(paths: Sequence[Path]) -> None:
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path}: no such plugin file")
        before = dict(SCHEMES)
        sys.path.append(str(path.resolve().parent))  # so that it can import its neighbours
        try:
            runpy.run_path(str(path), run_name="fdesolve_plugin")
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f":{frame.lineno}" for frame in frames if frame.filename == str(path)]
            place = f"{path}{lines[-1] if lines else ''}"
            raise InputError(
                f"{place}: the plugin failed: {type(error).__name__}: {error}"
            ) from None
        if all(scheme is before.get(name) for name, scheme in SCHEMES.items()):
            raise InputError(
                f"{path}: the plugin registers no scheme; end it with "
                "fdesolve.register_scheme(fdesolve.Scheme(name, weights, order))"
            )

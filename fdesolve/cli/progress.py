"""How far a long solve has got, on one line of a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

# A solve shorter than the first shows nothing, and the line changes no faster than the second.
PATIENCE_SECONDS, _PAUSE_SECONDS = 1.0, 0.1
_WIDTH = 72


@contextmanager
def time_reached(end: float, case: str) -> Iterator[Callable[[float], None] | None]:
    """A function to call with each time reached; None if stderr is no terminal."""
    due, last, passes, shown = time.monotonic() + PATIENCE_SECONDS, 0.0, 1, False

    def report(t: float) -> None:
        nonlocal due, last, passes, shown
        passes, last = passes + (t < last), t
        if time.monotonic() >= due:
            due, shown = time.monotonic() + _PAUSE_SECONDS, True
            task = "Solving" if passes == 1 else f"Checking the error, pass {passes}"
            _write(f"{task}{case}: t = {t:.4g} of {end:.6g} ({t / end:.0%})")

    try:
        yield report if sys.stderr.isatty() else None
    finally:
        if shown:
            _write("")


def _write(line: str) -> None:
    click.echo(f"\r{line:<{_WIDTH}}\r", nl=False, err=True)

"""Run the cases of several configs, here or on other processes or machines, with a progress bar."""

import signal
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path

import click

from fdesolve.cli.cluster import cluster
from fdesolve.cli.plugins import load_plugins
from fdesolve.config.loader import Config
from fdesolve.errors import InputError
from fdesolve.schemes.marching import Progress, ignore
from fdesolve.study.ladder import work
from fdesolve.study.results import Study
from fdesolve.study.runner import assemble, run_cases

# A run shorter than this shows no bar.
_PATIENCE_SECONDS = 1.0
# The most that ProcessPoolExecutor takes there.
_WINDOWS_PROCESSES = 61


def run_configs(
    configs: Sequence[Config],
    jobs: int = 1,
    plugins: Sequence[Path] = (),
    scheduler: str | None = None,
) -> list[Study]:
    if scheduler is not None and jobs > 1:
        raise InputError("give --jobs or --scheduler, not both")
    groups = [[settings.case() for settings in config.cases] for config in configs]
    cases = [case for group in groups for case in group]
    total = sum(map(work, cases))
    workers = (
        _processes(min(jobs, len(cases)), plugins) if scheduler is None else cluster(scheduler)
    )
    with workers as executor, _bar(total) as progress:
        results = iter(run_cases(cases, executor, progress))
    return [
        replace(
            assemble(group, list(islice(results, len(group))), config.title),
            note=config.note,
            name=config.path.stem,
        )
        for config, group in zip(configs, groups, strict=True)
    ]


@contextmanager
def _processes(count: int, plugins: Sequence[Path]) -> Iterator[Executor | None]:
    if count == 1:
        yield None
        return
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        count = min(count, _WINDOWS_PROCESSES)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(count, context, _start_worker, (plugins,)) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise


def _start_worker(plugins: Sequence[Path]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    load_plugins(plugins)


@contextmanager
def _bar(total: int) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield ignore
        return
    began, done, bar = time.monotonic(), 0, None
    with ExitStack() as stack:

        def advance(steps: int) -> None:
            nonlocal done, bar
            done += steps
            if bar is None and time.monotonic() - began > _PATIENCE_SECONDS:
                bar = stack.enter_context(
                    click.progressbar(length=total, label="Solving", file=sys.stderr)
                )
            if bar is not None:
                bar.update(done - bar.pos)

        yield advance

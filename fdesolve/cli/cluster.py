"""--scheduler: an executor on a Dask cluster."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from fdesolve import __version__
from fdesolve.cli.output import complain
from fdesolve.errors import InputError
from fdesolve.schemes.registry import BUILT_IN, SCHEMES, Scheme, register_scheme

_CONNECTION_SECONDS = 10


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        message = "--scheduler needs Dask, the `dask` extra; run `pip install distributed`"
        raise InputError(message) from None
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://localhost:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers: {error}") from None
    with client:
        if not client.nthreads():
            complain(f"waiting for a worker to join {address}; Ctrl-C gives up")
        yield _Equipped(client.get_executor(pure=False))


class _Equipped(Executor):
    """Sends the plugins' schemes along with each task, since a worker may not have their files."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self.schemes = [each for name, each in SCHEMES.items() if each is not BUILT_IN.get(name)]

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        return self.executor.submit(_task, __version__, self.schemes, function, *arguments)


def _task(
    version: str, schemes: Sequence[Scheme], function: Callable[..., Any], *arguments: Any
) -> Any:
    if version != __version__:
        raise InputError(f"the worker has fdesolve {__version__}, and this command {version}")
    for scheme in schemes:
        register_scheme(scheme)
    return function(*arguments)

"""Write a file so that an error or Ctrl-C leaves the old one whole."""

import os
import secrets
import shutil
from pathlib import Path

from fdesolve.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse, before any long run, a path that cannot be written."""
    try:
        folder = path.resolve().parent
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if not folder.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
        if not os.access(path if path.exists() else folder, os.W_OK):
            raise InputError(f"{path}: cannot be written: permission denied")
    except (OSError, RuntimeError) as error:
        raise _unwritable(path, error) from None


def write_atomically(path: Path, content: bytes) -> None:
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a pipe or a device must not be replaced
        else:
            _replace(path.resolve(), content)
    except OSError as error:
        raise _unwritable(path, error) from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".fdesolve-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be written: {getattr(error, 'strerror', error)}")

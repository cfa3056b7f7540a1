"""Find a config, on disk or among the shipped ones, and decode it."""

import codecs
from pathlib import Path

from fdesolve.errors import InputError, suggestion

MAX_BYTES = 256 * 1024

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def shipped() -> dict[str, Path]:
    """The shipped configs by name: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parent.parent
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    paths = [*sorted(folder.glob("*.yaml")), *sorted(folder.glob("examples/*.yaml"))]
    return {path.stem: path for path in paths}


def find_shipped(name: str) -> Path | None:
    """The shipped config with a bare name such as 'table3', 'Table3.yaml' or 'examples/riccati'."""
    return shipped().get(name.lower().removeprefix("examples/").removesuffix(".yaml"))


def locate(name: str) -> Path:
    """A file of that name comes first, then a shipped config."""
    path = Path(name)
    try:
        if path.exists() and not path.is_dir():
            return path
        if found := find_shipped(name):
            return found
        if path.is_dir():
            raise InputError(f"{name}: this is a folder; name the YAML files in it")
        nearby = [str(other) for other in sorted(path.parent.glob("*.y*ml"))]
    except (OSError, ValueError) as error:
        raise _unreadable(name, error) from None
    advice = suggestion(name, [*nearby, *shipped()])
    if not advice.endswith("?"):
        advice = "`fdesolve examples` lists the shipped ones"
    raise InputError(f"{name}: no such file or shipped config; {advice}")


def read_text(path: Path) -> str:
    """The file's text. Bytes that are not UTF-8 become U+FFFD, which only a comment may hold."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise _unreadable(str(path), error) from None
    if len(data) > MAX_BYTES:
        limit = f"{MAX_BYTES // 1024} KiB"
        raise InputError(f"{path}:1:1: the file is past the size limit of {limit}; split it")
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff").rstrip("\x1a")
    # Pasted text has no-break spaces, and tabs, which PyYAML refuses even where YAML allows them.
    text = text.replace("\u00a0", " ").replace("\u202f", " ")
    return "".join(map(_without_inner_tabs, text.splitlines(keepends=True)))


def _without_inner_tabs(line: str) -> str:
    content = line.lstrip()
    indentation = line[: len(line) - len(content)] if content[:1] not in ("", "#") else ""
    return indentation + line[len(indentation) :].replace("\t", " ")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _unreadable(name: str, error: OSError | ValueError) -> InputError:
    if isinstance(error, InputError):
        return error
    return InputError(f"{name:.200}: cannot be read: {getattr(error, 'strerror', error)}")

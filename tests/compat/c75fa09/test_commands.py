"""Every released command and flag, and the files that they wrote."""

import csv
import json
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent
COMMANDS = [line.split(" ", 2) for line in (HERE / "commands.txt").read_text().splitlines()]
STORED = [
    (f"{name}.{suffix}", int(status), line)
    for name, status, line in COMMANDS
    for suffix in (("json",) if name == "series" else ("json", "csv"))
]
# These fields must be there, but their wording or their size may improve.
FREE = ("warnings", "remarks", "error_estimate")
SHIPPED = (
    "table1 table2 table3 table4 table5 table6 table7 bagley-torvik brusselator caputo-form cures "
    "diethelm-ford-freed error-against-m incommensurate relaxation riccati table1-corrected "
    "where-subtraction-loses"
)


@pytest.fixture(autouse=True)
def _files(tmp_path):
    shutil.copytree(HERE / "configs", tmp_path / "configs")
    shutil.copy(HERE / "plugin.py", tmp_path)


def assert_holds(new, old, key=""):
    """All that is in `old` is in `new`, which may have more fields."""
    if key in FREE:
        return
    if key == "failure":
        assert bool(new) == bool(old)
    elif isinstance(old, dict):
        for name, value in old.items():
            assert_holds(new[name], value, name)
    elif isinstance(old, list):
        for ours, theirs in zip(new, old, strict=True):
            assert_holds(ours, theirs, key)
    elif isinstance(old, float):
        relative = {"error": 1e-4, "order": 1e-3}.get(key, 1e-9)
        assert new == pytest.approx(old, rel=relative, abs=1e-12), key
    else:
        assert new == old, key


def cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        if path.suffix == ".json":
            return json.load(file)
        return [{key: cell(text) for key, text in row.items()} for row in csv.DictReader(file)]


@pytest.mark.parametrize(("name", "status", "line"), STORED, ids=[each[0] for each in STORED])
def test_stored_results_are_written_again(cli, tmp_path, name, status, line):
    assert cli(f"{line} -o {name}").exit_code == status
    new, old = read(tmp_path / name), read(HERE / "results" / name)
    if name.endswith(".json"):
        assert new.pop("format") >= old.pop("format")
    else:
        assert list(new[0])[: len(old[0])] == list(old[0])
    assert_holds(new, old)


@pytest.mark.parametrize("form", ["text", "markdown", "latex", "csv", "json"])
def test_formats(cli, form):
    assert "2.33" in cli(f"run table3 --format {form}").stdout
    assert "0.2553956763" in cli(f"solve relaxation --format {form}").stdout
    if form in ("text", "latex", "json"):
        assert "2.256758334" in cli(f"series relaxation --format {form}").stdout


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("run relaxation --output", "a.txt"),
        ("run relaxation -j 1 -o", "a.md"),
        ("run relaxation -o", "a.markdown"),
        ("run relaxation --norm max -o", "a.tex"),
        ("solve relaxation --output", "a.md"),
        ("series relaxation --output", "a.tex"),
        ("run relaxation --against steps --plot", "a.png"),
        ("run relaxation --against time --plot", "a.pdf"),
        ("solve relaxation --plot", "a.svg"),
    ],
)
def test_files(cli, tmp_path, line, name):
    assert cli(f"{line} {name}").exit_code == 0
    assert (tmp_path / name).stat().st_size > 50


def test_check(cli):
    result = cli("check configs/table2.yaml table4 --plugin plugin.py --jobs 1 --set T=1")
    assert result.exit_code == 0
    assert "43 as published, 5 errata as corrected, 0 off" in result.stdout
    assert cli("check table3 -j 1 --set B=7").exit_code == 1


def test_listings(cli):
    assert cli("--version").stdout.startswith("fdesolve ")
    assert cli("-h").stdout == cli("--help").stdout != ""
    listed = cli("examples").stdout
    for name in SHIPPED.split():
        assert name in listed
        assert "equation" in cli(f"examples {name}").stdout
    words = cli("schemes --plugin plugin.py").stdout.split()
    schemes = "l1 l1-zeta zeta gl bdf2 bdf3 bdf4 trapezoid weighted-gl"
    assert set(schemes.split()) <= set(words)
    assert cli("run nothing").exit_code == 2

import os

import pytest


@pytest.mark.parametrize(
    ("suffix", "form"),
    [("txt", "text"), ("md", "markdown"), ("TEX", "latex"), ("csv", "csv"), ("json", "json")],
)
def test_the_suffix_sets_the_format(cli, tmp_path, suffix, form):
    assert cli(f"run relaxation -o out.{suffix}").stdout == ""
    assert (tmp_path / f"out.{suffix}").read_text("utf-8") == cli(
        f"run relaxation --format {form}"
    ).stdout


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt(), 1), (OSError(28, "No space"), 2)]
)
def test_an_interrupted_write_leaves_the_old_file_whole(cli, tmp_path, monkeypatch, fault, status):
    def fail(_):
        raise fault

    (tmp_path / "out.md").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    assert cli("run relaxation -o out.md").exit_code == status
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.md": "old"}


@pytest.mark.parametrize("setting", ["alpha=7", "forcing=log(t)"])
def test_a_run_without_results_leaves_the_old_file_whole(cli, tmp_path, setting):
    (tmp_path / "out.md").write_text("old")
    assert cli(f"run relaxation -o out.md --set {setting}").exit_code != 0
    assert (tmp_path / "out.md").read_text() == "old"


def test_a_link_and_the_permissions_survive(cli, tmp_path):
    real = tmp_path / "real.md"
    real.write_text("old")
    real.chmod(0o640)
    (tmp_path / "link.md").symlink_to(real)
    cli("run relaxation -o link.md")
    assert "Error" in real.read_text("utf-8")
    assert real.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o nowhere/out.md", "does not exist"),
        ("-o . --format csv", "folder"),
        ("-o out.xlsx", "--format"),
        ("-o study.yaml --format json", "uses that file"),
        ("--plot out.jpg", ".png"),
        ("--against time", "--plot"),
    ],
)
def test_bad_destinations(cli, options, message):
    result = cli(f"run study.yaml {options}", "{equation: two-term, alpha: 0.5, B: 1}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr

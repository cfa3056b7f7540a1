"""The paper's tables, and proof that `check` can fail."""

import json

import pytest

from tools import results

TABLES = " ".join(results.TABLES)


def test_all_published_figures_hold(cli):
    result = cli(f"check {TABLES}")
    assert (result.exit_code, result.stderr) == (0, "")
    tally = "84 errors and 84 orders compared: 163 as published, 5 errata as corrected, 0 off."
    assert result.stdout.splitlines()[-1] == tally
    assert result.stdout.count("Erratum at") == 5


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [
        ("table3", "0.9068e-6", "0.9070e-6"),
        ("table3", "0.9068e-6", "0.9068e-5"),
        ("table3", "1.9692", "1.9695"),
        ("table3", "start: [0]", "start: [h]"),
        ("table2", "0.7428e-5", "0.7431e-5"),
        ("table4", "order: 2.6481", "order: 2.6281"),
        ("table4", "[2.6281", "[2.6481"),  # an erratum for a figure that is right
    ],
)
def test_a_figure_that_is_off_fails(cli, table, old, new):
    config = cli(f"examples {table}").stdout
    assert old in config
    result = cli("check study.yaml", config.replace(old, new))
    assert result.exit_code == 1
    assert "OFF at" in result.stdout


@pytest.mark.parametrize("names", ["relaxation", "table3 relaxation", "table3 --set published={}"])
def test_nothing_to_compare_fails(cli, names):
    result = cli(f"check {names}")
    assert result.exit_code == 1
    assert "nothing to compare" in result.stderr


def test_figures_must_match_the_meshes(cli):
    assert cli("run table3 --set N=10").exit_code == 0
    result = cli("check table3 --set N=10")
    assert result.exit_code == 2
    assert "4 published errors for 1 step sizes" in result.stderr


def test_table_1_owns_up_to_its_first_step_and_has_a_corrected_twin(cli):
    assert "leaves B out" in cli("run table1").stdout
    cases = json.loads(cli("run table1-corrected --format json").stdout)["studies"][0]["cases"]
    assert [row["error"] for case in cases[1:] for row in case["rows"]] == pytest.approx(
        [3.3198e-2, 2.4484e-2, 1.7834e-2, 1.2877e-2, 1.7309e-2, 1.0709e-2, 6.6055e-3, 4.0694e-3],
        rel=5e-5,
    )


def test_stale_results_are_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "RESULTS", tmp_path)
    (tmp_path / "a.md").write_text("1.9692")
    assert results.stale({"a.md": "1.9692"}, []) == []
    assert results.stale({"a.md": "1.9693"}, ["a.png"]) == ["a.png", "a.md"]

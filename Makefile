# Every target sets up the environment that it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: tables test bench

tables: .venv/dev.stamp
	$(BIN)/python -m tools.results

test: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/fdesolve check configs/table?.yaml
	$(BIN)/python -m tools.results --check
	$(BIN)/pytest -q -n auto --maxprocesses 4

bench: .venv/bench.stamp
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[plot,$*]'
	touch $@

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint clean

demo: .venv/base
	$(BIN)/cellfmu demo --out build/out/demo

test: .venv/full
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/full
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf .venv build/out

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q fmu_sources
	touch $@

.venv/full: .venv/base
	$(BIN)/python -m pip install --quiet --editable '.[test,peers,masters,dask]'
	touch $@

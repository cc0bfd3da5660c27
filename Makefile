# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint soak benchmark

demo: $(VENV)/has-test
	$(BIN)/geoseg demo

# Bytecode first: many tests start a process of their own.
test: $(VENV)/has-test
	$(BIN)/python -m compileall -q geoseg
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: $(VENV)/has-test
	$(BIN)/python -m benchmarks.soak
	$(BIN)/python -m benchmarks.soak --surface rough
	$(BIN)/python -m benchmarks.soak --surface torus

benchmark: $(VENV)/has-benchmark
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.rough
	$(BIN)/python -m benchmarks.intervals
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.batch
	$(BIN)/python -m benchmarks.tracks
	$(BIN)/python -m benchmarks.anomalies

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra that is installed.
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

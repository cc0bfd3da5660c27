# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow examples docs lint soak benchmark

demo: $(VENV)/has-test
	$(BIN)/geoseg demo

# Bytecode first: many tests start a process of their own.
test: $(VENV)/has-test
	$(BIN)/python -m compileall -q geoseg
	$(BIN)/pytest -q -n 2 --dist loadfile

# The tests that start clusters or compile afresh.
test-slow: $(VENV)/has-test
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow

# The docstrings' examples, and every command of the README and the guides.
examples: $(VENV)/has-test
	$(BIN)/pytest -q -n 2 -m manual tests/manual

# The site, in docs/_build/index.html. The gallery reruns only changed scripts, unless docs/examples is deleted.
docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs docs/_build

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: $(VENV)/has-test
	$(BIN)/python -m benchmarks.soak
	$(BIN)/python -m benchmarks.soak --surface rough
	$(BIN)/python -m benchmarks.soak --surface torus
	$(BIN)/python -m benchmarks.small

# Those that need a folder of data (labelled, real and size) are run by hand.
benchmark: $(VENV)/has-benchmark
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.rough
	$(BIN)/python -m benchmarks.mixed
	$(BIN)/python -m benchmarks.intervals
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.batch
	$(BIN)/python -m benchmarks.tracks
	$(BIN)/python -m benchmarks.anomalies
	$(BIN)/python -m benchmarks.temporal
	$(BIN)/python -m benchmarks.restoration
	$(BIN)/python -m benchmarks.samples
	$(BIN)/python -m benchmarks.seams

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra that is installed.
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

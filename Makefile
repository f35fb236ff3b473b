PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PAPERS := premium_intervals censored_premium censored_tail_moment truncated_index average_excesses

.PHONY: demo test test-compilation routes lint experiments bench

demo: $(VENV)/.datasets
	$(BIN)/jaxtail price --dataset danish --threshold 10 --level 0.9 \
		--layer "30xs20 2@100%" --layer "100xs50 1@100%"

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

# What depends most on the version of JAX.
test-compilation: $(VENV)/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 tests/routes/test_grid.py tests/base \
		tests/execution/test_stepwise.py tests/fit/test_tracing.py tests/cli/test_cache.py

routes: $(VENV)/.datasets
	$(BIN)/python -m experiments.routes.grid

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

experiments: $(VENV)/.datasets
	set -e; for paper in $(PAPERS); do $(BIN)/python -m experiments.papers.$$paper; done

bench: $(VENV)/.bench
	$(BIN)/python -m experiments.benchmarks.speed
	$(BIN)/python -m experiments.benchmarks.scaling
	$(BIN)/python -m experiments.benchmarks.bootstrap

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jaxtail needs Python 3.11 or later; name one with make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra, so that a target installs only what it needs.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@

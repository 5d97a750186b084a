# Each target installs what it needs into .venv. Pass keys to `make run` as ARGS="seed=1 ...".
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder

.PHONY: run test test-system lint install

run: .venv/runnable
	$(BIN)/coup run $(ARGS)

test: install
	$(PYTEST) -m 'not system' $(ARGS)

# The tests that start Ray, run other tuners, install the package or follow the manual.
test-system: install
	$(PYTEST) -m system $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

# A run imports few of its dependencies' modules, so Python is left to compile those as it goes.
.venv/runnable: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing what a run needs; the first time, this takes a minute or two."
	$(PIP) --no-compile -e .
	touch $@

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing the dependencies and the tools; the first time, this takes a few minutes."
	$(PIP) -e '.[dev]'
	touch .venv/runnable $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' \
		|| { echo "Python 3.11 to 3.13 is needed. Choose one with: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

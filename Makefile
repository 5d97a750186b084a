# Each target installs what it needs into .venv. Pass keys to `make run` as ARGS="seed=1 ...".
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder
FLOORS_ENV ?= build/floors
FLOORS := $(shell sed -nE "s/^ *\"((mlflow|ray|sqlalchemy)[^>]*)>=([0-9.]+)\".*/'\1==\3'/p" pyproject.toml)
# These find a menu of MLflow's, and a process of Ray's, by names that the oldest versions lack.
NOT_ON_FLOORS := test_the_printed_link_opens_on_the_curves or DashboardAgent
# These need the driver on the head. The oldest Ray puts it on any node that has the same address.
NOT_ON_FLOORS += or losing_a_worker_the_scheduler_and_a_node or a_lack_of_memory_costs

.PHONY: run test test-system test-floors lint install install-floors

run: .venv/runnable
	$(BIN)/coup run $(ARGS)

test: install
	$(PYTEST) -m 'not system' $(ARGS)

# The tests that start Ray, run other tuners, install the package or follow the manual.
test-system: install
	$(PYTEST) -m system $(ARGS)

# The tests that use Ray or MLflow, with the oldest versions that pyproject.toml allows.
test-floors: install-floors
	$(FLOORS_ENV)/bin/python -m pytest -m floors -k 'not ($(NOT_ON_FLOORS))' $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

install-floors: $(FLOORS_ENV)/installed

$(FLOORS_ENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile -e '.[dev]' $(FLOORS)
	touch $@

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

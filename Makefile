# Each target sets up what it needs in .venv. See docs/running.md.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all faults lint bench

# make demo [FILE=catalogue.csv]
demo: .venv/.runtime
	@$(BIN)/python examples/demo.py $(if $(FILE),"$$FILE")

# make test [ARGS="-k window"]
test: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

# Also the slow cases that `make test` leaves out.
test-all: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "" $(ARGS)

# make faults [ARGS="--store fuseki --seed 7"]
faults: .venv/.dev
	$(BIN)/python -m tests.faults $(ARGS)

# make bench [ARGS=--quick]
bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy -p orelist -p benchmarks
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("orelist needs Python 3.11 or later; name one with make PYTHON=python3.11.")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[bench]'
	@touch $@ .venv/.runtime

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	@touch $@ .venv/.runtime

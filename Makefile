# make run            a first study, ending in a table and a report; ARGS="runs=5" passes overrides
# make test           every check; ARGS="-k store" passes arguments to pytest
# make install        only what running needs, into .venv; PYTHON=python3.12 chooses the interpreter

PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test lint install
.NOTPARALLEL:

# The command is not echoed, since a store's URI can hold secrets; set -f keeps [10,30] from being a file pattern.
run: install
	@set -f; $(BIN)/python -m heco.launch +sweep=quick $(ARGS)

test: lint
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: install .venv/installed-tests
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: .venv/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "heco needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/installed-tests: .venv/installed
	$(INSTALL) --editable '.[test]'
	@$(INSTALL) --only-binary :all: pygmo || echo "pygmo has no wheel for this platform, so its tests will be skipped."
	@touch $@

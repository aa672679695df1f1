# Each target sets up what it needs in .venv, from the pinned versions.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-postgres lint

run: .venv/.runtime
	$(BIN)/kernelquote serve --demo --data-dir "$${KERNELQUOTE_DATA_DIR:-data}" $(ARGS)

test: .venv/.development
	$(BIN)/pytest $(ARGS)

test-postgres: .venv/.development
	$(BIN)/pytest --postgres $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("kernelquote needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.runtime: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	@touch $@

.venv/.development: requirements-dev.txt .venv/.runtime
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	@touch $@

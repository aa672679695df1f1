# Each target sets up what it needs in .venv, from the pinned versions.
PYTHON ?= python3
BIN := .venv/bin
LATER_PYTHONS := .venv/python3.12 .venv/python3.13
# A file's tests stay together, since they share their trained models.
IN_PARALLEL := --numprocesses 2 --dist loadfile

.PHONY: run test test-postgres test-pythons lint

run: .venv/.runtime
	$(BIN)/kernelquote serve --demo --data-dir "$${KERNELQUOTE_DATA_DIR:-data}" $(ARGS)

test: .venv/.development
	$(BIN)/pytest $(IN_PARALLEL) $(ARGS)

test-postgres: .venv/.development
	$(BIN)/pytest --postgres $(IN_PARALLEL) $(ARGS)

test-pythons: .venv/.development $(LATER_PYTHONS:=/.runtime)
	$(BIN)/pytest tests/system/test_start.py -k later_python $(LATER_PYTHONS:%=--without-torch %)

# Only this target needs Node.js. The page's types for the API's answers are written afresh from the routes.
lint: .venv/.development node_modules/.package-lock.json
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	node_modules/.bin/biome check --error-on-warnings
	$(BIN)/python -m tests.support.page_types build/api.d.ts
	node_modules/.bin/tsc

node_modules/.package-lock.json: package.json package-lock.json
	@command -v npm >/dev/null || { echo "make lint needs Node.js 18 or later, with npm" >&2; exit 1; }
	npm ci --ignore-scripts --no-audit --no-fund

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("kernelquote needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.runtime: requirements.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --requirement requirements.txt --editable .
	@touch $@

.venv/.development: requirements-dev.txt .venv/.runtime
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	@touch $@

.venv/python%/.runtime: requirements.txt pyproject.toml | $(BIN)/pip
	.ci/environment-without-torch $* $(@D)
	@touch $@

# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Containers often set this. Each process, workers too, would then spend seconds on its imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run dashboard test test-slow test-js lint docs bench clean

run: $(VENV)/.base
	$(BIN)/gridfall run rts96 --years 200 --out results/rts96.sqlite
	$(BIN)/gridfall report results/rts96.sqlite

dashboard: $(VENV)/.base
	$(BIN)/gridfall dashboard

PYTEST = $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# In the order that tests/conftest.py gives the files, which halves the compiling of a first run.
test: $(VENV)/.with-test
	$(PYTEST) --no-loadscope-reorder -m 'not slow'

test-slow: $(VENV)/.with-test
	$(PYTEST) -m slow

test-js:
	npm test --silent

lint: $(VENV)/.with-lint node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir docs/generated/.doctrees docs site
	@echo "Open site/index.html."

bench: $(VENV)/.base
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf $(VENV) node_modules dist site docs/generated

# Only developers need Node.js, for ESLint and the page's unit tests.
node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund --ignore-scripts

# uv installs the same packages as pip, several times faster.
$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Gridfall needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'uv>=0.11'

INSTALL = $(BIN)/uv pip install --quiet --system-certs --python $(VENV)

# To compile all packages would slow the first run. PYPOWER alone warns when it is first imported.
$(VENV)/.base: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable . || $(BIN)/python -m pip install --editable .
	@$(BIN)/python -W ignore -c 'import pypower.api'
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/uv
	$(INSTALL) --compile-bytecode --editable '.[$*]' || $(BIN)/python -m pip install --editable '.[$*]'
	@touch $@

PYTHON ?= python3
DIST ?= dist
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo wheel vsix test test-slow soak mutants lint clean

demo: $(VENV)/runs
	$(BIN)/cvrepl prove sessions/encrypt_then_mac.cv

# A compiled wheel for this Python and this system, in dist/. cibuildwheel makes the others (see pyproject.toml).
wheel: $(VENV)/runs
	$(BIN)/pip install --quiet build
	$(BIN)/python -m build --outdir $(DIST)

# The VS Code extension, as editors/vscode/dist/cvrepl.vsix.
vsix:
	cd editors/vscode && npm install --no-audit --no-fund && npm run package

test: $(VENV)/installed
	$(BIN)/pytest -q -n auto

test-slow: $(VENV)/installed
	$(BIN)/pytest -q -n auto -m slow

soak: $(VENV)/installed
	$(BIN)/python -m tests.differential --games 100000

mutants: $(VENV)/installed
	$(BIN)/python -m tests.mutants

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/lint-imports

$(VENV)/runs: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q src
	touch $@

$(VENV)/installed: $(VENV)/runs
	$(BIN)/pip install --quiet --editable '.[dev,cluster]'
	touch $@

clean:
	rm -rf $(VENV) build dist editors/vscode/dist editors/vscode/node_modules

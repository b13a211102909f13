PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow soak mutants lint clean

demo: $(VENV)/installed
	$(BIN)/cvrepl prove sessions/encrypt_then_mac.cv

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

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev,cluster]'
	$(BIN)/python -m compileall -q src
	touch $@

clean:
	rm -rf $(VENV) build dist

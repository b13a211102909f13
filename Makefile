PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint soak mutants conformance clean

demo: $(VENV)/installed
	$(BIN)/cvrepl prove sessions/encrypt_then_mac.cv

test: $(VENV)/installed
	$(BIN)/pytest -q -n auto

test-slow: $(VENV)/installed
	$(BIN)/pytest -q -n auto -m slow

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/lint-imports

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

clean:
	rm -rf $(VENV) build dist

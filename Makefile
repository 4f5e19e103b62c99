PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check

demo: .venv/service
	$(BIN)/dispatcher demo

test: .venv/development
	$(BIN)/dispatcher compile
	$(BIN)/pytest -n 2 --dist loadfile -q

check: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/service: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the service into .venv. This is done once, and can take a few minutes."
	$(BIN)/python -m pip install --constraint constraints.txt --editable .
	touch $@

.venv/development: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the service and its test tools into .venv. This is done once."
	$(BIN)/python -m pip install --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/service

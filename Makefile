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
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/development: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/service

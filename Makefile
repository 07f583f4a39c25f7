# Each target installs what it needs into .venv. It takes Python 3.11 or later and a C++17 compiler.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
COMPILED := pyproject.toml CMakeLists.txt $(shell find kernels -type f)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -Cbuild-dir=build/kernels

.PHONY: demo test lint bench clean

demo: $(VENV)/installed
	test -f demo/job.toml || $(BIN)/regional-hazard init demo
	$(BIN)/regional-hazard run demo/job.toml --out demo/results --overwrite

test: $(VENV)/installed-for-tests
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-for-tests
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(COMPILED) | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-for-tests: $(COMPILED) | $(BIN)/python
	$(INSTALL) --editable ".[test]"
	touch $@ $(VENV)/installed

# Each target installs what it needs into .venv. It takes Python 3.11 or later and a C++17 compiler.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
COMPILED := pyproject.toml CMakeLists.txt $(shell find kernels -type f)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# uv is several times faster. It does not read pip's settings, so pip takes over behind a private mirror.
install = $(BIN)/uv --quiet --system-certs pip install --python $(BIN)/python --reinstall-package regional-hazard \
	$(1) || $(PIP) $(1)
editable = -Cbuild-dir=build/kernels -Ccmake.define.INSTRUCTION_SETS=$(2) --editable $(1)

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

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(PIP) uv

# The demo needs only the instruction sets of this machine. The tests compare them all.
$(VENV)/installed: $(COMPILED) | $(BIN)/uv
	$(call install,$(call editable,.,native))
	touch $@

$(VENV)/installed-for-tests: $(COMPILED) | $(BIN)/uv
	$(call install,$(call editable,".[test]",all))
	touch $@ $(VENV)/installed

# Each target first sets up .venv, which needs only Python 3.11 or later with pip.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# uv installs in seconds what takes pip minutes; pip stands in where uv cannot reach the packages.
INSTALL = $(BIN)/uv pip install --quiet $(2) --python $(BIN)/python --constraint constraints.txt -e $(1) \
	|| $(BIN)/python -m pip install --quiet --constraint constraints.txt -e $(1)
PYTEST = $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
# The tests start hundreds of processes, which would each compile all that they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-unit test-all lint benchmarks docs

install: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/ratecore demo demo

test: $(VENV)/.developing
	$(PYTEST) -m "not long" $(ARGS)

test-unit: $(VENV)/.developing
	$(PYTEST) -m unit $(ARGS)

test-all: $(VENV)/.developing
	$(PYTEST) $(ARGS)

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(VENV)/.developing
	$(BIN)/python -m benchmarks $(ARGS)

docs: $(VENV)/.developing
	$(BIN)/python -m docs.generate
	$(BIN)/mkdocs build --quiet

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call INSTALL,.,--compile-bytecode)
	$(BIN)/python -m compileall -q ratecore
	touch $@

$(VENV)/.developing: pyproject.toml constraints.txt | $(BIN)/uv
	$(call INSTALL,'.[celery]' -e '.[dev]')
	touch $@ $(VENV)/.installed

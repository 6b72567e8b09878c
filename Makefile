PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench soak paper paper-quick

demo: $(VENV)/.installed-demo
	@$(BIN)/streamsketch demo

# Compiling first keeps the parallel test processes from each doing it.
test: $(VENV)/.installed-dev
	$(BIN)/streamsketch compile
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

soak: $(VENV)/.installed-dev
	$(BIN)/python -m tests.worker.soak $(ARGS)

paper: $(VENV)/.installed-plot
	$(BIN)/python -m benchmarks.paper $(ARGS)

paper-quick: $(VENV)/.installed-plot
	$(BIN)/python -m benchmarks.paper --quick $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@

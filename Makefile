PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The versions of the image, so that those are what is tested.
PIP_ARGS ?= --constraint deploy/constraints.txt

.PHONY: demo test test-bounds test-oldest lint hooks docs examples wheel bench ordinary soak exactness mutation paper paper-quick

demo: $(VENV)/.installed-demo
	@$(BIN)/streamsketch demo

# Compiling first keeps the wait out of the tests' time limits.
test: $(VENV)/.installed-dev
	$(BIN)/streamsketch compile
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

# Kernels do not check their indices. Here they are compiled with numba's checks, and take the solver's tests.
SOLVER_TESTS = tests/test_solver*.py tests/jit tests/lp tests/full tests/reduced tests/routing tests/parametric \
	tests/learning/sketch tests/units tests/benchmarks/test_ordinary.py
test-bounds: $(VENV)/.installed-dev
	NUMBA_BOUNDSCHECK=1 $(MAKE) test ARGS="$(SOLVER_TESTS)"

# The same tests with each dependency at its declared lower bound, in an environment of their own.
test-oldest:
	mkdir -p build
	sed -nE 's/#.*//; /^(dependencies|\[project.optional)/,/^\[project.scripts/p' pyproject.toml \
		| grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' | sort -u > build/oldest.txt
	NUMBA_CACHE_DIR=$(CURDIR)/build/oldest-kernels \
		$(MAKE) test VENV=build/oldest PIP_ARGS="--constraint build/oldest.txt"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: $(VENV)/.installed-dev
	$(BIN)/pre-commit install

# Any warning, such as a broken link or a page that the README does not list, is an error.
docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/docs
	cp build/docs/README.html build/docs/index.html

# PyEPO brings PyTorch, so the examples get an environment of their own.
EXAMPLES_VENV ?= build/examples
examples:
	$(MAKE) VENV=$(EXAMPLES_VENV) $(EXAMPLES_VENV)/.installed-examples
	set -e; for example in examples/*.py; do echo "$$example"; $(EXAMPLES_VENV)/bin/python "$$example"; done

# The wheel serves the Python and the numba of this environment. WHEEL_CPU_TARGETS, if it is set, picks the targets.
wheel: $(VENV)/.installed-wheel
	HATCH_BUILD_HOOK_ENABLE_CUSTOM=1 $(BIN)/python -m build --wheel --no-isolation

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

ordinary: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.ordinary $(ARGS)

soak: $(VENV)/.installed-dev
	$(BIN)/python -m tests.worker.soak $(ARGS)

exactness: $(VENV)/.installed-dev
	$(BIN)/python -m tests.units.long_run $(ARGS)

mutation: $(VENV)/.installed-mutation
	$(BIN)/python -m tests.mutation.run $(ARGS)

paper: $(VENV)/.installed-plot
	$(BIN)/python -m benchmarks.paper $(ARGS)

paper-quick: $(VENV)/.installed-plot
	$(BIN)/python -m benchmarks.paper --quick $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-%: pyproject.toml deploy/constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_ARGS) --editable '.[$*]'
	@touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test conformance lint bench docs sanitize matrix build clean
.NOTPARALLEL:

demo: build
	$(BIN)/python examples/quickstart.py

test: build $(VENV)/with-test
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(PYTEST_FLAGS)

# A fresh seed each time, unless SEED names one.
conformance: SEED := $(shell date +%s)
conformance: build $(VENV)/with-test
	@echo "to repeat this run: make conformance SEED=$(SEED)"
	CONFORMANCE_SEED=$(SEED) $(BIN)/python -m pytest --numprocesses auto --dist worksteal tests/conformance $(PYTEST_FLAGS)

lint: build $(VENV)/with-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# With these two set, OpenBLAS may not pick the routines that suit this CPU.
bench: build $(VENV)/with-bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks $(BENCH_FLAGS)

docs: build $(VENV)/with-docs
	$(BIN)/python -m sphinx --fail-on-warning --quiet --jobs auto docs build/docs

sanitize: $(VENV)/with-test
	.ci/sanitize $(BIN)/python

matrix:
	.ci/matrix $(CASES)

build: $(VENV)/installed
	@$(BIN)/python setup.py --quiet build_ext --inplace

clean:
	rm -rf $(VENV) dist symutp.egg-info symutp/_generated docs/generated symutp/*/*.so .hypothesis .*_cache
	find build -mindepth 1 -maxdepth 1 ! -name README.md -exec rm -rf {} +
	find . -name __pycache__ -prune -exec rm -rf {} +

# The build needs the same libraries as the package, so an isolated build would install them twice.
$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("symutp needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("$<", "rb"))["build-system"]["requires"], sep="\n")' > $(VENV)/build-requirements.txt
	$(PIP) --requirement $(VENV)/build-requirements.txt
	@$(BIN)/python setup.py --quiet build_ext --inplace
	$(PIP) --no-build-isolation --editable .
	@touch $@

$(VENV)/with-%: $(VENV)/installed
	$(PIP) --no-build-isolation --editable '.[$*]'
	@touch $@

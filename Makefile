# Set-up only. The workflow itself is the Snakefile.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
READY := .venv/.installed

.PHONY: all redraw extras collective article supplement docs reference quick check test lint bench

all: $(READY)
	$(BIN)/snakemake --cores all --rerun-incomplete

extras: $(READY)
	$(BIN)/snakemake extras --cores all --rerun-incomplete

collective: $(READY)
	$(BIN)/snakemake collective --cores all --rerun-incomplete

article: $(READY)
	$(BIN)/snakemake article --cores all --rerun-incomplete

supplement: $(READY)
	$(BIN)/snakemake supplement --cores all --rerun-incomplete

reference: $(READY)
	$(BIN)/python scripts/reference.py

docs: article supplement reference
	$(BIN)/python scripts/article/refresh_docs.py results/summary.md README.md docs/results.md
	$(BIN)/python scripts/article/refresh_docs.py results/supplement.md README.md docs/results.md

redraw: $(READY)
	$(BIN)/snakemake --cores all --config redraw=true

quick: $(READY)
	$(BIN)/snakemake --cores all --rerun-incomplete --configfile config/quick.yaml

# The tests fill every core with short-lived Pythons, so those use one thread and keep bytecode.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# For use while working.
check: lint
	$(PYTEST) --quiet -m 'not slow and not shipped'

test: $(READY)
	$(PYTEST)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint
	$(BIN)/python -m pytest --quiet -m shipped tests/config

bench: $(READY)
	$(PIP) --editable '.[bench]' || echo "JAX could not be installed, so it is left out."
	$(BIN)/python -m benchmarks

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("velalign needs Python 3.11 or later; try: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv
	$(PIP) --only-binary llvmlite,numba,numpy,pyarrow,scipy --editable '.[dev]' || { \
		echo "The installation failed. Python 3.11 to 3.13 need no compiler, on Intel Macs too:"; \
		echo "    rm -rf .venv && make PYTHON=python3.13"; \
		echo "docs/install.md has other ways."; exit 1; } >&2
	touch $@

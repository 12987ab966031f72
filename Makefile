# The first of these that runs and has wheels. A version manager's stub may exist and not run.
FITS := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
PYTHONS := python3 python3.14 python3.13 python3.12 python3.11 python
PYTHON ?= $(shell for name in $(PYTHONS); do $$name -c '$(FITS)' 2>/dev/null && echo $$name && break; done)
VENV ?= .venv
BIN := $(VENV)/bin
# Or each of the hundreds of processes that the tests start would compile wsnplan afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo lab test lint docs wheel-check platform-check binder-check bench

demo: $(VENV)/.product
	$(BIN)/wsnplan demo olive-grove

lab: $(VENV)/.notebook
	JUPYTER_CONFIG_PATH="$(CURDIR)/binder/jupyter" $(BIN)/jupyter-lab --allow-root \
	  --notebook-dir binder/notebooks --LabApp.default_url=/lab/tree/1-tour.ipynb $(LAB_FLAGS)

test: $(VENV)/.development
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.development
	$(BIN)/mkdocs build

wheel-check: $(VENV)/.development
	bash .ci/wheel-check $(BIN)/python

platform-check: $(VENV)/.development
	bash .ci/platform-check $(BIN)/python

binder-check:
	bash .ci/binder-check $(PYTHON)

BENCHMARKS ?= lifetime store history aloha delay observe dear k7 failures explorer schedules kinds graphml
bench: $(VENV)/.development
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

$(BIN)/python:
	@$(or $(PYTHON),false) -c '$(FITS)' || { echo "wsnplan needs Python 3.11 to 3.14. Install one, or name it, as in: make PYTHON=/opt/bin/python3.13" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing wsnplan into $(VENV); the first time takes a minute or two."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.notebook: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing wsnplan and JupyterLab into $(VENV); the first time takes a minute or two."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[notebook]'
	@touch $@ $(VENV)/.product

$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing wsnplan and its development tools into $(VENV)."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/.product $(VENV)/.notebook

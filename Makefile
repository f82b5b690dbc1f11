PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: demo test lint test-install test-slurm generated lock

demo: .venv/installed
	$(BIN)/xlinkflow demo --output demo

# Kernels are compiled first, or both test processes would compile them side by side.
test: lint
	$(BIN)/python -c 'from xlinkflow.search.warmup import compile_kernels; compile_kernels()'
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --durations 10

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$$PWD/$(BIN):$$PATH" snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-install: .venv/installed-test
	$(BIN)/python -m pytest -m install --numprocesses 2

test-slurm: .venv/installed-test
	scripts/with_slurm.sh $(BIN)/python -m pytest -m slurm

generated: .venv/installed
	$(BIN)/python scripts/generate.py

# Keeps the present pins where it can. Delete a line of the lock file to update that package.
lock: .venv/installed-test
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
	$(BIN)/python scripts/generate.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "xlinkflow needs Python 3.11 or later")'
	@$(PYTHON) -I src/xlinkflow/system.py
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing xlinkflow into .venv"
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q src
	@touch $@

.venv/installed-test: pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing xlinkflow and its test tools into .venv"
	$(INSTALL) --editable '.[slurm,test]'
	$(BIN)/python -m compileall -q src
	@# A test oracle: the crosslink spectrum generator of pyopenms 3.6 cannot be given a peptide.
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: --upgrade \
		--target .venv/older-pyopenms pyopenms==3.4.0
	@touch $@ .venv/installed

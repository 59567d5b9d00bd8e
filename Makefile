PYTHON ?= python3
BIN := .venv/bin
# DVC's stages call `python`, which must be the one in .venv.
export PATH := $(CURDIR)/$(BIN):$(PATH)
export DVC_NO_ANALYTICS := 1
export MLFLOW_DISABLE_TELEMETRY := true

.PHONY: install run test lint ui bench

install: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("myopipe needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --no-deps -r requirements.lock
	$(BIN)/python -m pip install --no-deps -e .
	touch $@

run: install
	$(BIN)/dvc repro
	@echo; cat metrics/verdict.txt; echo
	@echo "Next, after  source .venv/bin/activate"
	@echo "  open metrics/report.html         read this run"
	@echo "  dvc exp run -S model=cnn_lstm    train a network on the same windows"
	@echo "  make ui                          compare the runs in MLflow"
	@echo "  myopipe inspect FOLDER           start on your own recordings"

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

ui: install
	$(BIN)/myopipe ui

bench: install
	$(BIN)/python benchmarks/run.py

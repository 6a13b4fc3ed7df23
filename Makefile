# Each target first makes the virtual environment that it needs, from the pinned versions.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test lint docs bench

demo: $(VENV)/has-package
	$(BIN)/bayesrel demo

test: $(VENV)/has-tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-tools
	$(BIN)/mkdocs build --strict

bench: $(VENV)/has-peers
	$(BIN)/python -m benchmarks.peers $(ONLY)

$(VENV)/has-package: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/has-tools: $(VENV)/has-package
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	touch $@

$(VENV)/has-peers: $(VENV)/has-package
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	touch $@

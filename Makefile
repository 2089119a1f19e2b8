PYTHON ?= python3
BIN := .venv/bin
IN_PARALLEL := -n 3 --dist loadfile --no-loadscope-reorder
# The tests make many small frames, and glibc would hand their memory back and forth.
KEEP_MEMORY := MALLOC_ARENA_MAX=1 MALLOC_TRIM_THRESHOLD_=1000000000 MALLOC_MMAP_THRESHOLD_=1000000000
UV_PIN := $(shell grep -o '^uv==[0-9.]*' constraints.txt)

.PHONY: demo test install lowest docs benchmark constraints

demo: install
	test -d demo || $(BIN)/wetledger init demo --example ireland
	$(BIN)/wetledger run demo

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m compileall -q dagster_project
	$(KEEP_MEMORY) $(BIN)/pytest $(IN_PARALLEL)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(UV_PIN)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt -e '.[dev]'
	touch $@

# Runs the tests on the oldest libraries that pyproject.toml allows, and reads a run with the oldest DuckDB that the docs name.
lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --compile-bytecode --python build/lowest --resolution lowest-direct -r pyproject.toml -e '.[dev]'
	$(BIN)/uv pip install --quiet --python build/lowest --target build/duckdb 'duckdb==1.2.0'
	WETLEDGER_OLD_DUCKDB=$(CURDIR)/build/duckdb build/lowest/bin/pytest $(IN_PARALLEL)

# Rewrites the reference pages from the contracts and seeds, and the invented examples' files.
docs: install
	$(BIN)/python scripts/reference_docs.py
	$(BIN)/python scripts/showcase.py
	$(BIN)/python scripts/landowner.py
	$(BIN)/python scripts/mapped.py

# Takes about half an hour, 16 GB of memory and 8 GB of disk.
benchmark: install
	$(BIN)/python benchmarks/compare.py --large
	$(BIN)/python benchmarks/maps.py
	$(BIN)/python benchmarks/maps.py --projected

# Pins every dependency for all platforms, without recording where it came from.
constraints:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate pyproject.toml -o constraints.txt

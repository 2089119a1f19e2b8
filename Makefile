PYTHON ?= python3
BIN := .venv/bin
IN_PARALLEL := -n logical --maxprocesses 4 --dist loadfile --no-loadscope-reorder
# The tests make many small frames. The allocators of glibc, Polars and DuckDB would hand their memory back and forth.
NO_DECAY := dirty_decay_ms:-1,muzzy_decay_ms:-1
KEEP_MEMORY := MALLOC_ARENA_MAX=1 MALLOC_TRIM_THRESHOLD_=1000000000 MALLOC_MMAP_THRESHOLD_=1000000000 \
	GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=67108864 \
	_RJEM_MALLOC_CONF=$(NO_DECAY) DUCKDB_JE_MALLOC_CONF=$(NO_DECAY)
UV_PIN := $(shell grep -o '^uv==[0-9.]*' constraints.txt)

.PHONY: demo test install lowest other-python wine fuzz docs pictures benchmark constraints

demo: install
	@test -d demo || $(BIN)/wetledger init demo --example ireland > /dev/null
	$(BIN)/wetledger run demo
	@echo
	@echo "That is Ireland's peat extraction and rewetted peatland, as it reported them. It has no other land, so the rest"
	@echo "is not estimated. Open the report.html above. Then, after \`source .venv/bin/activate\`, try the whole product:"
	@echo "  wetledger init tour --example showcase && wetledger run tour   # every method"
	@echo "  wetledger init fens --example mapped && wetledger run fens     # from maps and sample plots"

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

# Runs the tests on another Python, as `make other-python OTHER=python3.13`, and compares its run of the showcase with ours.
other-python: install
	$(BIN)/uv venv --quiet --clear --python $(OTHER) build/other
	$(BIN)/uv pip install --quiet --compile-bytecode --python build/other -c constraints.txt -e '.[dev]'
	rm -rf build/showcase && $(BIN)/wetledger init build/showcase --example showcase
	$(BIN)/wetledger run build/showcase --out build/showcase/ours > /dev/null
	build/other/bin/wetledger run build/showcase --out build/showcase/other > /dev/null
	for file in build/showcase/ours/runs/*/*.csv; do cmp $$file build/showcase/other/runs/*/$${file##*/} || exit 1; done
	$(KEEP_MEMORY) build/other/bin/pytest $(IN_PARALLEL) $(TESTS)

# Runs every example, the README's commands and the tutorial on Windows' own Python, under Wine. scripts/wine.sh says what it needs.
wine: install
	scripts/wine.sh

# Feeds our parsers damaged input, for SECONDS each. Make a test of whatever it prints.
fuzz: install
	$(BIN)/python scripts/fuzz.py $(or $(SECONDS),60)

# Rewrites the reference pages from the contracts and seeds, and the invented examples' files.
docs: install
	$(BIN)/python scripts/reference_docs.py
	$(BIN)/python scripts/showcase.py
	$(BIN)/python scripts/landowner.py
	$(BIN)/python scripts/mapped.py

# Takes the manual's pictures of the report again. It needs Chromium.
pictures: install
	$(BIN)/python scripts/pictures.py

# Takes over an hour, 16 GB of memory and 8 GB of disk.
benchmark: install
	$(BIN)/python benchmarks/compare.py --large
	$(BIN)/python benchmarks/maps.py
	$(BIN)/python benchmarks/maps.py --projected
	$(BIN)/python benchmarks/cost.py
	$(BIN)/python benchmarks/projections.py
	test -z "$$WETLEDGER_DATABASE_BENCHMARK" || $(BIN)/python benchmarks/postgres.py

# Pins every dependency, without recording where it came from, and checks that each has a wheel where we say so.
constraints:
	$(BIN)/python scripts/constraints.py

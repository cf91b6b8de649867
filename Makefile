PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo compiled test test-slow test-install test-oldest lint docs bench bench-quick validation lock

demo: $(READY)
	$(BIN)/groundwave run config/config.yaml

# Compiling first keeps it out of the tests' time, and its message out of their output.
compiled: $(READY)
	$(BIN)/python -m compileall -q src
	$(BIN)/python -c "from groundwave._precompile import precompile; precompile(raised=True)"

test: compiled
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: compiled
	$(BIN)/python -m pytest -n 2 -m slow

test-install: $(READY)
	.ci/try-install wheel

# The lowest version of each dependency that pyproject.toml allows.
test-oldest: $(READY)
	.ci/try-install oldest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile templates
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# A broken link, to a page or to a heading, fails the build.
docs: $(READY)
	rm -rf build/manual && mkdir -p build/manual
	cp -R --parents README.md CHANGELOG.md CONTRIBUTING.md CITATION.cff Snakefile docs config \
		data/README.md tests/reference/README.md build/manual
	$(BIN)/mkdocs build

bench: $(READY)
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.formulas
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.workflow

# The same in under five minutes, with smaller studies and without the comparisons of clusters.
bench-quick: $(READY)
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.formulas
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.workflow --small demo smallest long compressed transmitters receiver growth area

validation: $(READY)
	$(BIN)/python -m benchmarks.validation
	test ! -d ../shared || $(BIN)/python -m benchmarks.ground

lock: $(READY)
	$(BIN)/python -m uv pip compile --quiet --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate pyproject.toml -o requirements.lock

# uv installs in seconds. It does not read pip's settings, so pip is the fallback behind a proxy.
$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"groundwave needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	($(BIN)/pip install --quiet uv && $(BIN)/python -m uv pip install --quiet \
		--python $(BIN)/python --compile-bytecode -r requirements.lock -e .) \
		|| $(BIN)/pip install --quiet -r requirements.lock -e .
	touch $@

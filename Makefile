PYTHON ?= python3
BIN := .venv/bin

# The tests start the program many times, and each start would otherwise compile its Python again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench

run: .venv/installed
	@$(BIN)/gridtop

# The first line compiles the solvers once, where the test processes would each do it.
test: .venv/installed-test
	$(BIN)/gridtop assess rts24 > /dev/null
	$(BIN)/pytest -q -n auto --dist loadfile --no-loadscope-reorder

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

# One of them: make bench ONLY=contingencies
ONLY ?= contingencies margins stability adequacy dashboard service
bench: .venv/installed-bench
	set -e; for name in $(ONLY); do $(BIN)/python benchmarks/$$name.py; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -c constraints.txt -e '.[$*]'
	touch $@

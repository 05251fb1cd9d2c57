# Each target does its own set-up, in a virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint docs data figures

demo: $(VENV)/.installed
	$(BIN)/femspline demo

# Two workers, each with one BLAS thread: more would only fight over the cores.
test: $(VENV)/.test-installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 -m "not slow"

test-slow: $(VENV)/.test-installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 -m slow

lint: $(VENV)/.test-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: $(VENV)/.docs-installed
	rm -rf site docs/reference/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees --fresh-env docs site

data: $(VENV)/.test-installed
	$(BIN)/python solvers/fetch_data.py

figures: data
	status=0; for example in examples/[a-z]*.py examples/_manual.py; do $(BIN)/python $$example docs/figures || status=1; done; exit $$status

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.test-installed: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[test]"
	@if ls /usr/include/suitesparse/cholmod.h >/dev/null 2>&1 || ls /usr/local/include/suitesparse/cholmod.h >/dev/null 2>&1; then \
		$(BIN)/pip install --quiet --editable ".[cholmod]" || echo "scikit-sparse did not build, so its tests will be skipped."; \
	fi
	@touch $@

$(VENV)/.docs-installed: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable ".[docs]"
	@touch $@

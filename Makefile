PYTHON ?= python3
BIN := .venv/bin
LIBRARY := .venv/.library
READY := .venv/.ready
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test quick lab docs bench export lint installs

demo: $(LIBRARY)  ## Analyse the bundled weather, into streamstates-report/
	$(BIN)/streamstates analyze

test: $(READY)  ## Run the tests, and every notebook
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

quick: $(READY)  ## Run the tests that suit editing: no notebooks, browsers, clusters or servers
	$(BIN)/pytest -n 2 --dist loadgroup -m "not slow and not browser" --ignore tests/book $(ARGS)

lab: $(READY)  ## Open the book in JupyterLab
	$(BIN)/jupyter lab nbs/index.ipynb

docs: $(READY)  ## Build the book into _site/
	$(BIN)/python docs/site/build.py

bench: $(READY)  ## Run the benchmarks; ARGS="tnn em" picks some
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

export: $(READY)  ## Format and clean the notebooks, and write pkg/ from them
	$(BIN)/ruff format nbs
	$(BIN)/nbdev-clean
	$(BIN)/nbdev-export

lint: $(READY)  ## Run ruff on all code, and mypy and import-linter on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

installs:  ## Try the wheel, a git URL and the lowest declared versions, outside the checkout
	PYTHON=$(PYTHON) tests/installs.sh

# The demo needs only the library. All else needs the development tools too.
$(LIBRARY): pyproject.toml requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "streamstates needs Python 3.11 or newer. Try: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c requirements-dev.txt -e .
	@touch $@

$(READY): $(LIBRARY)
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	@touch $@

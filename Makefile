PYTHON ?= python3
CASE ?= cascade
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict

.PHONY: solve test docs test-site check lint benchmark install clean FORCE

solve: $(VENV)/linked
	$(BIN)/hydrothermal solve $(CASE)

test: install
	$(BIN)/pytest -q -n 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p hydrothermal
	$(BIN)/lint-imports

# Every page is read anew, since the notebooks' outputs and the reference follow from the code.
docs: $(VENV)/docs $(VENV)/linked
	rm -rf site build/site
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	mv build/site site
	@echo "Open site/index.html"

test-site: install docs
	$(BIN)/pytest -q -n 2 -m site tests/test_site.py

check: lint test test-site

benchmark: install
	$(BIN)/python benchmarks/run.py

install: $(VENV)/dev $(VENV)/linked

clean:
	rm -rf $(VENV) build site docs/notebooks *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/dev: pyproject.toml | $(VENV)/files
	$(INSTALL) -e '.[dev]'
	@touch $@ $(VENV)/linked

$(VENV)/docs: pyproject.toml | $(VENV)/files
	$(INSTALL) -e '.[docs]'
	@touch $@ $(VENV)/linked

# A strict editable install, which mypy needs, links each file. A new or removed file therefore needs a reinstall.
$(VENV)/linked: pyproject.toml $(VENV)/files
	$(INSTALL) -e .
	@touch $@

$(VENV)/files: FORCE | $(BIN)/python
	@find api data models solvers studies -type f -not -path '*/__pycache__/*' | sort > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

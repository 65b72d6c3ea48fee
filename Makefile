PYTHON ?= python3
BIN := .venv/bin
FOLDERS := cli formats heuristics instances learning runtime solvers studies
# The versions that .venv gets. With PINS= it gets the newest.
PINS ?= pins.txt
# Most of what is installed is never imported, so Python may compile it at its first use.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install -q --no-compile $(addprefix -c ,$(PINS))
DEMO := audit les-miserables --samples 100 --repeats 10 --heuristic waterfall

.PHONY: demo test test-slow kernels docs lint typed wheel pins clean

demo: .venv/installed
	rm -rf build/demo
	$(BIN)/whosways $(DEMO) -o build/demo
	$(BIN)/whosways verify build/demo

test: .venv/installed-dev
	$(MAKE) -j2 lint kernels
	$(BIN)/pytest -q -rs -n auto --dist worksteal -m "not slow"

test-slow: kernels
	$(BIN)/pytest -q -rs -n auto --dist worksteal -m slow

# Compiled once and side by side here, or each of pytest's workers would compile them all.
kernels: .venv/installed-dev
	$(BIN)/python tests/compile_kernels.py

docs: .venv/installed-dev
	$(BIN)/python -X utf8 scripts/dev/reference.py > docs/reference.md

lint: .venv/installed-dev typed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=build/typed $(BIN)/mypy -p whosways

# mypy cannot follow setuptools' package-dir mapping, so it reads this tree of links.
typed:
	rm -rf build/typed
	mkdir -p build/typed/whosways
	for part in api/__init__.py api/__init__.pyi api/py.typed $(FOLDERS); do \
		ln -s ../../../$$part build/typed/whosways/; done

# Installs the wheel in a new environment with the newest libraries, and runs the main job outside the checkout.
wheel: | $(BIN)/python
	rm -rf build/lib dist
	$(BIN)/python -m pip wheel -q --no-deps -w dist .
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && \
	$(BIN)/python -m venv "$$folder/env" && "$$folder/env/bin/pip" install -q --no-compile dist/*.whl && \
	cd "$$folder" && env/bin/whosways $(DEMO) -o misses && env/bin/whosways verify misses && \
	env/bin/whosways bench smoke --method waterfall --method auto -o runs.db && env/bin/whosways report runs.db

# Pins the newest versions.
pins:
	rm -rf .venv
	$(MAKE) .venv/installed-dev PINS=
	{ echo "# The development environment; \`make pins\` writes it. Users' installs are not pinned."; \
	$(BIN)/python -m pip list --format=freeze --exclude whosways --exclude pip --exclude setuptools; \
	} > pins.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(PINS) | $(BIN)/python
	$(INSTALL) -e .
	$(BIN)/python -m compileall -q api $(FOLDERS)
	touch $@

.venv/installed-dev: pyproject.toml $(PINS) | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	$(BIN)/python -m compileall -q api $(FOLDERS)
	touch $@ .venv/installed

clean:
	rm -rf .venv build dist *.egg-info
	find $(FOLDERS) -name __pycache__ -prune -exec rm -rf {} +

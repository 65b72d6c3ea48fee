PYTHON ?= python3
BIN := .venv/bin
FOLDERS := cli heuristics instances solvers studies

.PHONY: demo test lint typed clean

demo: .venv/installed
	rm -rf build/demo
	$(BIN)/whosways audit les-miserables --samples 100 --repeats 10 --heuristic waterfall -o build/demo
	$(BIN)/whosways verify build/demo

test: lint
	$(BIN)/pytest -q -n auto

lint: .venv/installed-dev typed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=build/typed $(BIN)/mypy -p whosways

# mypy cannot follow setuptools' package-dir mapping, so it reads this tree of links.
typed:
	rm -rf build/typed
	mkdir -p build/typed/whosways
	for part in api/__init__.py api/py.typed $(FOLDERS); do \
		ln -s ../../../$$part build/typed/whosways/; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/installed

clean:
	rm -rf .venv build *.egg-info
	find $(FOLDERS) -name __pycache__ -prune -exec rm -rf {} +

PYTHON ?= python3
BIN := .venv/bin

.PHONY: venv demo test lint faults fuzz bench

venv: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev,images,grafana]'
	touch $@

# make demo ARGS=--exit stops when the simulation ends.
demo: .venv/.installed
	$(BIN)/capwatch demo $(ARGS)

test: .venv/.installed-dev
	scripts/fetch-test-tools.sh
	$(BIN)/pytest -q -n 3 --dist worksteal $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

faults: .venv/.installed-dev
	scripts/fetch-test-tools.sh
	$(BIN)/python -m tests.faults $(ARGS)

fuzz: .venv/.installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt atheris
	$(BIN)/python -m tests.fuzz $(ARGS)

bench: .venv/.installed-dev
	scripts/fetch-test-tools.sh
	$(BIN)/python -m tests.bench $(ARGS)

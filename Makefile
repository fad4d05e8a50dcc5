PYTHON ?= python3
VENV ?= .venv
OUT ?= results
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
# pip would compile the libraries on one core. A few of their files are not meant to compile, hence the dash below.
COMPILE = $(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib mixsim

.PHONY: all-tables compare analytic darwin readings as-stated more-studies lint test pytest test-full-size test-quick test-floors bench check-install

all-tables: $(VENV)/installed
	$(BIN)/mixsim simulate --out "$(OUT)"
	$(MAKE) --no-print-directory -j 2 compare analytic darwin
	$(BIN)/mixsim verify "$(OUT)"

compare analytic darwin readings: $(VENV)/installed
	$(BIN)/mixsim $@ --out "$(OUT)"

as-stated: readings
	$(BIN)/python -m mixsim.papers.qiu_tamhane.readings.record "$(OUT)/readings"

# HASLBECK_N="[1000, 2500, 10000]" runs all of that study. Each of its two configs then takes about an hour on 2 cores.
HASLBECK_N ?= 1000

more-studies: $(VENV)/installed
	$(BIN)/mixsim simulate dalmaijer toffalini vanlissa --out "$(OUT)"
	$(BIN)/mixsim simulate haslbeck haslbeck-mclust --set "only.n=$(HASLBECK_N)" --out "$(OUT)"
	for study in dalmaijer toffalini vanlissa haslbeck haslbeck-mclust; do $(BIN)/mixsim verify "$(OUT)/$$study" || exit 1; done

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q mixsim
	$(MAKE) --no-print-directory -j 2 lint pytest

pytest: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --dist loadgroup -m "not full_size"

test-full-size: $(VENV)/installed-dev
	$(BIN)/pytest -q -m full_size

test-quick: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-floors:
	bash scripts/test_floors.sh $(PYTHON)

bench: $(VENV)/installed-dev
	$(INSTALL) --editable ".[bench]"
	-$(COMPILE)
	$(BIN)/python -m benchmarks $(ONLY)

check-install: $(VENV)/installed-dev
	bash scripts/check_install.sh $(BIN)/python

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	-$(COMPILE)
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable ".[dev]"
	-$(COMPILE)
	touch $@ $(VENV)/installed

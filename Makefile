PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DBT_VENV ?= build/dbt
LENGTH ?= 0.5
FUZZ ?= 5
SHARE ?= 0.05

.PHONY: demo test lint fuzz dbt spark bench

demo: $(VENV)/.product
	$(BIN)/repairsat repair encodings/clients/spec.toml
	$(BIN)/repairsat query encodings/clients/spec.toml \
	  -q "SELECT city, SUM(total) FROM clients c JOIN invoices ON client_id = c.id GROUP BY city"

test: $(VENV)/.tools
	.ci/system-packages
	$(BIN)/python -m compileall -q src  # the commands that tests start would compile it each time, where Python may not cache
	REPAIRSAT_FUZZ=$(LENGTH) $(BIN)/pytest -q -rfEs -n auto --dist worksteal

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

fuzz: $(VENV)/.tools
	.ci/system-packages
	REPAIRSAT_FUZZ=$(FUZZ) $(BIN)/pytest -q -n auto --dist worksteal -m fuzz \
	  -o faulthandler_timeout=600 -o faulthandler_exit_on_timeout=true
	$(BIN)/python -m tests.differential.long --specs 20000 --jobs 2 --share $(SHARE) --permuted $(SHARE)

dbt: $(VENV)/.tools $(DBT_VENV)/bin/dbt
	DBT=$(DBT_VENV)/bin/dbt $(BIN)/pytest -q tests/dbt/against_dbt.py

spark: $(VENV)/.spark
	$(BIN)/pytest -q tests/screening/on_spark.py

bench: $(VENV)/.spark
	$(BIN)/python -m benchmarks all --published
	$(BIN)/python -m benchmarks report

# dbt pins many packages, so it gets an environment of its own.
$(DBT_VENV)/bin/dbt:
	$(PYTHON) -m venv $(DBT_VENV)
	$(DBT_VENV)/bin/pip install -q "dbt-core>=1.9,<1.10" "dbt-duckdb>=1.9,<1.10"

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

# Spark is a download of half a gigabyte, which the other targets do without.
$(VENV)/.spark: $(VENV)/.tools
	.ci/system-packages optional java
	$(BIN)/pip install -q -e ".[spark]"
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[dev]"
	touch $@

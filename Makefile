PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-browser test-cases test-long test-bucket test-cluster test-rest airflow compose-env lint bench docs pins

demo: $(READY)  ## Settle a made-up market into ./demo
	@$(BIN)/settle demo --store demo

test: $(READY)  ## Run the tests
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist loadgroup

test-browser: $(READY)  ## Open the reports and the console in headless Chromium; needs chromium and chromedriver
	$(BIN)/pytest -q -m browser tests/reports tests/web

test-cases: $(READY)  ## Settle, explain and shadow every conformance case, if they are beside this checkout
	$(BIN)/pytest -q -n auto --maxprocesses 8 -m cases

test-long: $(READY)  ## Run the slow tests: long histories, crashes, eight racing processes, more seeds
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal -m long

test-bucket: $(READY)  ## Run a store in a bucket, with kills, races and a failing server; needs MinIO
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal -m bucket tests/storage

test-cluster: $(READY)  ## Rerun ten days on two Celery workers, and kill one; needs PostgreSQL, Redis and MinIO
	$(BIN)/pytest -q -m cluster tests/orchestration

test-rest: $(READY)  ## Run test-long, test-bucket and test-browser as one, so that they share their set-up
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal --durations 25 -m "long or bucket or browser"

airflow: $(READY)  ## Start Airflow on 127.0.0.1 with the DAGs and the demo's data
	@$(BIN)/python -m deploy.local

compose-env:  ## Write new secrets for docker-compose.yml to .env, unless it exists
	@$(PYTHON) -m deploy.compose_env

lint: $(READY)  ## Check style, types and the links of the manual
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/sqlfluff lint sql
	$(BIN)/zensical build --strict --clean

bench: $(READY)  ## Measure speed; PARTS="cold commands" runs only those
	$(BIN)/python -m benchmarks $(PARTS)

docs: $(READY)  ## Rewrite the generated pages, and build the manual as a site in ./site
	$(BIN)/python -m docs.generate
	$(BIN)/zensical build --strict --clean

pins: $(BIN)/uv  ## Pin what pyproject.toml asks for in requirements.txt
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make pins" \
		--all-extras --group dev pyproject.toml --output-file requirements.txt

$(READY): $(BIN)/uv requirements.txt pyproject.toml
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirements requirements.txt --editable .
	@$(BIN)/python -m compileall -q settlement
	@touch $@

# uv installs the pins about ten times faster than pip.
$(BIN)/uv:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("Python 3.11 to 3.14 is needed; name one with PYTHON=")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv==0.13.15

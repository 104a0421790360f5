PYTHON ?= python3
BIN := .venv/bin
# The tests start hundreds of processes, each of which would compile the whole source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup gridstatus demo test test-postgresql soak lint record-release benchmark

setup: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ercot-ops needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	touch $@

# gridstatus pins other versions of plotly and pandas, so it is compared from an environment of its own.
gridstatus: .venv-gridstatus/.installed

.venv-gridstatus/.installed:
	$(PYTHON) -m venv .venv-gridstatus
	.venv-gridstatus/bin/pip install --quiet --no-compile gridstatus==0.37.0
	touch $@

demo: setup
	$(BIN)/ercot-ops demo $(ARGS)

# One more process than two cores, because the journeys mostly wait.
test: setup
	$(BIN)/pytest --numprocesses=3 --dist=loadfile --no-loadscope-reorder $(ARGS)

# Again, on a throwaway PostgreSQL, the tests that use the database.
test-postgresql: setup
	$(BIN)/python -m tests.services $(BIN)/pytest --numprocesses=2 -m 'database and not one_database' $(ARGS)

# Many simulated weeks, of which `make test` runs one. To run one again: make soak SOAK_SEED=7
SOAK_SEEDS ?= 20
soak: setup
	SOAK_SEEDS=$(SOAK_SEEDS) SOAK_SEED=$(SOAK_SEED) $(BIN)/pytest --numprocesses=2 tests/soak/test_week.py $(ARGS)

# The type checker loads the settings; a throwaway key and database keep it out of the user's data folder.
lint: export ERCOT_OPS_SECRET_KEY = lint
lint: export DATABASE_URL = sqlite://:memory:
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/ercot-ops makemigrations --check --dry-run

# At each release: its OpenAPI document, a small database and its Python names, which every later version must honour.
record-release: setup
	ERCOT_OPS_DATA_DIR=$$(mktemp -d) DATABASE_URL= DJANGO_SETTINGS_MODULE=ercot_ops.settings \
		$(BIN)/python -m tests.promises.stored make tests/promises/$$($(BIN)/ercot-ops --version)
	DJANGO_SETTINGS_MODULE=tests.settings $(BIN)/python -m tests.promises.names \
		>tests/promises/names-$$($(BIN)/ercot-ops --version).txt

benchmark: setup gridstatus
	$(BIN)/python -m benchmarks $(ARGS)

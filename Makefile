PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt

.PHONY: reports test quick lab lint notebooks bench data clean

reports: .venv/ready
	$(BIN)/iotools run

test: .venv/ready-test
	$(BIN)/pytest -n auto --dist loadfile --nbval --nbval-current-env \
		--nbval-kernel-startup-timeout 600 tests notebooks

QUICK = tables analysis satellites update symmetric balance methods regional supply_use parameters
quick: .venv/ready-test
	$(BIN)/pytest -n auto --dist loadfile $(QUICK:%=tests/test_%.py)

lab: .venv/ready
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root)

lint: .venv/ready-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# After a change that alters results: store the notebooks' new outputs and the pages made from them.
notebooks: .venv/ready
	$(BIN)/python tests/refresh.py

bench: .venv/ready-bench
	status=0; for name in balancing verdicts reading reports; do \
		$(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

data: .venv/ready
	$(BIN)/python data/build.py

# Reports stay: they may be of your own data.
clean:
	rm -rf .venv .cache build dist .*_cache .hypothesis

.venv/ready: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@echo "Installing into .venv. This needs the network once, and takes a few minutes."
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/ready-test: EXTRAS = test,dask
.venv/ready-%: .venv/ready
	$(PIP) --editable ".[$(or $(EXTRAS),$*)]"
	touch $@

PYTHON ?= python3
DEMO := build/demo
FLEET ?= $(DEMO)
OUT ?=
LEDGER ?=
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
NITROLEDGER := $(BIN)/nitroledger
RUN := $(or $(OUT),build/run)
REPORT ?= $(if $(OUT),$(OUT:%/=%)-report.html,build/report.html)
LAST_RUN = $(or $(OUT),$(shell cat build/last-run 2>/dev/null),build/run)

.PHONY: help credits query test lint docs bench

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-8s %s\n", $$1, $$2}' Makefile

# Status 1 means that the run was written and some records have errors. Only then do we go on.
credits: .venv/installed $(if $(filter $(DEMO),$(FLEET)),$(DEMO)/fields.csv) ## Credit the demo, or FLEET=path into OUT=path, and write the report
	@$(NITROLEDGER) credit "$(FLEET)" --out "$(RUN)"; status=$$?; \
	[ $$status -le 1 ] || exit $$status; \
	mkdir -p build && echo "$(RUN)" > build/last-run && \
	$(NITROLEDGER) report "$(RUN)" --out "$(REPORT)" && exit $$status

query: .venv/installed ## Open SQL on the last run, or on OUT=path, and with LEDGER=file on a ledger too
	@$(NITROLEDGER) sql "$(LAST_RUN)" $(if $(LEDGER),--ledger "$(LEDGER)")

test: .venv/installed-dev ## Run the tests
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/installed-dev ## Run ruff, mypy and the check on import layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/installed-dev ## Rewrite the generated docs pages
	$(BIN)/python -m tests.docs.generate

bench: .venv/installed-dev ## Time fleets of up to a million fields (SIZES="10000 100000" for fewer, BESIDE=commit to compare)
	$(BIN)/python -m tests.benchmark.run $(SIZES)
	$(BIN)/python -m tests.benchmark.inbox
	$(BIN)/python -m tests.benchmark.boundaries
	$(BIN)/python -m tests.benchmark.register

$(DEMO)/fields.csv: | .venv/installed
	@$(NITROLEDGER) init $(DEMO) --demo

.venv/installed: pyproject.toml constraints.txt
	@echo "Installing into .venv ..."
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=path")'
	@[ -d .venv ] || $(PYTHON) -m venv .venv
	@$(INSTALL) -e ".[geo]"
	@$(BIN)/python -m compileall -q pipeline schemas reference_data
	@touch $@

.venv/installed-dev: .venv/installed
	@$(INSTALL) -e ".[dev]"
	@touch $@

PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
NODE_READY := $(if $(shell command -v npm),tests/scada/node_modules/.ready)
WEB := .ci/web
unexport PYTHONDONTWRITEBYTECODE  # or each process of the tests compiles all that it imports

.PHONY: demo quick test test-socketcan accept campaign lint wheel docs history lock

demo: $(READY)  ## Run the examples on their twins
	@$(BIN)/mekik demo $(ARGS)

quick: $(READY)  ## Run a minute's worth of the tests that need no server and no browser
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder --first-cases -m 'not accept and not slow' \
		tests/sim tests/unit $(ARGS)

test: $(READY) $(NODE_READY)  ## Run all three tiers of tests
	$(BIN)/python -m compileall -q runtime machines hmi  # the tests start many processes
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)  # 3, since system tests wait

test-socketcan: $(READY)  ## Run the installed mekik on a kernel's CAN socket, against its twin
	$(BIN)/python -m tests.socketcan

accept: $(READY) $(NODE_READY)  ## Make the long runs behind the figures in docs/, and print those
	$(BIN)/pytest -m accept -s $(ARGS)

campaign: $(READY)  ## Run 2,000 seeds of random work and faults; ARGS=--help tells more
	$(BIN)/python -m tools.campaign $(ARGS)

lint: $(READY) $(WEB)/node_modules/.ready  ## Check style, types and import contracts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	shellcheck deploy/*.sh tests/socketcan/init.sh .ci/run
	$(WEB)/node_modules/.bin/prettier --config $(WEB)/prettier.json --check hmi/web
	$(WEB)/node_modules/.bin/tsc --project $(WEB)

wheel: $(READY)  ## Build dist/mekik-*.whl
	$(BIN)/hatchling build --target wheel

docs: $(READY)  ## Make the reference pages and the diagrams again
	$(BIN)/python -m tools.manual

history: $(READY)  ## Age the examples again, for the past that the demo opens with
	$(BIN)/python -m tools.demo_history $(ARGS)

lock:  ## Pin the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > requirements.lock

$(READY): pyproject.toml requirements.lock
	@echo "Setting up .venv; the first time takes a minute or two."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]'
	@touch $@

%/node_modules/.ready: %/package-lock.json
	cd $* && npm ci --silent
	@touch $@

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SEEDS ?= 0:1000
ADD_NUMBA = @$(BIN)/pip install -q --only-binary numba,llvmlite -e ".[fast]" 2>/dev/null \
  || echo "numba could not be installed for this Python. All works without it, but sweeps are slower."

.PHONY: install demo test test-all lint manual validate soak bench bench-all

install: $(VENV)/has-product

demo: $(VENV)/has-product
	$(BIN)/slotmesh compare detour --load 0.2:0.8:0.2 --seeds 1 --slots 4000 --out results/demo \
	  --policy exor --policy backpressure --policy e-divbar --policy orcd --policy d-orcd \
	  --policy mc-orcd --policy pc-f-policy

test: $(VENV)/has-test
	$(BIN)/pytest -q -n auto -m "not slow"

test-all: $(VENV)/has-dev lint
	$(BIN)/pytest -q -n auto --dist loadgroup

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: $(VENV)/has-test
	$(BIN)/python tests/refresh_manual.py $(PAGES)

validate: $(VENV)/has-test
	$(BIN)/pytest -q -n auto tests/validation --every-row

soak: $(VENV)/has-test
	$(BIN)/pytest -q -n auto tests/soak/test_campaign.py tests/soak/test_folders.py \
	  --soak $(SEEDS)

bench: $(VENV)/has-test
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/engine.py

bench-all: bench
	for name in startup netns_startup length scale engine_scale engine_sweep costs movement live \
	  daemons reading capacity interrupts; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	  "slotmesh needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	$(ADD_NUMBA)
	@touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[$*]"
	$(ADD_NUMBA)
	@touch $@ $(VENV)/has-product

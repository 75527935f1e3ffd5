PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
BUILD_INPUTS := pyproject.toml setup.py CMakeLists.txt package.xml msg \
	$(wildcard msg/*.msg launch/*.py)

# The environment is complete in itself: a sourced ROS installation must not leak into it.
unexport PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint setup messages tables

demo: setup
	@out=runs/demo-$$(date +%Y%m%d-%H%M%S); \
	$(BIN)/intersection-pdip run paper12 --record --out $$out && \
	$(BIN)/intersection-pdip report $$out

test: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest $(PYTEST_ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: $(INSTALLED)

# Rewrites msg/ from the message classes, and rebuilds if that changed anything.
messages:
	@test -x $(BIN)/python || $(MAKE) --no-print-directory setup
	$(BIN)/python -m intersection_pdip.nodes.common.definitions msg
	@$(MAKE) --no-print-directory setup

# Rewrites the manual's tables of parameters and launch arguments.
tables: setup
	$(BIN)/python -m intersection_pdip.nodes.launch.tables docs

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

$(INSTALLED): $(BUILD_INPUTS) | $(BIN)/uv
	@echo "Installing into $(VENV); building the ROS messages takes a minute or two."
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--reinstall-package intersection_pdip --editable ".[all,test]"
	@touch $@

# The targets need only Python 3.11 or later and a C++20 compiler. They install into a virtual environment of their own.
PYTHON ?= python3
VENV ?= .venv
# The compiled C++ is kept here, so that only what changed is compiled again.
BUILD ?= $(VENV)/build
NATIVE := pyproject.toml CMakeLists.txt $(shell find app/native)

PIP_INSTALL = $(VENV)/bin/pip install --quiet --disable-pip-version-check
INSTALL_PACKAGE = $(PIP_INSTALL) --no-build-isolation --config-settings build-dir=$(BUILD) --editable .
# Prints a list from pyproject.toml, one item a line.
listed = $(VENV)/bin/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))$(1), sep="\n")'

.PHONY: serve test lint native
serve: $(VENV)/built
	$(VENV)/bin/incsampler serve $(ARGS)

test: $(VENV)/with-test
	@$(VENV)/bin/python -m compileall -q app  # the tests start many processes, which may not be allowed to cache it
	$(VENV)/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/with-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache
	$(VENV)/bin/hadolint --ignore DL3008 Dockerfile
	$(VENV)/bin/python .ci/lint_new_files.py

# For work on the C++. The other targets compile ten files at a time, which is quicker for a first build. This one
# compiles each file by itself, which is quicker after an edit. $(BUILD) remembers that choice for all targets.
native: $(VENV)/build-tools
	$(INSTALL_PACKAGE) --config-settings cmake.define.CMAKE_UNITY_BUILD=OFF
	@touch $(VENV)/built

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# pip would install these in a new folder for each build, and the changed path would make every file compile again.
$(VENV)/build-tools: pyproject.toml | $(VENV)/bin/pip
	@$(call listed,["build-system"]["requires"]) > $@.txt
	$(PIP_INSTALL) --requirement $@.txt cmake ninja
	@mv $@.txt $@

$(VENV)/built: $(NATIVE) $(VENV)/build-tools
	@echo "Installing incsampler into $(VENV). The first build of its C++ takes about a minute."
	$(INSTALL_PACKAGE)
	@$(VENV)/bin/python -m compileall -q app
	@touch $@

# Installs an extra's packages alone, without a further install of the package.
$(VENV)/with-%: pyproject.toml | $(VENV)/built
	@$(call listed,["project"]["optional-dependencies"]["$*"]) > $@.txt
	$(PIP_INSTALL) --requirement $@.txt
	@mv $@.txt $@

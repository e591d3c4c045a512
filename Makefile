PYTHON ?= python3
VENV ?= .venv
SHELL := bash
.SHELLFLAGS := -o pipefail -c

CHRONO_ENV ?= $(HOME)/.cache/chrono
GAZEBO_ENV ?= $(HOME)/.cache/gazebo
CONDA ?= $(firstword $(shell command -v micromamba mamba conda))

.PHONY: demo test studies quick lint docs build chrono gazebo

demo: $(VENV)/runs
	@$(VENV)/bin/snmpc demo --laps 0.15

test: build
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist loadgroup -m "not study"

studies: build
	$(VENV)/bin/python -m pytest --numprocesses 2 -m study

quick: build lint
	$(VENV)/bin/python -m pytest --numprocesses 2 -m "quick and not long_drive" --quiet

chrono: build $(CHRONO_ENV)/bin/python
	$(VENV)/bin/python examples/chrono_cars.py $(CHRONO_ENV)/bin/python

gazebo: build $(GAZEBO_ENV)/bin/gz
	$(VENV)/bin/python examples/gazebo_car.py $(GAZEBO_ENV)

create = $(or $(CONDA),$(error This needs micromamba, mamba or conda)) create --yes --quiet --override-channels -c conda-forge

$(CHRONO_ENV)/bin/python:
	$(create) --prefix $(CHRONO_ENV) pychrono=7.0.0

$(GAZEBO_ENV)/bin/gz:
	$(create) --prefix $(GAZEBO_ENV) gz-sim=10 gz-transport-python gz-msgs-python

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/lint-imports --no-cache --no-logo
	$(VENV)/bin/mypy

docs: $(VENV)/installed
	$(VENV)/bin/python docs/generate_reference.py >docs/reference.md

build: $(VENV)/installed
	@$(VENV)/bin/snmpc build >/dev/null

# The demo imports few of these modules, and Python keeps each once it has compiled it.
unexport PYTHONDONTWRITEBYTECODE
install = $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --editable

$(VENV)/runs: setup.py package.xml $(wildcard requirements*.txt)
	@$(PYTHON) -c 'import sys; (3, 10) <= sys.version_info < (3, 13) or sys.exit("Python 3.10 to 3.12 is needed: make PYTHON=python3.12")'
	@echo "Installing ROS 2, acados and the other packages into $(VENV), once"
	@$(PYTHON) -m venv $(VENV)
	@$(install) .
	@touch $@

$(VENV)/installed: $(VENV)/runs
	@echo "Installing the tools for the tests, once"
	@$(install) '.[test,postgresql]'
	@$(VENV)/bin/python -m compileall -qq -j 0 $(VENV)/lib || true  # some packages ship templates that are no Python
	@touch $@

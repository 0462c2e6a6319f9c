# Needs only Python 3.11 or newer. Everything is installed into .venv. To choose a Python: make PYTHON=python3.13
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
DEMO_RUN := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.DEFAULT_GOAL := help
.PHONY: help install demo test test-slow lint leaderboard

help:
	@echo "make install     install islgym into $(VENV)"
	@echo "make demo        train an agent, and compare it with greedy"
	@echo "make test        the quick tests"
	@echo "make test-slow   the other tests"
	@echo "make test-rllib  the RLlib example, in a venv of its own"
	@echo "make lint        ruff and mypy"
	@echo "make leaderboard train three seeds of each recipe, and make the results of the docs"

install: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/islgym train islgym/Paper-v0 --recipe demo --out $(DEMO_RUN)
	$(BIN)/islgym compare islgym/Paper-v0 --policy greedy --policy $(DEMO_RUN)
	@echo "To see the training curves, run this and open the address that it prints:"
	@echo "    $(BIN)/tensorboard --logdir runs"

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -m "not slow" --numprocesses auto --maxprocesses 4 --dist loadfile

test-slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -m slow

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

leaderboard: $(VENV)/.installed
	$(BIN)/islgym train islgym/Paper-v0 --seeds 3 --resume --out runs/leaderboard/paper
	$(BIN)/islgym train islgym/Contested-v0 --seeds 3 --resume --out runs/leaderboard/contested
	$(BIN)/islgym train islgym/Handover-v0 --seeds 3 --resume --out runs/leaderboard/handover
	$(BIN)/python examples/leaderboard.py runs/leaderboard

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "islgym needs Python 3.11+: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# torch goes first, so that a build of it that is installed already, such as a CPU one, is the one that stays.
$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) torch==2.13.0
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) --editable ".[dev]"
	touch $@

include examples/rllib.mk

# Needs only Python. Everything is installed into .venv. To choose a Python: make PYTHON=python3.13
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
# The lowest versions that islgym accepts. RLlib is installed there too, since it needs the lowest gymnasium.
LOWEST := .venv-rllib
INSTALL_LOWEST := $(LOWEST)/bin/python -m pip install --disable-pip-version-check --constraint constraints-lowest.txt
QUICK_TESTS := -m pytest -m "not slow" --numprocesses auto --maxprocesses 4 --dist loadfile
SUPPORTED := islgym supports Python 3.11.5 to 3.14, on Linux (also under WSL) and on Macs with Apple silicon and macOS 14 or later.
DEMO_RUN := runs/demo-$(shell date +%Y%m%d-%H%M%S)

.DEFAULT_GOAL := help
.PHONY: help install demo test test-slow test-lowest test-rllib lint docs leaderboard

help:
	@echo "make install     install islgym into $(VENV)"
	@echo "make demo        train on the paper's problem and on a mesh, and compare with the baselines"
	@echo "make test        the quick tests"
	@echo "make test-slow   the other tests"
	@echo "make test-lowest the quick tests on the lowest versions of all libraries, in a venv of their own"
	@echo "make test-rllib  the RLlib example, in that venv too"
	@echo "make lint        ruff and mypy"
	@echo "make docs        build the manual, the reference and the tutorial's notebook, in site/"
	@echo "make leaderboard train three seeds of each recipe, and make the results of the docs"
	@echo
	@echo "$(SUPPORTED)"

install: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/islgym train islgym/Paper-v0 --recipe demo --out $(DEMO_RUN)/paper
	$(BIN)/islgym compare islgym/Paper-v0 --policy $(DEMO_RUN)/paper
	$(BIN)/islgym train islgym/Mesh-v0 --steps 1000 --out $(DEMO_RUN)/mesh
	$(BIN)/islgym compare islgym/Mesh-v0 --policy $(DEMO_RUN)/mesh --policy motif --episodes 10
	@echo "To see the training curves, run this and open the address that it prints:"
	@echo "    $(BIN)/tensorboard --logdir runs"

test: $(VENV)/.installed-dev
	$(BIN)/python $(QUICK_TESTS)

test-slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -m slow

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python $(QUICK_TESTS)

test-rllib: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m pytest examples/test_rllib_ppo.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

docs: $(VENV)/.installed-dev
	$(BIN)/python docs/build.py
	$(BIN)/zensical build --clean --strict
	@echo "To read and search it, run this and open the address that it prints:"
	@echo "    $(BIN)/zensical serve"

leaderboard: $(VENV)/.installed
	for name in paper contested handover traffic; do \
	  $(BIN)/islgym train islgym/$$name-v0 --seeds 3 --resume --out runs/leaderboard/$$name && \
	  $(BIN)/islgym train islgym/$$name-v0 --learner ppo --seeds 3 --resume --out runs/leaderboard/ppo/$$name || exit; \
	done
	$(BIN)/islgym train islgym/Mesh-v0 --steps 1000 --seeds 3 --resume --out runs/leaderboard/mesh-value
	$(BIN)/islgym train islgym/Mesh-v0 --learner ppo --resume --out runs/leaderboard/mesh-ppo
	$(BIN)/python examples/leaderboard.py runs/leaderboard

# Elsewhere torch has no wheels, and pip's own message would not say why.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11, 5) <= sys.version_info < (3, 15) and "$(SUPPORTED) This is Python %d.%d.%d: try make PYTHON=python3.13" % sys.version_info[:3])'
	@$(PYTHON) -c 'import platform, sys; sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and "$(SUPPORTED) This Python is for Intel Macs.")'
	@$(PYTHON) -c 'import platform, sys; sys.exit(int(platform.mac_ver()[0].partition(".")[0] or 14) < 14 and "$(SUPPORTED) This macOS is older.")'
	$(PYTHON) -m venv $(VENV)

# torch goes first, so that a build of it that is installed already, such as a CPU one, is the one that stays.
$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) torch==2.13.0
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) --editable ".[dev]"
	touch $@

$(LOWEST)/.installed: pyproject.toml constraints-lowest.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 12) and "The lowest versions need Python 3.11 or 3.12: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(LOWEST)
	$(INSTALL_LOWEST) --quiet torch==2.13.0
	$(INSTALL_LOWEST) --quiet --editable ".[maps,multiagent]" "ray[rllib]" ephem hypothesis moviepy optuna pytest pytest-xdist sb3-contrib
	touch $@

# RLlib pins an older gymnasium, so it has a virtual environment of its own. That gymnasium is the lowest that
# islgym claims, so the environments' tests run here too.

RLLIB_BIN := .venv-rllib/bin
RLLIB_PINS := examples/rllib-constraints.txt

.PHONY: test-rllib
test-rllib: .venv-rllib/.installed
	$(RLLIB_BIN)/pytest -q -m "not slow" tests/islgym examples/test_rllib_ppo.py

.venv-rllib/.installed: pyproject.toml $(RLLIB_PINS)
	$(PYTHON) -m venv .venv-rllib
	$(RLLIB_BIN)/pip install --quiet --constraint $(RLLIB_PINS) torch
	$(RLLIB_BIN)/pip install --quiet --constraint $(RLLIB_PINS) --editable ".[multiagent]" "ray[rllib]" hypothesis pytest sb3-contrib
	touch $@

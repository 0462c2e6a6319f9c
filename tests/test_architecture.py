"""Imports run one way, and public names stay."""

import ast
import importlib
from importlib.util import find_spec
from pathlib import Path

import pytest

# From the bottom up. A name is added here when it is released, and is never taken out.
RELEASED = {
    "islgym": "FromParallel FromSequential InputError LinkByLink LinkEnv RelativeToGreedy ScaledReward Scenario "
    "Simulator load_scenario make parallel_env rollout to_networkx",
    "islgym_baselines": "NAMES Bound algorithm_1 make upper_bound",
    "islgym_agents": "NAMES Graph LinkVecEnv load train",
    "islgym_experiments": "Comparison compare",
}
PACKAGES = list(RELEASED)


def imports_of(package):
    """Each file of a package with each top-level name that it imports, inside functions too."""
    for file in Path(find_spec(package).origin).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name.partition(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield file, node.module.partition(".")[0]


@pytest.mark.parametrize("package", PACKAGES[:-1])
def test_imports_run_one_way(package):
    barred = set(PACKAGES[PACKAGES.index(package) + 1 :])
    if "islgym_agents" in barred:
        barred |= {"torch", "stable_baselines3"}
    assert [(file, name) for file, name in imports_of(package) if name in barred] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_released_names_stay(package):
    module = importlib.import_module(package)
    assert set(RELEASED[package].split()) <= set(module.__all__)
    assert all(hasattr(module, name) for name in module.__all__)

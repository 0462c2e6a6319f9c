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

# The core's folders, along the path of an epoch. Each may import only those before it.
LAYERS = "support scenario orbits physics network objectives simulation observation envs output".split()  # noqa: SIM905
# Slow to import, so they are no part of their folder's surface, and are imported where they are used.
ON_DEMAND = ("islgym.orbits.elements", "islgym.output.pictures")


def imports_of(package):
    """Each file of a package with each module that it imports, inside functions too."""
    for file in Path(find_spec(package).origin).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield file, node.module


@pytest.mark.parametrize("package", PACKAGES[:-1])
def test_imports_run_one_way(package):
    barred = set(PACKAGES[PACKAGES.index(package) + 1 :])
    if "islgym_agents" in barred:
        barred |= {"torch", "stable_baselines3"}
    assert [(file, name) for file, name in imports_of(package) if name.partition(".")[0] in barred] == []


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_the_surfaces_of_earlier_ones(layer):
    earlier = [f"islgym.{other}" for other in LAYERS[: LAYERS.index(layer)]]
    inside = (f"islgym.{layer}", *ON_DEMAND)
    imported = [(file, name) for file, name in imports_of(f"islgym.{layer}") if name.partition(".")[0] == "islgym"]
    assert [(file, name) for file, name in imported if name not in earlier and not name.startswith(inside)] == []


def test_every_module_of_the_core_is_in_a_layer():
    root = Path(find_spec("islgym").origin).parent
    assert {path.stem for path in root.iterdir() if not path.name.startswith("__")} - {"py"} == set(LAYERS)


@pytest.mark.parametrize("package", PACKAGES[1:])
def test_other_packages_import_only_the_surfaces_of_the_core(package):
    inner = [(file, name) for file, name in imports_of(package) if name.startswith("islgym.") and name.count(".") > 1]
    assert [(file, name) for file, name in inner if not name.startswith(ON_DEMAND)] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_released_names_stay(package):
    module = importlib.import_module(package)
    assert set(RELEASED[package].split()) <= set(module.__all__)
    assert all(hasattr(module, name) for name in module.__all__)

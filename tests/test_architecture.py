"""Imports run one way, and public names stay."""

import ast
import importlib
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import networkx as nx
import pytest

from islgym_agents.runs.folder import POLICY_FILES

# Each package's folders, from the bottom up. A folder may import only those before it, and earlier packages.
LAYERS = {
    "islgym": "support scenario orbits physics matching sites traffic episodes objectives simulation observation "
    "output envs",
    "islgym_baselines": "solvers matcher forms rates traffic search bounds replay registry",
    "islgym_agents": "recipes networks envs policies runs learning",
    "islgym_experiments": "jobs results naming reports exports comparing paper benchmark commands cli",
}
PACKAGES = list(LAYERS)
# Slow to import, so they are no part of their folder's surface, and are imported where they are used.
ON_DEMAND = ("islgym.orbits.elements", "islgym.orbits.constellation", "islgym.output.pictures")
MOST_FILES = 16
LANES = "islgym.support.lanes"  # its names are too short to stand among others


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


def parts(name):
    """The package of a module, and its folder there."""
    return [*name.split("."), ""][:2]


def module_of(file, package):
    relative = file.relative_to(Path(find_spec(package).origin).parent).with_suffix("")
    return ".".join([package, *relative.parts]).removesuffix(".__init__")


@pytest.mark.parametrize("package", PACKAGES)
def test_a_folder_imports_only_earlier_ones(package):
    order = LAYERS[package].split()
    for file, name in imports_of(package):
        folder = parts(module_of(file, package))[1]
        assert not folder or folder in order, file
        if folder and parts(name)[0] == package and parts(name)[1]:
            assert order.index(parts(name)[1]) <= order.index(folder), (file, name)


@pytest.mark.parametrize("package", PACKAGES)
def test_no_modules_import_each_other_in_a_circle(package):
    graph = nx.DiGraph((module_of(file, package), name) for file, name in imports_of(package) if name != package)
    assert list(nx.simple_cycles(graph)) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_the_folders_of_the_core_are_used_only_through_their_surfaces(package):
    for file, name in imports_of(package):
        if name.startswith("islgym.") and name.count(".") > 1 and not name.startswith((*ON_DEMAND, LANES)):
            assert parts(name) == parts(module_of(file, package)), (file, name)


def test_the_reader_of_element_files_knows_nothing_of_planes_and_shells():
    used = {name for file, name in imports_of("islgym.orbits.elements") if name.startswith("islgym.orbits.")}
    assert {name.split(".")[2] for name in used} == {"elements"}


def test_only_the_agents_know_the_files_of_a_run():
    def naming_them(package):
        files = Path(find_spec(package).origin).parent.rglob("*.py")
        names = (*POLICY_FILES, "CHECKPOINT_FILE", "RECIPE_FILE")
        return [file.name for file in files if any(name in file.read_text(encoding="utf-8") for name in names)]

    assert "folder.py" in naming_them("islgym_agents")
    assert naming_them("islgym_experiments") == []


@pytest.mark.parametrize("package", PACKAGES)
def test_no_folder_is_a_heap_of_loose_files(package):
    folders = Counter(file.parent for file in Path(find_spec(package).origin).parent.rglob("[!_]*.py"))
    assert [folder for folder, files in folders.items() if files > MOST_FILES] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_there(package):
    module = importlib.import_module(package)
    assert all(hasattr(module, name) for name in module.__all__)

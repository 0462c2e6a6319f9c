"""Checksums of the user's own code in a run, by which a resumed run notices that it was edited."""

import ast
import hashlib
import inspect
import site
import sysconfig
from collections.abc import Iterator
from functools import partial
from typing import Any

from islgym.scenario import OwnFunction, Scenario
from islgym_agents.policies.own_network import Network, imported, network_name

_LIBRARIES = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())


def code_checksums(scenarios: list[Scenario], network: Network | None) -> dict[str, str]:
    """By name. Code whose source cannot be found, such as that typed at a prompt, has none."""
    functions = [each for scenario in scenarios for each in (scenario.objective, *scenario.features)]
    code: dict[str, Any] = {each.name: each.function for each in functions if isinstance(each, OwnFunction)}
    if network is not None:
        code[str(network_name(network))] = imported(network)
    sources = {name: "\n".join(sorted(set(_sources(each, set())))) for name, each in code.items()}
    return {name: hashlib.sha256(source.encode()).hexdigest() for name, source in sources.items() if source}


def _sources(code: Any, seen: set[int]) -> Iterator[str]:
    """A definition, and the user's functions, classes and constants that it names, without comments and layout.

    The rest of its file may change: a script that trains is edited in order to resume.
    """
    while isinstance(code, partial):
        code = code.func
    code = inspect.unwrap(code)
    if not (inspect.isfunction(code) or inspect.isclass(code) or inspect.ismodule(code)):
        code = type(code)
    try:
        if id(code) in seen or _is_library(code):
            return
        lines, first = inspect.findsource(code)
        file = ast.parse("".join(lines))
    except (OSError, TypeError, SyntaxError):
        return
    seen.add(id(code))
    scope = getattr(code, "__globals__", None) or getattr(inspect.getmodule(code), "__dict__", {})
    definitions = [node for node in ast.walk(file) if _first_line(node) == first + 1]
    nodes: list[ast.AST] = [file] if inspect.ismodule(code) else definitions
    for node in nodes:  # which grows by the assignments of the constants that they name
        yield ast.unparse(node)
        for name in _names(node, ast.Load) - _names(node, ast.Store) & scope.keys():
            assignments = (each for each in file.body if isinstance(each, ast.Assign | ast.AnnAssign))
            nodes += [each for each in assignments if name in _names(each, ast.Store) and each not in nodes]
            yield from _sources(scope[name], seen)


def _is_library(code: Any) -> bool:
    package = getattr(inspect.getmodule(code), "__name__", "").partition(".")[0]
    return package in ("islgym", "islgym_agents", "islgym_baselines") or inspect.getfile(code).startswith(_LIBRARIES)


def _first_line(node: ast.AST) -> int | None:
    """Of a definition, with its decorators."""
    if not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda):
        return None
    return min(int(each.lineno) for each in [node, *getattr(node, "decorator_list", ())])


def _names(node: ast.AST, use: type) -> set[str]:
    """Those that are read, or those that are bound, as a function's parameters are."""
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, use)}
    return names | {each.arg for each in ast.walk(node) if isinstance(each, ast.arg) and use is ast.Store}

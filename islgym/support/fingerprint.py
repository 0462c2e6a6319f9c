"""The one answer to "has this changed?", for files and for the user's code."""

import ast
import hashlib
import inspect
import sysconfig
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

_STANDARD = sysconfig.get_path("stdlib")
_PACKAGES = ("islgym", "islgym_baselines", "islgym_agents", "islgym_experiments")


def fingerprint(*parts: Any) -> str:
    """One SHA-256 hash of files and code.

    Args:
        *parts: A `Path` counts with its bytes. A function, a class or an object counts with its definition and with
            the user's functions, classes and constants that this names, in any file. Comments and layout do not
            count, nor does the rest of the file: a script that trains is edited in order to resume.

    Returns:
        The hash in hexadecimal, or "" for code whose source cannot be found, such as that typed at a prompt.
    """
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path):
            with part.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        elif sources := set(_sources(part, set())):
            digest.update("\n".join(sorted(sources)).encode())
        else:
            return ""
    return digest.hexdigest()


def is_library(code: Any) -> bool:
    """Whether a function, class or module is installed, or islgym's own, and so not the user's."""
    module = inspect.getmodule(code)
    if module is None or module.__name__ == "__main__":
        return False
    file = vars(module).get("__file__") or _STANDARD
    installed = file.startswith(_STANDARD) or "site-packages" in file or "dist-packages" in file
    return installed or module.__name__.partition(".")[0] in _PACKAGES


def _sources(code: Any, seen: set[int]) -> Iterator[str]:
    while isinstance(code, partial):
        code = code.func
    code = inspect.unwrap(code)
    if not (inspect.isfunction(code) or inspect.isclass(code) or inspect.ismodule(code)):
        code = type(code)
    if id(code) in seen or (seen and is_library(code)):  # the first counts even if the user has installed it
        return
    try:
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


def _first_line(node: ast.AST) -> int | None:
    """Of a definition, with its decorators."""
    if not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda):
        return None
    return min(int(each.lineno) for each in [node, *getattr(node, "decorator_list", ())])


def _names(node: ast.AST, use: type) -> set[str]:
    """Those that are read, or those that are bound, as a function's parameters are."""
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, use)}
    return names | {each.arg for each in ast.walk(node) if isinstance(each, ast.arg) and use is ast.Store}

"""Importing a user's own code, which happens only by a name that the caller gives."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from islgym.support.errors import InputError


def import_named(name: str) -> Any:
    """The function or class `module:attribute`. The module may lie in the current folder."""
    module_name, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in [*module_name.split("."), *attribute.split(".")]):
        raise InputError(f"{name!r}: must be module:name, such as my_policy:make.")
    # Last on the path, so that a file that happens to lie there never stands in for an installed module.
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(f"{name!r}: there is no module {error.name!r}, installed or in the current folder.") from None
    try:
        found = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        raise InputError(f"{name!r}: {module!r} has no {attribute!r}.") from None
    if not callable(found):
        raise InputError(f"{name!r}: must be a function or a class, not {type(found).__name__}.")
    return found

"""The user's own modules, which workers import anew from their files."""

import sys
import warnings
from pathlib import Path

_first_seen: dict[str, tuple[object, bytes]] = {}  # each module's spec, which a reload replaces, and its source then


def users_modules() -> dict[str, bytes]:
    """The source of each module that was imported from the current folder or from beside the running script.

    They are given by relative path. One that was edited and not reloaded is warned of, if it was seen here before.
    """
    folders = {Path.cwd(), Path(sys.path[0]).absolute()}
    sources = {}
    for name, module in list(sys.modules.items()):
        attributes = getattr(module, "__dict__", {})  # a lazy module would load itself if it were asked
        file = Path(attributes.get("__file__") or "")
        spec = attributes.get("__spec__")
        relative = name.replace(".", "/") + ("/__init__.py" if file.name == "__init__.py" else ".py")
        # In a checkout islgym lies there too, but every worker has it installed.
        if name.partition(".")[0] == "islgym" or all(file != folder / relative for folder in folders):
            continue
        if file.is_file():
            sources[relative] = file.read_bytes()
            if name not in _first_seen or _first_seen[name][0] is not spec:
                _first_seen[name] = spec, sources[relative]
            elif _first_seen[name][1] != sources[relative]:
                warnings.warn(
                    f"{file} has been edited since it was imported. Workers run the new code, and this process "
                    f"the old: call importlib.reload({name}), or start Python again.",
                    stacklevel=1,
                )
    return sources

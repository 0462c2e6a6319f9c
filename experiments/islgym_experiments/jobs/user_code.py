"""The user's own code: what it holds, and how it reaches the workers as it is in this process."""

import dis
import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import gymnasium as gym

from islgym.support import fingerprint, is_library

# The attributes of an environment that say nothing of its episode, and the way to them.
DESCRIBING = ("unwrapped", "layout", "scenario", "action_space", "observation_space")


def reached(root: object, stop: Callable[[Any], bool] = lambda _: False) -> Iterator[Any]:
    """All that an object holds, and the globals that the user's code in it names. What `stop` picks is not entered."""
    seen = {id(root)}
    found = [root]
    for held in found:
        yield held
        for part in () if stop(held) else _parts(held):
            if gc.is_tracked(part) and id(part) not in seen:
                seen.add(id(part))
                found.append(part)


def _parts(held: Any) -> list[Any]:
    kind = type(held)
    if issubclass(kind, ModuleType | FrameType) or (issubclass(kind, type) and is_library(held)):
        return []
    if hasattr(kind, "get_vec_normalize_env"):  # a Stable-Baselines3 model needs its environment only to learn
        return [held.policy]
    if hasattr(kind, "normalize_obs"):  # and so does its VecNormalize
        return []
    if kind is not FunctionType:
        return gc.get_referents(held)
    parts = [part for part in gc.get_referents(held) if part is not held.__globals__ and part is not held.__builtins__]
    for code in () if is_library(held) else _codes(held.__code__):
        named = _named(code, held.__globals__)
        modules = [module for module in named if type(module) is ModuleType and not is_library(module)]
        parts += named + [vars(module).get(name) for module in modules for name in code.co_names]
    return parts


def _named(code: CodeType, scope: dict[str, Any]) -> list[Any]:
    """The globals that it reads. Where it reads `env.unwrapped.layout` or the like, it names only that."""
    named: list[Any] = []
    in_chain = False
    for step in dis.get_instructions(code):
        describes = in_chain and step.opname == "LOAD_ATTR" and step.argval in DESCRIBING
        if describes and issubclass(type(named[-1]), gym.Env | gym.vector.VectorEnv):
            named[-1] = getattr(named[-1], step.argval, None)
        elif in_chain := step.opname == "LOAD_GLOBAL":
            named.append(scope.get(step.argval))
    return named


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def modules_of(root: object) -> dict[str, bool]:
    """The user's modules that `root` uses, and whether each is known to have been edited since it was imported."""
    loaded: dict[ModuleType, set[CodeType]] = {}
    for held in reached(root):
        if type(held) is ModuleType:
            loaded.setdefault(held, set())
        elif type(held) is FunctionType and (module := sys.modules.get(held.__module__)):
            loaded.setdefault(module, set()).add(held.__code__)
    own = (module for module in loaded if module.__name__ != "__main__" and not is_library(module))
    return {module.__name__: _is_edited(module, loaded[module]) for module in own}


def _is_edited(module: ModuleType, loaded: set[CodeType]) -> bool:
    if type(module.__loader__) is not SourceFileLoader:  # another loader may have rewritten the code
        return False
    file = Path(str(module.__file__))
    try:
        written = set(_codes(compile(file.read_bytes(), file, "exec", dont_inherit=True)))
    except (OSError, SyntaxError):
        return True
    if any(code not in written for code in loaded if code.co_filename == module.__file__):
        return True
    # That misses an edited constant. A reload replaces the spec, and so forgets this note.
    return bool(vars(module.__spec__).setdefault("_islgym_first_seen", fingerprint(file)) != fingerprint(file))


@contextmanager
def sent_by_value(modules: Iterable[str]) -> Iterator[None]:
    """Meanwhile a job takes these modules' code along, so that no worker reads another version from their files."""
    with ExitStack() as stack:
        for name in set(modules) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


def users_files() -> dict[str, Path]:
    """The file of each module that has been imported and is the user's, by the module's name."""
    modules = {name: module for name, module in list(sys.modules.items()) if type(module) is ModuleType}
    files = {
        name: Path(vars(module).get("__file__") or "") for name, module in modules.items() if not is_library(module)
    }
    return {name: file for name, file in files.items() if file.is_file() and name not in ("__main__", "__mp_main__")}

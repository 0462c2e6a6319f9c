"""Copying an object while some of the things that it holds are swapped for others."""

import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle


def pack(whole: object, name_of: Callable[[object], Any]) -> bytes:
    """Pickle `whole`, but leave out each thing in it for which `name_of` gives a name in place of None."""

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        persistent_id = staticmethod(name_of)

    packed = io.BytesIO()
    Packer(packed).dump(whole)
    return packed.getvalue()


def unpack(packed: bytes, stand_in: Callable[[Any], object]) -> Any:
    """A copy of what was packed, with `stand_in(name)` wherever something was left out."""

    class Unpacker(pickle.Unpickler):
        persistent_load = staticmethod(stand_in)

    return Unpacker(io.BytesIO(packed)).load()

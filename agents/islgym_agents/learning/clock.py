"""A clock for training, which stands still while Numba compiles kernels or loads them from its cache."""

import threading
import time
from typing import Any

import numpy as np
from numba.core import event


class Clock(event.Listener):  # type: ignore[misc]
    """It listens to Numba's compiler lock, which may be held several times over and asked for by several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._paused_s = np.zeros(2)

    def wall_s(self) -> float:
        return time.monotonic() - float(self._paused_s[0])

    def processor_s(self) -> float:
        return time.process_time() - float(self._paused_s[1])

    def on_start(self, _event: Any) -> None:
        with self._lock:
            self._holders += 1
            if self._holders == 1:
                self._since_s = np.array([time.monotonic(), time.process_time()])

    def on_end(self, _event: Any) -> None:
        with self._lock:
            if self._holders == 1:
                self._paused_s += np.array([time.monotonic(), time.process_time()]) - self._since_s
            self._holders = max(self._holders - 1, 0)


CLOCK = Clock()
event.register("numba:compiler_lock", CLOCK)

"""Arrays kept in memory by key, up to a size, and each computed once however many threads ask."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future

import numpy as np


class ArrayMemo:
    def __init__(self, max_bytes: int) -> None:
        self._room, self._lock = max_bytes, threading.Lock()
        self._done: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._running: dict[Hashable, Future[np.ndarray]] = {}

    def get(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """The result is read-only, since others share it."""
        with self._lock:
            if key in self._done:
                self._done.move_to_end(key)
                return self._done[key]
            mine: Future[np.ndarray] = Future()
            future = self._running.setdefault(key, mine)
        if future is not mine:
            return future.result()
        try:
            array = compute()
        except BaseException as error:
            with self._lock:
                del self._running[key]
            mine.set_exception(error)
            raise
        array.flags.writeable = False
        with self._lock:
            del self._running[key]
            self._done[key] = array
            self._room -= array.nbytes
            while self._room < 0:
                self._room += self._done.popitem(last=False)[1].nbytes
        mine.set_result(array)
        return array

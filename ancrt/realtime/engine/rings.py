"""Python's side of the rings. Each has one writer, and nobody waits for a lock."""

import numpy as np

from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.compiled.memory import acquire, address_of, aligned, fence, integers, release


def _read_counter(address: int, index: int) -> int:
    fence()
    return acquire(integers(address, index))


def _write_counter(address: int, index: int, value: int) -> None:
    release(integers(address, index), value)


class Counters:
    """The counters shared with the callback, with acquire and release ordering."""

    def __init__(self) -> None:
        self.values = aligned(64, np.int64)
        self._address = address_of(self.values)
        self._read = entry_point(_read_counter, "int64(int64, int64)").ctypes
        self._write = entry_point(_write_counter, "void(int64, int64, int64)").ctypes

    def __getitem__(self, index: int) -> int:
        return int(self._read(self._address, index))

    def __setitem__(self, index: int, value: int) -> None:
        self._write(self._address, index, value)


class Reader:
    """Reads a ring that the callback overwrites, and counts what it missed."""

    def __init__(self, slots: np.ndarray, counters: Counters, index: int) -> None:
        self._slots, self._counters, self._index = slots, counters, index
        self._position = 0
        self.lost = 0

    def read(self) -> tuple[int, np.ndarray]:
        """Return the number of the first new item, and the new items."""
        size, end = len(self._slots), self._counters[self._index]
        start = max(self._position, end - size)
        items = self._slots[np.arange(start, end) % size]
        # The writer went on meanwhile, and may be halfway through one more slot.
        whole = min(end, max(start, self._counters[self._index] + 1 - size))
        self.lost += whole - self._position
        self._position = end
        return whole, items[whole - start :]

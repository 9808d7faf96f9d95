"""Compiled propagation from many emitters to many microphones, a tick at a time."""

import numpy as np

from ancrt.realtime.compiled.filters import TICK, append, history, place, ring_length
from ancrt.realtime.compiled.jit import entry_point, inlined, kernel
from ancrt.realtime.compiled.memory import (
    ADDRESS,
    COUNT,
    Pointer,
    Record,
    Struct,
    address_of,
    aligned,
    floats,
    record_type,
    records,
)
from ancrt.realtime.compiled.vectors import LANES, fma, load, splat, store

TOGETHER = 6
"""This many microphones share each load of an emitter's samples."""

AIR = record_type(
    emitters=COUNT,
    microphones=COUNT,
    taps=COUNT,
    delay=COUNT,
    clock=COUNT,
    paths=ADDRESS,  # (groups, emitters, taps, TOGETHER), last tap first
    ring=COUNT,
    history=ADDRESS,
    heard=ADDRESS,  # (microphones, TICK)
)
air_at = records(AIR)


class Air(Struct):
    """Paths (microphones, emitters, taps), and the memory of what has been emitted."""

    def __init__(self, paths: np.ndarray, delay: int = 0, most_delay: int = 0) -> None:
        self.microphones, emitters, taps = paths.shape
        groups, ring = -(-self.microphones // TOGETHER), ring_length(taps + max(delay, most_delay))
        self._paths = aligned((groups, emitters, taps, TOGETHER))
        super().__init__(
            AIR,
            emitters=emitters,
            microphones=self.microphones,
            taps=taps,
            paths=self._paths,
            ring=ring,
            history=history(emitters, ring),
            heard=aligned((groups * TOGETHER, TICK)),
        )
        self.change(paths, delay)

    def change(self, paths: np.ndarray, delay: int) -> None:
        """Use other paths of the same shape, behind `delay` samples, from now on."""
        grouped = np.pad(paths[..., ::-1], [(0, -len(paths) % TOGETHER), (0, 0), (0, 0)])
        self._paths[:] = grouped.reshape(-1, TOGETHER, *paths.shape[1:]).transpose(0, 2, 3, 1)
        self.set(delay=delay)

    def carry(self, emitted: np.ndarray) -> np.ndarray:
        """Turn (emitters, samples) into (microphones, samples), going on from the last call."""
        samples = emitted.shape[1]
        source = np.zeros((len(emitted), samples + TICK), np.float32)
        source[:, :samples] = emitted
        result = np.empty((self.microphones, samples + TICK), np.float32)
        carry = entry_point(_carry, "void(int64, int64, int64, int64)").ctypes
        carry(self.address, address_of(source), address_of(result), samples)
        return result[:, :samples]


@inlined
def emit(air: Record, emitter: int, samples: Pointer) -> None:
    """Give a tick's worth of samples from `air.clock` on."""
    append(place(air.history, air.ring, emitter, air.clock), air.ring, samples)


@kernel
def hear(air: Record) -> None:
    """Fill `air.heard` with the tick from `air.clock` on."""
    taps = air.taps
    for first in range(0, air.microphones, TOGETHER):
        for start in range(0, TICK, 2 * LANES):
            a0 = a1 = a2 = a3 = a4 = a5 = b0 = b1 = b2 = b3 = b4 = b5 = splat(0)
            for emitter in range(air.emitters):
                newest = place(air.history, air.ring, emitter, air.clock)
                x = floats(newest, start - air.delay - taps + 1)
                h = floats(air.paths, (first * air.emitters + emitter * TOGETHER) * taps)
                for j in range(taps):
                    early, late, at = load(x, j), load(x, j + LANES), j * TOGETHER
                    a0, b0 = fma(splat(h[at]), early, a0), fma(splat(h[at]), late, b0)
                    a1, b1 = fma(splat(h[at + 1]), early, a1), fma(splat(h[at + 1]), late, b1)
                    a2, b2 = fma(splat(h[at + 2]), early, a2), fma(splat(h[at + 2]), late, b2)
                    a3, b3 = fma(splat(h[at + 3]), early, a3), fma(splat(h[at + 3]), late, b3)
                    a4, b4 = fma(splat(h[at + 4]), early, a4), fma(splat(h[at + 4]), late, b4)
                    a5, b5 = fma(splat(h[at + 5]), early, a5), fma(splat(h[at + 5]), late, b5)
            heard = floats(air.heard, first * TICK + start)
            for m, pair in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3), (a4, b4), (a5, b5))):
                store(heard, m * TICK, pair[0])
                store(heard, m * TICK + LANES, pair[1])


def _carry(address: int, source: int, result: int, samples: int) -> None:
    air, stride, done = air_at(address, 0), samples + TICK, 0
    while done < samples:
        count = min(samples - done, TICK - air.clock % TICK)
        for emitter in range(air.emitters):
            emit(air, emitter, floats(source, emitter * stride + done))
        hear(air)
        for m in range(air.microphones):
            for i in range(0, TICK, LANES):
                store(floats(result, m * stride + done), i, load(floats(air.heard, m * TICK), i))
        air.clock += count
        done += count

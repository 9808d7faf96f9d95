"""The engine's block function in a simulated room, with any latency down to none.

The engine adapts with the newest error and then computes y. Here it is given e(n − 1) beside
x(n), which is exactly the paper's order: y(n) comes from w(n), and w(n + 1) from e(n).
"""

import numpy as np

from ancrt.devices.virtual.air import Air, air_at, emit, hear
from ancrt.realtime.compiled.filters import TICK, clear
from ancrt.realtime.compiled.jit import entry_point, inlined
from ancrt.realtime.compiled.memory import Record, address_of, aligned, floats
from ancrt.realtime.compiled.system import FLUSH_TO_ZERO, swap_float_mode
from ancrt.realtime.compiled.vectors import LANES, fma, load, splat, store
from ancrt.realtime.engine.block import account, act, longest_chunk, sense
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.state.records import drive_row, engine_at, error_row, input_row, node_at

ERROR_LAG = 1
"""Samples to add to a model's delay, and by which the disturbance has to be late."""


class ClosedLoop:
    """An engine that hears itself through `secondary`, (M, K, taps), `latency` samples late."""

    def __init__(self, engine: Engine, secondary: np.ndarray, latency: int) -> None:
        self._engine, delay = engine, latency + ERROR_LAG
        self._air = Air(secondary, delay)
        # What a drive adds within its own tick, with room before it to slide along.
        self._onsets = aligned((*secondary.shape[:2], 2 * TICK))
        reach = max(0, min(TICK - delay, secondary.shape[-1]))
        self._onsets[..., TICK + delay : TICK + delay + reach] = secondary[..., :reach]
        self._run = entry_point(_run, f"void({', '.join(['int64'] * 6)})").ctypes

    def run(self, references: np.ndarray, disturbance: np.ndarray) -> np.ndarray:
        """Control a stretch of noise, and return what the microphones hear.

        `references` is (J, samples), and `disturbance` and the result are (microphones, samples).
        The samples have to be a whole number of ticks. An internal reference takes its error
        microphone's samples, in place of its row of `references`.
        """
        if references.shape[1] != disturbance.shape[1] or disturbance.shape[1] % TICK:
            # The compiled loop would read and write past the ends of the arrays.
            raise ValueError(f"The signals need the same length, a multiple of {TICK} samples.")
        references = np.ascontiguousarray(references, np.float32)
        errors = np.array(disturbance, np.float32, order="C")
        buffers = map(address_of, (self._onsets, references, errors))
        self._run(self._engine.address, self._air.address, *buffers, errors.shape[1])
        return errors


def _run(
    address: int, air_address: int, onsets: int, references: int, errors: int, samples: int
) -> None:
    engine, air = engine_at(address, 0), air_at(air_address, 0)
    float_mode = swap_float_mode(FLUSH_TO_ZERO, -1)
    for start in range(0, samples, TICK):
        for k in range(engine.nodes):
            clear(drive_row(engine, k), TICK)
            emit(air, k, drive_row(engine, k))
        hear(air)
        for i in range(0, TICK, LANES):
            for j in range(engine.references):
                store(input_row(engine, j), i, load(floats(references, j * samples + start), i))
            for m in range(engine.microphones):
                noise = load(floats(errors, m * samples + start), i)
                store(error_row(engine, m), i, noise + load(floats(air.heard, m * TICK), i))
        # An internal reference hears the loudspeakers, so it cannot be sensed a tick ahead.
        looped, first, sensed = engine.references > engine.reference_microphones, 0, 0
        while first < TICK:
            count = min(air.delay, TICK - first)
            if first == sensed:
                count = min(count, longest_chunk(engine))
                sensed += count if looped else TICK
                _hear_errors_as_references(engine, first, count)
                sense(address, sensed - first)
            act(address, first, count)
            for index in range(first, min(first + count, TICK - air.delay)):
                _add_onsets(engine, onsets, index)
            first += count
            if first == sensed < TICK:
                account(address, count)
        for k in range(engine.nodes):
            emit(air, k, drive_row(engine, k))
        for m in range(engine.microphones):
            for i in range(0, TICK, LANES):
                store(floats(errors, m * samples + start), i, load(error_row(engine, m), i))
        air.clock += TICK
        account(address, TICK - engine.clock % TICK)
    swap_float_mode(float_mode, 0)


@inlined
def _hear_errors_as_references(engine: Record, first: int, count: int) -> None:
    """Copy a chunk of each error microphone that is its node's reference too."""
    for k in range(engine.nodes):
        j = node_at(engine.node_table, k).reference
        if j >= engine.reference_microphones:
            reference, error = input_row(engine, j), error_row(engine, k)
            for i in range(first, first + count):
                reference[i] = error[i]


@inlined
def _add_onsets(engine: Record, onsets: int, index: int) -> None:
    """Let the rest of this tick hear the drives of one sample."""
    nodes, drives, errors = engine.nodes, drive_row(engine, 0), error_row(engine, 0)
    for i in range((index + 1) & -LANES, TICK, LANES):
        for m in range(engine.microphones):
            heard, paths = load(errors, m * TICK + i), floats(onsets, (2 * m * nodes + 1) * TICK)
            for k in range(nodes):
                path = load(paths, 2 * k * TICK + i - index)
                heard = fma(splat(drives[k * TICK + index]), path, heard)
            store(errors, m * TICK + i, heard)

"""From a law's y to the loudspeakers: the sign, the fades, the probe and the limiter.

The limiter turns a node down at once, and up again over a quarter of a second.
"""

import math

import numpy as np

from ancrt.realtime.codes import Phase
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record, floats
from ancrt.realtime.state.records import clock_at, drive_row, echo_samples, node_at

ZERO, ONE = np.float32(0), np.float32(1)


@inlined
def hold(node: Record, until: int) -> None:
    """Keep a node from adapting before this clock, as its error says nothing about its filter."""
    node.hold_until = max(node.hold_until, until)


@inlined
def drive(engine: Record, first: int, count: int) -> None:
    """Write each node's drive from its y, taking a short cut where nothing fades or limits.

    The paper has e = d − s∗y, and in air sounds add: this is where y becomes −y.
    """
    sounding = engine.running and not engine.bypassed
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        target = engine.guard.ceiling if sounding and not node.muted else ZERO
        plain = node.gain == target == node.limiter_gain == ONE and engine.probe == 0
        if plain:
            y, result, limit = floats(engine.control, k * TICK), drive_row(engine, k), engine.limit
            for i in range(first, first + count):
                plain &= abs(y[i]) <= limit
                result[i] = -y[i]
        if not plain:
            _shape(engine, k, node, target, first, count)


@kernel
def _shape(engine: Record, k: int, node: Record, target: float, first: int, count: int) -> None:
    """Write one node's drive a sample at a time: fade toward `target`, add the probe, and limit."""
    y, result = floats(engine.control, k * TICK), drive_row(engine, k)
    row = k - engine.probe_first
    probing = engine.probe != 0 and 0 <= row < engine.probe_rows
    # The guard's trial has to be short, so it fades out twice as fast.
    fall = engine.fade_step + (engine.fade_step if engine.guard.phase == Phase.TRYING else ZERO)
    for i in range(first, first + count):
        clock = clock_at(engine, i)
        node.gain = max(node.gain - fall, min(target, node.gain + engine.fade_step))
        value = ZERO
        if node.gain > 0:
            if math.isfinite(y[i]):
                value = -y[i] * node.gain
            else:
                node.overflowed = True
        if probing and clock < engine.probe_end:
            sample = floats(engine.probe, row * engine.probe_length)[clock - engine.probe_clock]
            value += sample * min(ONE, np.float32(engine.probe_end - clock) * engine.fade_step)
        # Turning the gain down keeps the waveform, where clipping would add harmonics.
        node.limiter_gain = min(ONE, node.limiter_gain + engine.limiter_release)
        if abs(value) * node.limiter_gain > engine.limit:
            node.limiter_gain = engine.limit / abs(value)
            node.limited_samples += 1
        if node.limiter_gain < ONE:
            hold(node, clock + echo_samples(engine))
        result[i] = max(-engine.limit, min(engine.limit, value * node.limiter_gain))

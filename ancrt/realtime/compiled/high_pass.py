"""A fourth-order Butterworth high-pass for many signals, a lane for each.

Its two sections are state-variable filters, which stay precise in float32 at a low corner.
"""

import math

from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import (
    ADDRESS,
    COUNT,
    SAMPLE,
    Struct,
    aligned,
    floats,
    record_type,
    records,
)
from ancrt.realtime.compiled.vectors import LANES, Vector, fma, load, splat, store

HIGH_PASS = record_type(
    warped=SAMPLE,  # the gain of each integrator
    first_feedback=SAMPLE,
    second_feedback=SAMPLE,
    first_gain=SAMPLE,
    second_gain=SAMPLE,
    stride=COUNT,
    states=ADDRESS,  # (4, stride): each section's two integrators, for each row
    columns=ADDRESS,  # (2, TICK, LANES): samples on their way in and out
)
high_pass_at = records(HIGH_PASS)


class HighPass(Struct):
    """The coefficients of the filter, and its state for each of `rows` signals."""

    def __init__(self, rows: int, corner_hz: float, sample_rate: float) -> None:
        warped = math.tan(math.pi * corner_hz / sample_rate)
        first, second = (warped + 2 * math.cos(eighths * math.pi / 8) for eighths in (1, 3))
        super().__init__(
            HIGH_PASS,
            warped=warped,
            first_feedback=first,
            second_feedback=second,
            first_gain=1 / (1 + warped * first),
            second_gain=1 / (1 + warped * second),
            stride=rows + LANES,
            states=aligned((4, rows + LANES)),
            columns=aligned((2, TICK, LANES)),
        )


@kernel
def high_pass(address: int, block: int, start: int, stop: int, first: int, count: int) -> None:
    """Filter the rows `start` to `stop` of a block in place, for `count` samples from `first`."""
    design = high_pass_at(address, 0)
    columns, stride, warped = floats(design.columns, 0), design.stride, splat(design.warped)
    one = splat(design.first_feedback), splat(design.first_gain)
    two = splat(design.second_feedback), splat(design.second_gain)
    for row in range(start, stop, LANES):
        lanes, samples = min(LANES, stop - row), floats(block, row * TICK + first)
        for lane in range(lanes):
            for i in range(count):
                columns[i * LANES + lane] = samples[lane * TICK + i]
        states = floats(design.states, row)
        a, b = load(states, 0), load(states, stride)
        c, d = load(states, 2 * stride), load(states, 3 * stride)
        results = floats(design.columns, TICK * LANES)
        for i in range(count):
            half, a, b = _section(load(columns, i * LANES), a, b, warped, one[0], one[1])
            whole, c, d = _section(half, c, d, warped, two[0], two[1])
            store(results, i * LANES, whole)
        # The spare lanes belong to other rows, so their states are not written back.
        store(columns, 0, a)
        store(columns, LANES, b)
        store(columns, 2 * LANES, c)
        store(columns, 3 * LANES, d)
        for lane in range(lanes):
            for i in range(4):
                states[i * stride + lane] = columns[i * LANES + lane]
            for i in range(count):
                samples[lane * TICK + i] = results[i * LANES + lane]


@inlined
def corner_power(address: int, row: int) -> float:
    """Estimate the present power of a row near the corner, from the second section's state.

    Below the corner it falls half as steeply as that of the output does.
    """
    design = high_pass_at(address, 0)
    states = floats(design.states, row)
    return states[2 * design.stride] ** 2 + states[3 * design.stride] ** 2


@inlined
def stop_ringing(address: int, row: int) -> None:
    """Clear a row's state, so that silence at its input is silence at its output at once."""
    design = high_pass_at(address, 0)
    for i in range(4):
        floats(design.states, row)[i * design.stride] = 0


@inlined
def _section(
    x: Vector, band: Vector, low: Vector, warped: Vector, feedback: Vector, gain: Vector
) -> tuple[Vector, Vector, Vector]:
    """Filter a sample. Return the high-passed sample and the two integrators' new states."""
    high = fma(-feedback, band, x - low) * gain
    twice = warped + warped
    return high, fma(twice, high, band), fma(twice, fma(warped, high, band), low)

"""The audio callback. It never allocates, locks or takes the GIL."""

import numpy as np

from ancrt.realtime.compiled.filters import TICK, dot
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, Record, call, floats
from ancrt.realtime.compiled.system import FLUSH_TO_ZERO, read_clock, swap_float_mode
from ancrt.realtime.compiled.vectors import LANES, load, splat, total
from ancrt.realtime.engine.block import account, act, longest_chunk, sense
from ancrt.realtime.engine.timing import count_flags, follow_lag, measure_load
from ancrt.realtime.state.records import (
    clock_at,
    drive_place,
    drive_row,
    echo_samples,
    engine_at,
    heard_row,
    input_at,
    input_count,
    node_at,
)

SIGNATURE = "intc(intp, intp, ulong, intp, ulong, intp)"
"""PortAudio's PaStreamCallback."""
CONTINUE = 0
CLIPPED, TINY = np.float32(0.999), np.float32(1e-15)
OFFSET_SECONDS = 2.0


def callback(inputs: int, outputs: int, frames: int, times: int, flags: int, address: int) -> int:
    """Turn a block of inputs into outputs. Both are interleaved float32, of any number of frames.

    PortAudio always passes `times`. A caller that passes 0 is not taken to keep real time.
    """
    engine, frames = engine_at(address, 0), int(np.int64(frames))
    card = engine.card
    began = read_clock(card.clock_function, engine.scratch)
    float_mode = swap_float_mode(FLUSH_TO_ZERO, -1)
    silence = floats(outputs, 0)
    for i in range(frames * card.output_channels):
        silence[i] = 0

    done = 0
    while done < frames and inputs != 0:
        # A control sample is taken at every card frame whose phase is zero.
        lead, first = -card.phase % card.ratio, engine.clock % TICK
        length = min(frames - done, lead + (longest_chunk(engine) - 1) * card.ratio + 1)
        count = (length - lead + card.ratio - 1) // card.ratio
        _read(engine, inputs + 4 * done * card.input_channels, length, lead, count)
        if count > 0:
            sense(address, count)
            act(address, first, count)
            if first + count == TICK:
                _follow_offsets(engine)
            account(address, count)
        _write(engine, outputs + 4 * done * card.output_channels, length, first, count)
        card.phase = (card.phase + length) % card.ratio
        done += length

    swap_float_mode(float_mode, 0)
    ended = read_clock(card.clock_function, engine.scratch)
    measure_load(card, frames, (ended - began) * card.seconds_per_count)
    count_flags(card, flags)
    if times:
        follow_lag(card, frames, began * card.seconds_per_count)
    # The first callback may have to take its time: see `Engine.keep_reserve`.
    while card.card_frames == 0 and (ended - began) * card.seconds_per_count < card.reserve_seconds:
        ended = read_clock(card.clock_function, engine.scratch)
    if card.card_frames == 0 and card.thread_function:
        card.thread = call(card.thread_function, (0,))
    card.card_frames += frames
    return CONTINUE


@inlined
def _read(engine: Record, inputs: int, length: int, lead: int, count: int) -> None:
    """Route, clean and decimate the inputs into the block."""
    first, taps = engine.clock % TICK, engine.card.decimator_taps
    for row in range(input_count(engine)):
        source = input_at(engine.input_table, row)
        card, result = floats(inputs, source.channel), floats(engine.block, row * TICK + first)
        if source.channel < 0 or (source.virtual and not engine.hears_virtual):
            for i in range(count):
                result[i] = 0
            continue
        if engine.card.ratio == 1:
            _take_samples(engine, source, card, result, length)
            continue
        start = row * engine.card.card_stride
        _take_samples(engine, source, card, floats(engine.card.card_history, start + taps), length)
        for i in range(count):
            window = floats(engine.card.card_history, start + lead + i * engine.card.ratio + 1)
            result[i] = dot(floats(engine.card.decimator, 0), window, taps)
        past = floats(engine.card.card_history, start)
        for i in range(taps):
            past[i] = past[i + length]


@inlined
def _take_samples(
    engine: Record, source: Record, card: Pointer, result: Pointer, length: int
) -> None:
    """Copy a channel without its DC. Bad samples are counted, and made full scale or zero."""
    stride, offset, bad = engine.card.input_channels, source.offset, 0
    for i in range(length):
        value = card[i * stride]
        if not TINY < abs(value) < CLIPPED:
            bad += not abs(value) < CLIPPED
            value = np.sign(value) if CLIPPED <= abs(value) < np.inf else np.float32(0)
        result[i] = value - offset
    if bad:
        source.clipped_samples += bad
        source.clipped_until = clock_at(engine, TICK) + echo_samples(engine) + engine.taps


@kernel
def _follow_offsets(engine: Record) -> None:
    """Track each input's DC. Its corner is under 0.1 Hz, too low to matter to a path."""
    share = np.float32(1 / (OFFSET_SECONDS * engine.sample_rate))
    for row in range(input_count(engine)):
        samples, summed = heard_row(engine, row), splat(0)
        for i in range(0, TICK, LANES):
            summed = summed + load(samples, i)
        source = input_at(engine.input_table, row)
        # A stuck input is all offset. It becomes zero at once, so that the guard sees it is dead.
        stuck = samples[0] == samples[1] == samples[TICK // 2] == samples[TICK - 1]
        tick_end = clock_at(engine, TICK)
        age = TICK if stuck and tick_end > source.clipped_until else tick_end
        source.offset += total(summed) * max(share, np.float32(1 / age))


@inlined
def _write(engine: Record, outputs: int, length: int, first: int, count: int) -> None:
    """Interpolate and route the drives."""
    stride, taps, limit = engine.card.output_channels, engine.card.interpolator_taps, engine.limit
    for k in range(engine.nodes):
        card = floats(outputs, node_at(engine.node_table, k).speaker)
        if engine.card.ratio == 1:
            samples = drive_row(engine, k)
            for i in range(length):
                card[i * stride] = samples[first + i]
            continue
        phase, oldest = engine.card.phase, drive_place(engine, k, engine.clock - count) - 4 * taps
        for i in range(length):
            if phase == 0:
                oldest += 4
            weights, window = floats(engine.card.interpolator, phase * taps), floats(oldest, 0)
            value = np.float32(0)
            for tap in range(taps):
                value += weights[tap] * window[tap]
            card[i * stride] = max(-limit, min(limit, value))
            phase = phase + 1 if phase + 1 < engine.card.ratio else 0

"""Dropouts by the clock, on made-up schedules of callbacks."""

import math
import time
from functools import partial

import numpy as np
import pytest

from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.compiled.memory import Struct, records
from ancrt.realtime.engine.timing import count_flags, follow_lag
from ancrt.realtime.state.card import CARD
from tests.engine.bench import make_engine, noise

RATE, SECONDS = 48000, 20
card_at = records(CARD)


def _callback(address, frames, now, flags):
    card = card_at(address, 0)
    count_flags(card, flags)
    follow_lag(card, frames, now)
    card.card_frames += frames


def schedule(frames, burst=1, drift_ppm=0.0, losses=(), stalls=(), grid=1e-9):
    """When each callback begins. Losses and stalls are pairs of a time and a length in seconds."""
    random = np.random.default_rng(frames + burst)
    bursts = SECONDS * RATE // (frames * burst)
    due = (1 + np.arange(bursts)) * frames * burst / RATE * (1 + 1e-6 * drift_ppm)
    for at, length in losses:
        due[due > at] += length
    due = np.ceil(due / grid) * grid + random.exponential(0.0005, bursts)
    for at, length in stalls:
        due[(due > at) & (due < at + length)] = at + length
    due[:3] = due[3] - 0.1  # A stream opens by filling its buffers.
    return (
        1000
        + np.maximum.accumulate(np.repeat(due, burst))
        + 2e-5 * (np.arange(bursts * burst) % burst)
    )


def counted(frames, times, flagged=(), reserve_seconds=0.0):
    card = Struct(CARD, rate=RATE, reserve_seconds=reserve_seconds)
    call = entry_point(_callback, "void(int64, int64, float64, int64)").ctypes
    for index, now in enumerate(times):
        call(card.address, frames, now, 0b0010 * (index in flagged))
    return card["dropouts"], card["unflagged_dropouts"], card["lost_seconds"]


DRIVERS = [(48, 1), (64, 1), (256, 1), (32, 15), (64, 24), (4096, 1)]


@pytest.mark.parametrize(("frames", "burst"), DRIVERS)
@pytest.mark.parametrize("drift_ppm", [-500, 0, 500])
def test_jitter_bursts_drift_and_bridged_stalls_are_no_dropouts(frames, burst, drift_ppm):
    times = schedule(frames, burst, drift_ppm, stalls=[(3, 0.02), (7.1, 0.1), (12.2, 0.3)])
    assert counted(frames, times) == (0, 0, 0)


@pytest.mark.parametrize("frames", [48, 64, 96])
def test_drift_against_the_grid_of_usb_is_no_dropout(frames):
    assert counted(frames, schedule(frames, drift_ppm=200, grid=0.001)) == (0, 0, 0)


@pytest.mark.parametrize(("frames", "burst"), DRIVERS[1:])
def test_each_lost_burst_is_counted_without_a_flag(frames, burst):
    lost = frames * burst / RATE
    times = schedule(frames, burst, 100, losses=[(3, lost), (6.1, 1.7), (12.2, lost), (14, lost)])
    flagged, unflagged, seconds = counted(frames, times)
    assert (flagged, unflagged) == (0, 4)
    assert seconds == pytest.approx(3 * lost + 1.7, abs=0.002)


@pytest.mark.parametrize("drift_ppm", [-500, 500])
def test_an_output_that_starts_empty_runs_dry_when_a_callback_is_later_than_ever(drift_ppm):
    stalls = [(0.05, 0.015), (3, 0.008), (7, 0.04), (12, 0.035), (18, 0.047)]
    times = schedule(32, 2, drift_ppm, stalls=stalls)
    assert counted(32, times, reserve_seconds=0.015) == (0, 2, 0)
    times = schedule(32, 2, drift_ppm, stalls=stalls[:1], losses=[(3, 1.7)])
    assert counted(32, times, reserve_seconds=0.015)[1] == 1


def test_only_the_first_callback_waits_for_the_reserve():
    engine = make_engine()
    inputs, outputs = noise(engine, 32), np.zeros((32, 3), np.float32)
    call = partial(engine.callback.ctypes, inputs.ctypes.data, outputs.ctypes.data, 32, 0, 0)
    engine.keep_reserve(0.05)
    began = time.perf_counter()
    call(engine.address)
    assert time.perf_counter() - began >= 0.05
    engine.keep_reserve(math.inf)
    call(engine.address)
    assert engine.read().engine["card"]["card_frames"] == 64


def test_a_flagged_dropout_is_not_counted_twice():
    times = schedule(64, losses=[(3, 0.05), (9, 0.05)])
    flagged, unflagged, seconds = counted(64, times, [np.searchsorted(times, 1003.04)])
    assert (flagged, unflagged) == (1, 1)
    assert seconds == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("real_time", [True, False])
def test_only_a_caller_that_passes_its_times_is_held_to_the_clock(real_time):
    engine = make_engine()
    engine._header["card"]["seconds_per_count"] *= 1e6  # Every callback is late by this clock.
    inputs, outputs, times = noise(engine, 1000), np.zeros((1000, 3), np.float32), np.zeros(3)
    for _ in range(32):
        buffers = inputs.ctypes.data, outputs.ctypes.data
        engine.callback.ctypes(*buffers, 1000, times.ctypes.data * real_time, 0, engine.address)
    assert (engine.read().engine["card"]["unflagged_dropouts"] > 0) == real_time
    assert engine.block_frames == 1000

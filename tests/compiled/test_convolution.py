import numpy as np
import pytest
from scipy.signal import fftconvolve

from ancrt.realtime.compiled.banks import Bank, Source
from ancrt.realtime.compiled.convolution import (
    bank_at,
    begin_tick,
    convolve,
    remember,
    source_at,
    transform_tick,
)
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.compiled.memory import address_of, floats


def _run(address, signals, results, samples, block, start):
    bank, clock, stride = bank_at(address, 0), 0, samples + TICK
    while clock < samples:
        if clock % TICK == 0 and clock >= start:
            begin_tick(address, clock)
        for row in range(source_at(bank.source, 0).rows):
            remember(bank.source, row, clock, floats(signals, row * stride + clock))
        for output in range(bank.outputs):
            convolve(address, output, clock, floats(results, output * stride + clock))
        clock += min(block - clock % block, TICK - clock % TICK)
        if clock % TICK == 0:
            transform_tick(bank.source, clock)


def filtered(signals, filters, routes, delay, block=TICK, start=0):
    """The outputs of a bank that is first used at `start`, with a source that is just enough."""
    bank = Bank(Source(len(signals), delay + filters.shape[1], delay), filters, routes, delay)
    padded = np.pad(signals, [(0, 0), (0, TICK)]).astype(np.float32)
    results = np.zeros((len(routes), padded.shape[1]), np.float32)
    run = entry_point(_run, f"void({', '.join(['int64'] * 6)})").ctypes
    run(bank.address, address_of(padded), address_of(results), signals.shape[1], block, start)
    return results[:, start:-TICK]


def case(taps, width, delay):
    random = np.random.default_rng(taps + delay)
    signals = random.standard_normal((3, 64 * (40 + (taps + delay) // 32)))
    filters = random.standard_normal((4, taps)) / np.sqrt(taps * width)
    return signals, filters, random.integers(0, [4, 3], (5, width, 2)), delay


@pytest.mark.parametrize("delay", [0, 1, 31, 32, 45, 96, 127, 128, 1000])
@pytest.mark.parametrize(
    ("taps", "width"), [(1, 1), (30, 9), (97, 3), (96, 1), (97, 1), (2048, 2), (16384, 1)]
)
def test_a_bank_convolves_with_no_delay_of_its_own(taps, width, delay):
    signals, filters, routes, _ = arguments = case(taps, width, delay)
    late = np.pad(filters, [(0, 0), (delay, 0)])
    paths = fftconvolve(late[routes[..., 0]], signals[routes[..., 1]], axes=-1)
    expected = paths.sum(axis=1)[:, : signals.shape[1]]
    np.testing.assert_allclose(filtered(*arguments), expected, atol=1e-5)


@pytest.mark.parametrize("delay", [0, 13, 200])
@pytest.mark.parametrize("block", [1, 7, 48])
def test_block_size_does_not_change_a_bit(block, delay):
    arguments = case(700, 2, delay)
    np.testing.assert_array_equal(filtered(*arguments, block), filtered(*arguments))


@pytest.mark.parametrize("ticks", [30, 31, 32, 33])
def test_a_bank_that_starts_late_is_right_at_once(ticks):
    arguments, start = case(700, 2, 5), ticks * TICK
    np.testing.assert_array_equal(
        filtered(*arguments, start=start), filtered(*arguments)[:, start:]
    )

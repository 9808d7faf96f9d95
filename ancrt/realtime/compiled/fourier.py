"""A windowed FFT for compiled code, and the tables that it works with."""

import numpy as np

from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, aligned, floats
from ancrt.realtime.compiled.vectors import LANES, fma, load, partners, splat, store


def bin_order(size: int) -> np.ndarray:
    """Return for each output of `transform` its bin of a one-sided spectrum."""
    bits = size.bit_length() - 1
    bins = np.array([int(f"{index:0{bits}b}"[::-1], 2) for index in range(size)])
    return np.minimum(bins, size - bins)


def fft_tables(window: np.ndarray) -> np.ndarray:
    """Build the tables that `transform` works with, (rows, size).

    Row 0 is the window. Rows 1 and 2 are the twiddles, with those of the stage `half` from the
    index `half` on. Rows 3 and 4 take the result. The last rows are for the stages within a vector:
    each lane's twiddle and sign, by `half`.
    """
    size = len(window)
    tables = aligned((5 + 3 * LANES * LANES // size + 1, size))
    within = tables[5:].reshape(-1)[: 3 * LANES * LANES].reshape(LANES, 3, LANES)
    tables[0] = window / np.linalg.norm(window)
    for half in 1 << np.arange(size.bit_length() - 1):
        turn = np.exp(-1j * np.pi * np.arange(half) / half)
        tables[1:3, half : 2 * half] = turn.real, turn.imag
        if half < LANES:
            pair = np.hstack([np.ones(half), turn])
            stage = pair.real, pair.imag, np.repeat([1, -1], half)
            within[half] = np.tile(stage, LANES // (2 * half))
    return tables


@inlined
def latest_bins(tables: int, size: int) -> tuple[Pointer, Pointer]:
    """Return the real and the imaginary parts that the latest `transform` left in its tables."""
    return floats(tables, 3 * size), floats(tables, 4 * size)


@kernel
def transform(tables: int, size: int, end: int) -> None:
    """Take the FFT of the `size` samples that lie below the address `end`, into `tables`.

    It is of radix 2, with decimation in frequency. The bins stay in bit-reversed order.
    """
    window = floats(tables, 0)
    cos, sin = floats(tables, size), floats(tables, 2 * size)
    re, im = latest_bins(tables, size)
    x = floats(end, -size)
    for i in range(0, size, LANES):
        store(re, i, load(window, i) * load(x, i))
        store(im, i, splat(0))
    half = size // 2
    while half >= LANES:
        for start in range(0, size, 2 * half):
            for i in range(0, half, LANES):
                a, b = start + i, start + i + half
                c, s = load(cos, half + i), load(sin, half + i)
                real, imaginary = load(re, a) - load(re, b), load(im, a) - load(im, b)
                store(re, a, load(re, a) + load(re, b))
                store(im, a, load(im, a) + load(im, b))
                store(re, b, real * c - imaginary * s)
                store(im, b, real * s + imaginary * c)
        half //= 2
    while half >= 1:
        stage = floats(tables, 5 * size + 3 * half * LANES)
        c, s, sign = load(stage, 0), load(stage, LANES), load(stage, 2 * LANES)
        for i in range(0, size, LANES):
            real = fma(sign, load(re, i), partners(load(re, i), half))
            imaginary = fma(sign, load(im, i), partners(load(im, i), half))
            store(re, i, real * c - imaginary * s)
            store(im, i, real * s + imaginary * c)
        half //= 2

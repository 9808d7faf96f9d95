"""Filtering on doubled rings.

A history row holds each sample twice, `length` apart, so that every window is contiguous.
Time runs upward in memory, and filters are therefore stored last tap first.
"""

import numpy as np

from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, aligned, floats
from ancrt.realtime.compiled.vectors import LANES, fma, load, splat, store, total

TICK = 32
"""The most samples that a kernel takes at once. Every decision falls on a multiple of it."""
GROUP = 4 * LANES
"""Taps that are held in registers together. Filters are padded to a multiple of it."""


def padded(taps: int) -> int:
    """Round a number of taps up to a multiple of GROUP."""
    return -(-taps // GROUP) * GROUP


def reversed_taps(filters: np.ndarray) -> np.ndarray:
    """Copy filters, (..., taps), into the layout that kernels read: padded, last tap first."""
    taps = filters.shape[-1]
    result = aligned((*filters.shape[:-1], padded(taps)))
    result[..., -taps:] = filters[..., ::-1]
    return result


def ring_length(reach: int) -> int:
    """Return the length of a ring whose readers look back `reach` samples: a power of two."""
    return 1 << (reach + 3 * TICK).bit_length()


def history(rows: int, length: int) -> np.ndarray:
    """Allocate doubled rings of this `length` for `rows` signals."""
    return aligned((rows, 2 * length + _SLACK))


# Whole ticks are written whatever the count, and the odd cache line keeps rows in separate sets.
_SLACK = 2 * TICK + 16


@inlined
def place(rows: int, length: int, row: int, clock: int) -> int:
    """Return the address of the sample `clock` in the history at the address `rows`.

    Earlier samples lie below it, and later ones above it only as far as the end of its tick.
    """
    return rows + 4 * (row * (2 * length + _SLACK) + length + (clock & (length - 1)))


@inlined
def append(address: int, length: int, samples: Pointer) -> None:
    """Write TICK samples at a `place` in a history.

    A chunk may be shorter than that. What lies past its end is overwritten by the next one.
    """
    for i in range(0, TICK, LANES):
        vector = load(samples, i)
        store(floats(address, 0), i, vector)
        store(floats(address, -length), i, vector)


@kernel
def add_rows(result: Pointer, weights: Pointer, count: int, rows: int, stride: int) -> None:
    """Add to a tick of `result` a weighted sum of `count` rows that lie `stride` floats apart.

    The lanes are consecutive samples, so no sum runs across a vector. `count` is a multiple of 4.
    """
    for start in range(0, TICK, 2 * LANES):
        x0, x1 = floats(rows, start), floats(rows, start + stride)
        x2, x3 = floats(rows, start + 2 * stride), floats(rows, start + 3 * stride)
        a0, b0 = load(result, start), load(result, start + LANES)
        a1 = a2 = a3 = b1 = b2 = b3 = splat(0)
        for j in range(0, count, 4):
            h0, h1 = splat(weights[j]), splat(weights[j + 1])
            h2, h3 = splat(weights[j + 2]), splat(weights[j + 3])
            at = j * stride
            a0, b0 = fma(h0, load(x0, at), a0), fma(h0, load(x0, at + LANES), b0)
            a1, b1 = fma(h1, load(x1, at), a1), fma(h1, load(x1, at + LANES), b1)
            a2, b2 = fma(h2, load(x2, at), a2), fma(h2, load(x2, at + LANES), b2)
            a3, b3 = fma(h3, load(x3, at), a3), fma(h3, load(x3, at + LANES), b3)
        store(result, start, (a0 + a1) + (a2 + a3))
        store(result, start + LANES, (b0 + b1) + (b2 + b3))


@inlined
def convolve_into(result: Pointer, taps: Pointer, count: int, newest: int) -> None:
    """Add to `result` a tick of a history, from its place `newest`, through `count` taps."""
    add_rows(result, taps, count, newest - 4 * (count - 1), 1)


@inlined
def copy(result: Pointer, values: Pointer, count: int) -> None:
    for i in range(0, count, LANES):
        store(result, i, load(values, i))


@inlined
def clear(values: Pointer, count: int) -> None:
    for i in range(0, count, LANES):
        store(values, i, splat(0))


@inlined
def dot(a: Pointer, b: Pointer, count: int) -> float:
    """Return the dot product of `count` values. `count` is a multiple of 2·LANES."""
    even = odd = splat(0)
    for i in range(0, count, 2 * LANES):
        even = fma(load(a, i), load(b, i), even)
        odd = fma(load(a, i + LANES), load(b, i + LANES), odd)
    return total(even + odd)

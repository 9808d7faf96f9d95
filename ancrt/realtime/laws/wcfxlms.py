"""Weight-constrained FxLMS, eq. 1, 5 and 9. A node reads only its own signals and state.

With the center point at zero this is leaky FxLMS, and with α = 0 decentralized FxLMS. The
self-boosting of Table I is in `ancrt.realtime.engine.boosting`.

The filter is stored as v = w − w̃, so that float32 resolves small steps beside a large center
point. Eq. 9 then reads v += μ·e·x' − μ·α·v.
"""

import numpy as np

from ancrt.realtime.compiled.filters import GROUP, TICK
from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import Pointer, Record, floats
from ancrt.realtime.compiled.vectors import LANES, Vector, fma, load, splat, store, total
from ancrt.realtime.laws.parts import (
    Law,
    filtered_window,
    reference_window,
    step_size,
    weights_of,
)
from ancrt.realtime.state.records import engine_at, miss_row, node_at


def build(secondary: np.ndarray, node_references: np.ndarray, _weights: np.ndarray) -> Law:
    """Filter each node's reference by its own secondary path, as in eq. 5."""
    nodes = len(node_references)
    routes = np.stack([np.arange(nodes), node_references], axis=1)
    return Law(np.diagonal(secondary).T, routes, np.eye(nodes), plays_center=True)


def step(address: int, first: int, count: int) -> None:
    """Adapt each node's filter to its own error by eq. 9, and write y by eq. 1."""
    engine = engine_at(address, 0)
    sizes, sums = floats(engine.scratch, 0), floats(engine.scratch, TICK)
    mask = floats(engine.tap_mask, 0)
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        error, y = miss_row(engine, k), floats(engine.control, k * TICK + first)
        x = reference_window(engine, node.reference, first)
        filtered = filtered_window(engine, k, first)
        v, center = weights_of(engine, k, 0), floats(engine.center, k * engine.taps)
        leak = splat(-node.leak)
        if count == 1:
            size = splat(step_size(node, first) * error[first])
            y[0] = _one_sample(engine, v, center, x, filtered, size, leak)
            continue
        for i in range(count):
            sizes[i] = step_size(node, first + i) * error[first + i]
        _sweep(v, center, x, filtered, sizes, sums, leak, mask, 0, count, True)
        for tap in range(GROUP, engine.taps, GROUP):
            _sweep(v, center, x, filtered, sizes, sums, leak, mask, tap, count, False)
        for i in range(count):
            y[i] = total(load(sums, i * LANES))


@inlined
def _adapted(v: Vector, filtered: Vector, size: Vector, leak: Vector) -> Vector:
    """Return v after one step of eq. 9. `size` is μ·e, and `leak` is −μ·α."""
    return v + fma(leak, v, size * filtered)


@inlined
def _sweep(
    v: Pointer,
    center: Pointer,
    x: Pointer,
    filtered: Pointer,
    sizes: Pointer,
    sums: Pointer,
    leak: Vector,
    mask: Pointer,
    tap: int,
    count: int,
    opening: bool,
) -> None:
    """Take one group of taps through all the samples, without its leaving the registers.

    That order is possible because a card delivers a block's errors before it plays its outputs.
    The opening group holds the padding, which has to stay zero.
    """
    t0, t1, t2, t3 = tap, tap + LANES, tap + 2 * LANES, tap + 3 * LANES
    v0, v1, v2, v3 = load(v, t0), load(v, t1), load(v, t2), load(v, t3)
    c0, c1, c2, c3 = load(center, t0), load(center, t1), load(center, t2), load(center, t3)
    for i in range(count):
        f0, f1 = load(filtered, t0 + i), load(filtered, t1 + i)
        f2, f3 = load(filtered, t2 + i), load(filtered, t3 + i)
        if opening:
            f0, f1 = f0 * load(mask, t0), f1 * load(mask, t1)
            f2, f3 = f2 * load(mask, t2), f3 * load(mask, t3)
        size = splat(sizes[i])
        v0, v1 = _adapted(v0, f0, size, leak), _adapted(v1, f1, size, leak)
        v2, v3 = _adapted(v2, f2, size, leak), _adapted(v3, f3, size, leak)
        part = (c0 + v0) * load(x, t0 + i)
        part = fma(c1 + v1, load(x, t1 + i), part)
        part = fma(c2 + v2, load(x, t2 + i), part)
        part = fma(c3 + v3, load(x, t3 + i), part)
        store(sums, i * LANES, part if opening else load(sums, i * LANES) + part)
    store(v, t0, v0)
    store(v, t1, v1)
    store(v, t2, v2)
    store(v, t3, v3)


@inlined
def _one_sample(
    engine: Record,
    v: Pointer,
    center: Pointer,
    x: Pointer,
    filtered: Pointer,
    size: Vector,
    leak: Vector,
) -> float:
    """Do the sums of `_sweep` in the same order, for a loop that closes within one sample."""
    mask, summed = floats(engine.tap_mask, 0), splat(0)
    for group in range(0, engine.taps, GROUP):
        part = splat(0)
        for lane in range(4):
            tap = group + lane * LANES
            f = load(filtered, tap) * load(mask, tap) if group == 0 else load(filtered, tap)
            adapted = _adapted(load(v, tap), f, size, leak)
            store(v, tap, adapted)
            part = fma(load(center, tap) + adapted, load(x, tap), part)
        summed = summed + part
    return total(summed)

"""What control laws are made of.

A law's module has two functions. `build(secondary, node_references, weights)` returns a `Law`,
which names the filtered references that the engine is to keep for it. `step(engine, first, count)`
is compiled, and handles samples `first` to `first + count` of the tick: for each it adapts with the
newest error, and writes y.
"""

from dataclasses import dataclass

import numpy as np

from ancrt.realtime.compiled.filters import GROUP, TICK, dot, place
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, Record, floats
from ancrt.realtime.compiled.vectors import LANES, fma, load, splat, store
from ancrt.realtime.state.records import clock_at, error_level_row, reference_place


@dataclass(frozen=True)
class Law:
    """What a law needs of the engine."""

    models: np.ndarray
    """(..., model taps): the paths that references are filtered by."""
    routes: np.ndarray
    """(filtered references, 2): for each, an index into the flattened models, and a reference."""
    coupling: np.ndarray
    """(microphones, K loudspeakers): how much each counts in each loudspeaker's gradient."""
    filters_per_node: int = 1
    """How many filters a node adapts. The first is shown, and has the center point."""
    references_per_node: int = 1
    """How many references a node's output is made from."""
    plays_center: bool = False
    """Whether the law adds a center point to w. If not, the engine takes any as zero."""


@inlined
def reference_window(engine: Record, reference: int, index: int) -> Pointer:
    """Return the vector x(n) of eq. 1, at a sample of the present tick."""
    return floats(reference_place(engine, reference, clock_at(engine, index)), 1 - engine.taps)


@inlined
def filtered_window(engine: Record, row: int, index: int) -> Pointer:
    """Return the vector x'(n) of eq. 5, at a sample of the present tick."""
    newest = place(engine.filtered_history, engine.filtered_ring, row, clock_at(engine, index))
    return floats(newest, 1 - engine.taps)


@inlined
def step_size(node: Record, index: int) -> np.float32:
    """Return μ at a sample of the present tick. It is zero from the onset of a sudden noise."""
    return node.step if index < node.onset else np.float32(0)


@inlined
def weights_of(engine: Record, node: int, index: int) -> Pointer:
    """Return the part of a node's filter `index` that adapts: w less the center point."""
    return floats(engine.deviation, (node * engine.filters_per_node + index) * engine.taps)


@inlined
def respond(engine: Record, weights: Pointer, reference: int, index: int) -> float:
    """Return a filter's output at a sample of the present tick, by eq. 1."""
    return dot(weights, reference_window(engine, reference, index), engine.taps)


@kernel
def descend(
    engine: Record, node: Record, weights: Pointer, row: int, error: int, errors: int, index: int
) -> None:
    """Take one step of w += μ·Σ e·x' − μ·α·w, at the sample `index` of the tick.

    The sum runs over `errors` microphones from `error` on, and as many filtered references from
    `row` on.
    """
    mask, leak, step = floats(engine.tap_mask, 0), splat(-node.leak), step_size(node, index)
    e = error_level_row(engine, error)
    for tap in range(0, engine.taps, GROUP):
        g0 = g1 = g2 = g3 = splat(0)
        for m in range(errors):
            x, size = filtered_window(engine, row + m, index), splat(step * e[m * TICK + index])
            g0 = fma(size, load(x, tap), g0)
            g1 = fma(size, load(x, tap + LANES), g1)
            g2 = fma(size, load(x, tap + 2 * LANES), g2)
            g3 = fma(size, load(x, tap + 3 * LANES), g3)
        for lane, gradient in enumerate((g0, g1, g2, g3)):
            at = tap + lane * LANES
            w = load(weights, at)
            store(weights, at, w + fma(leak, w, gradient * load(mask, at)))

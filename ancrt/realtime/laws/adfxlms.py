"""Augmented diffusion FxLMS on a ring (Li et al., IEEE/ACM TASLP 31, 2023).

Node k holds a copy of the filter of each node in its neighbourhood, and adapts them all with its
own error. Each copy then becomes the mean of the copies that k's neighbours hold of that filter.
"""

import numpy as np

from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record, floats
from ancrt.realtime.compiled.vectors import LANES, load, splat, store
from ancrt.realtime.laws.parts import Law, descend, respond, weights_of
from ancrt.realtime.state.records import engine_at, node_at

OWN, NEXT, PREVIOUS = range(3)


def build(secondary: np.ndarray, node_references: np.ndarray, _weights: np.ndarray) -> Law:
    """Give each node a filtered reference for each of its copies, up to three."""
    nodes = len(node_references)
    copies = min(nodes, 3)
    shifts = (0, 1, -1)[:copies]
    coupling = sum(np.roll(np.eye(nodes), shift, axis=1) for shift in shifts) / copies
    node = np.repeat(np.arange(nodes), copies)
    owner = (node + np.tile(shifts, nodes)) % nodes
    routes = np.stack([np.arange(len(node)), node_references[owner]], axis=1)
    return Law(secondary[node, owner], routes, np.asarray(coupling), copies)


@inlined
def _neighbour(engine: Record, node: int, copy: int) -> int:
    """Return the node whose filter this `copy` at `node` is a copy of."""
    return (node + (engine.nodes - 1 if copy == PREVIOUS else copy)) % engine.nodes


def step(address: int, first: int, count: int) -> None:
    """Adapt all copies, combine them and write y, a sample at a time."""
    engine = engine_at(address, 0)
    copies = engine.filters_per_node
    for i in range(first, first + count):
        for k in range(engine.nodes):
            for copy in range(copies):
                owner = node_at(engine.node_table, _neighbour(engine, k, copy))
                descend(engine, owner, weights_of(engine, k, copy), k * copies + copy, k, 1, i)
        for k in range(engine.nodes):
            if copies > 1:
                _combine(engine, k)
            reference = node_at(engine.node_table, k).reference
            floats(engine.control, k * TICK)[i] = respond(
                engine, weights_of(engine, k, OWN), reference, i
            )


@kernel
def _combine(engine: Record, owner: int) -> None:
    """Average the copies of one filter. Its two outer holders are neighbours only in a triangle."""
    pair = engine.nodes == 2
    own = weights_of(engine, owner, OWN)
    before = weights_of(engine, _neighbour(engine, owner, PREVIOUS), NEXT)
    after = before if pair else weights_of(engine, _neighbour(engine, owner, NEXT), PREVIOUS)
    for tap in range(0, engine.taps, LANES):
        a, b, c = load(own, tap), load(before, tap), load(after, tap)
        # Written as corrections to one copy, as rounding 1/3 would otherwise act as a leak.
        to_b, to_c = (b - a) * splat(0.5), (c - a) * splat(0.5)
        mean = a + (to_b if pair else (to_b + to_c) * splat(2 / 3))
        store(own, tap, mean)
        store(before, tap, mean if engine.nodes == 3 else a + to_b)
        store(after, tap, mean if engine.nodes == 3 else a + to_c)

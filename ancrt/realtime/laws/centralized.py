"""Centralized FxLMS: a filter from every reference to every loudspeaker.

Each is adapted to every error, and to every monitor by its weight.
"""

import numpy as np

from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import Record, floats
from ancrt.realtime.laws.parts import Law, descend, respond, weights_of
from ancrt.realtime.state.records import engine_at, node_at


def build(secondary: np.ndarray, node_references: np.ndarray, weights: np.ndarray) -> Law:
    """Filter every reference by the path from every loudspeaker to every microphone that counts."""
    nodes, references = len(node_references), int(node_references.max()) + 1
    # Monitors that only watch, and come after all that count, cost nothing.
    errors = max(nodes, len(np.trim_zeros(weights, "b")))
    k, j, m = np.indices((nodes, references, errors)).reshape(3, -1)
    routes = np.stack([m * nodes + k, (node_references[k] + j) % references], axis=1)
    coupling = np.outer(weights[:errors], np.ones(nodes))
    return Law(secondary[:errors] * coupling[..., None], routes, coupling, references, references)


@inlined
def _reference_of(engine: Record, node: int, index: int) -> int:
    """Return the reference of a node's filter `index`. Its own reference comes first."""
    return (node_at(engine.node_table, node).reference + index) % engine.references


def step(address: int, first: int, count: int) -> None:
    """Adapt each node's filters to all the errors, and write the sum of their outputs as y."""
    engine = engine_at(address, 0)
    for k in range(engine.nodes):
        node, y = node_at(engine.node_table, k), floats(engine.control, k * TICK)
        for i in range(first, first + count):
            y[i] = 0
        for j in range(engine.references):
            weights, row = weights_of(engine, k, j), (k * engine.references + j) * engine.law_errors
            for i in range(first, first + count):
                descend(engine, node, weights, row, 0, engine.law_errors, i)
                y[i] += respond(engine, weights, _reference_of(engine, k, j), i)

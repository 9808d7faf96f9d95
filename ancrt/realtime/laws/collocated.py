"""Collocated FxLMS: each node filters its own reference, and adapts to every error."""

import numpy as np

from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.memory import floats
from ancrt.realtime.laws.parts import Law, descend, respond, weights_of
from ancrt.realtime.state.records import engine_at, node_at


def build(secondary: np.ndarray, node_references: np.ndarray, _weights: np.ndarray) -> Law:
    """Filter each node's reference by the paths from its loudspeaker to all the errors."""
    nodes = len(node_references)
    routes = [(m * nodes + k, node_references[k]) for k in range(nodes) for m in range(nodes)]
    return Law(secondary[:nodes], np.array(routes), np.ones((nodes, nodes)))


def step(address: int, first: int, count: int) -> None:
    """Adapt each node's filter to all the errors, and write y."""
    engine = engine_at(address, 0)
    for k in range(engine.nodes):
        node, weights = node_at(engine.node_table, k), weights_of(engine, k, 0)
        y = floats(engine.control, k * TICK)
        for i in range(first, first + count):
            descend(engine, node, weights, k * engine.nodes, 0, engine.nodes, i)
            y[i] = respond(engine, weights, node.reference, i)

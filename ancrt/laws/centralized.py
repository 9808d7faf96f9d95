"""Centralized FxLMS: a filter from every reference to every loudspeaker, adapted to every error."""

import numpy as np

from ancrt.compiled.filters import TICK
from ancrt.compiled.jit import inlined
from ancrt.compiled.memory import Record, floats
from ancrt.laws.parts import Law, descend, filter_reference, respond, weights_of
from ancrt.state.records import engine_at, node_at


def build(secondary: np.ndarray, node_references: np.ndarray) -> Law:
    nodes, references = len(node_references), int(node_references.max()) + 1
    rows, coupling = nodes * references * nodes, np.ones((nodes, nodes))
    return Law(filter_references, step, secondary, rows, coupling, references, references)


@inlined
def _reference_of(engine: Record, node: int, index: int) -> int:
    """A node's own reference comes first."""
    return (node_at(engine.node_table, node).reference + index) % engine.references


def filter_references(address: int) -> None:
    engine = engine_at(address, 0)
    nodes = engine.nodes
    for k in range(nodes):
        for j in range(engine.references):
            row = (k * engine.references + j) * nodes
            for m in range(nodes):
                filter_reference(engine, row + m, m * nodes + k, _reference_of(engine, k, j))


def step(address: int, first: int, count: int) -> None:
    engine = engine_at(address, 0)
    for k in range(engine.nodes):
        node, y = node_at(engine.node_table, k), floats(engine.control, k * TICK)
        for i in range(first, first + count):
            y[i] = 0
        for j in range(engine.references):
            weights, row = weights_of(engine, k, j), (k * engine.references + j) * engine.nodes
            for i in range(first, first + count):
                descend(engine, node, weights, row, 0, engine.nodes, i)
                y[i] += respond(engine, weights, _reference_of(engine, k, j), i)

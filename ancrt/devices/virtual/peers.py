"""The virtual rig's peers: further engines in its room, with which it shares nothing but sound."""

from dataclasses import replace
from typing import Any

import numpy as np

from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Layout, Model
from ancrt.realtime.engine.orders import Center, NodeOrders, Orders, OrderTaker
from calibration.dsp.paths import audible_length

ALGORITHM = "sb-wcfxlms"
TAPS = 512


def with_peers(layout: Layout, peers: int) -> Layout:
    """Return the layout of the whole room. The peers come after the rig's nodes.

    They listen to the rig's reference microphones in turn, and have inputs of their own.
    """
    first, nodes = layout.input_channels, layout.nodes
    return replace(
        layout,
        error_channels=(*layout.error_channels, *range(first, first + peers)),
        speaker_channels=tuple(range(nodes + peers)),
        node_references=tuple(layout.node_references[k % nodes] for k in range(nodes + peers)),
    )


class Peer:
    """A group of the room's nodes, which runs SB-WCFxLMS from zero under a guard of its own.

    It knows its own paths exactly. It has no supervisor, so after a trip it stays silent.
    """

    def __init__(self, room: Layout, nodes: range, rate: float) -> None:
        used = list(dict.fromkeys(room.node_references[k] for k in nodes))
        self.nodes, self.rows = nodes, [*used, *(room.references + k for k in nodes)]
        """Its nodes among the room's, and its inputs among the room's rows."""
        layout = Layout(
            tuple(range(len(used))),
            tuple(range(len(used), len(self.rows))),
            tuple(range(len(nodes))),
            tuple(used.index(room.node_references[k]) for k in nodes),
            TAPS,
            output_limit=room.output_limit,
        )
        self.engine, self._crowding = Engine(layout, rate), room.nodes / len(nodes)
        self._taker = OrderTaker(self.engine, leased=False)
        self._orders = Orders(nodes=(NodeOrders(),) * len(nodes))

    @property
    def is_started(self) -> bool:
        return bool(self._orders.run)

    @property
    def cuts(self) -> int:
        return int(self.engine.read().engine["guard"]["trials"])

    def calibrate(self, paths: np.ndarray, delay: int) -> None:
        """Take its own part of the room's `paths`, which are (rows, all the nodes, taps)."""
        own = paths[np.ix_(self.rows, self.nodes)]
        own = own[..., : audible_length(np.square(own).sum(axis=(0, 1)))]
        leakage, secondary = np.split(own, [self.engine.layout.references])
        self.engine.load(Model(ALGORITHM, secondary, delay, leakage, crowding=self._crowding))

    def start(self) -> None:
        number, zero = self._orders.generation + 1, np.zeros((len(self.nodes), TAPS))
        self._order(run=number, center=Center(zero, trained=False), center_number=number)

    def stop(self) -> None:
        self._order(run=0)

    def _order(self, **changes: Any) -> None:
        self._orders = replace(self._orders, generation=self._orders.generation + 1, **changes)
        self._taker.take(self._orders)

"""Everything that is wanted of an engine, as one value. Importing this compiles nothing.

The supervisor sends whole orders until the engine echoes their generation, so nothing depends on
any one message arriving.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ancrt.realtime.codes import AUTO, Command
from calibration.library.library import Library

if TYPE_CHECKING:
    from ancrt.realtime.engine.engine import Engine

LEASE_SECONDS = 3.0
"""An engine sounds on for this long without hearing from its supervisor."""
GUARD_REQUESTS = (
    Command.PARDON,
    Command.CAUTION,
    Command.EXCUSE,
    Command.TRIAL,
    Command.ACCUSE,
    Command.REJECT,
)
_COMMANDS_PER_NODE, _OTHER_COMMANDS = 4, 10 + len(GUARD_REQUESTS)


@dataclass(frozen=True)
class NodeOrders:
    """What is wanted of one node. `period` is T, in seconds."""

    mu: float = AUTO
    alpha: float = AUTO
    period: float = 1.0
    muted: bool = False
    mu_number: int = 0
    alpha_number: int = 0
    """Each counts how often the value was set. Setting it again applies it to the present level."""


@dataclass(frozen=True, eq=False)
class Center:
    """Center points, (K, taps) or (K, J, taps), with the paper's sign."""

    filters: np.ndarray
    trained: bool
    """They were made for the present noise, as zero can be."""
    handover: bool = False
    """They are one of a series, so the nodes take them without starting afresh."""
    aims: np.ndarray | None = None
    """(K, any taps): for each node, the filter from its reference to the residual that these
    center points intend at its error microphone. Without them, the nodes aim at silence."""
    library: Library | None = None
    """Entries among which each node picks. `filters` are then for a noise that fits none."""


@dataclass(frozen=True, eq=False)
class Probe:
    """A sound for consecutive loudspeakers, (loudspeakers, samples)."""

    samples: np.ndarray
    first_node: int = 0
    guarded: bool = False
    """It is meant to be quiet. The guard watches it as it does control, and a trial ends it."""


@dataclass(frozen=True)
class Orders:
    """Everything that is wanted of an engine.

    `run`, `center_number` and `probe_number` are the generations in which those were new.

    A run that the guard has ended stays ended, until orders come with a newer `run`.
    """

    generation: int = 0
    nodes: tuple[NodeOrders, ...] = ()
    run: int = 0
    """0 while control is off."""
    requests: Counter[Command] = field(default_factory=Counter)
    """How often each of `GUARD_REQUESTS` has been made. One is carried out as its count rises."""
    bypassed: bool = False
    frozen: bool = False
    center: Center | None = None
    center_number: int = 0
    probe: Probe | None = None
    probe_number: int = 0
    following: bool = False
    """A trainer hands over center points while control runs."""
    hears_virtual: bool = False
    """Microphones may stand at the virtual monitors, so their inputs are read."""


class OrderTaker:
    """Turns orders into the commands that an engine still lacks."""

    def __init__(self, engine: "Engine", leased: bool = True) -> None:
        """With `leased` false the engine's sound needs no lease, which suits a simulation."""
        self._engine, self._taken, self._leased = engine, Orders(), leased

    def take(self, orders: Orders) -> None:
        """Send the commands that newer orders call for.

        Orders that do not fit into the ring are left for next time, but silence never waits.
        """
        engine, old = self._engine, self._taken
        if orders.generation <= old.generation:
            return
        if engine.free_command_slots < _OTHER_COMMANDS + _COMMANDS_PER_NODE * len(orders.nodes):
            if old.run not in (0, orders.run) or old.probe_number not in (0, orders.probe_number):
                engine.lease(0)
            return
        self._taken = orders
        self.renew_lease(orders.generation)
        if old.run and not orders.run:
            engine.send(Command.STOP)
        self._tune(orders, old)
        if orders.center and orders.center_number != old.center_number:
            center = orders.center
            engine.recenter(
                center.filters, center.trained, center.handover, center.aims, center.library
            )
        if orders.probe_number != old.probe_number:
            if orders.probe:
                engine.play(orders.probe.samples, orders.probe.first_node, orders.probe.guarded)
            else:
                engine.send(Command.END_PROBE)
        for request in GUARD_REQUESTS:
            if orders.requests[request] > old.requests[request]:
                engine.send(request)
        if orders.run not in (0, old.run):
            engine.send(Command.START)
        engine.send(Command.GENERATION, value=orders.generation)

    def renew_lease(self, generation: int) -> None:
        """Allow more sound, if the engine has been given the orders of this generation."""
        if self._leased and generation == self._taken.generation:
            self._engine.lease(LEASE_SECONDS)

    def _tune(self, orders: Orders, old: Orders) -> None:
        """Send the settings that differ from those of the old orders."""
        engine = self._engine
        for k, node in enumerate(orders.nodes):
            before = old.nodes[k] if old.nodes else None
            if not before or (node.mu, node.mu_number) != (before.mu, before.mu_number):
                engine.send(Command.MU, k, node.mu)
            if not before or (node.alpha, node.alpha_number) != (before.alpha, before.alpha_number):
                engine.send(Command.ALPHA, k, node.alpha)
            if not before or node.period != before.period:
                engine.send(Command.PERIOD, k, node.period)
            if not before or node.muted != before.muted:
                engine.send(Command.MUTE, k, node.muted)
        if orders.following != old.following:
            engine.send(Command.FOLLOW, value=orders.following)
        if orders.hears_virtual != old.hears_virtual:
            engine.send(Command.HEAR_VIRTUAL, value=orders.hears_virtual)
        if orders.frozen != old.frozen:
            engine.send(Command.FREEZE, value=orders.frozen)
        if orders.bypassed != old.bypassed:
            engine.send(Command.BYPASS, value=orders.bypassed)

"""The plain data that goes to an engine and comes back. Importing this compiles nothing."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from ancrt.realtime.engine.rows import Rows


@dataclass(frozen=True)
class Layout:
    """What is fixed while a stream is open. Channels and indices count from 0."""

    reference_channels: tuple[int, ...]
    error_channels: tuple[int, ...]
    speaker_channels: tuple[int, ...]
    node_references: tuple[int, ...]
    """For each node, an index into `reference_channels`."""
    taps: int = 512
    """The longest control filters that a model may ask for."""
    _: KW_ONLY
    output_limit: float = 0.5
    monitor_channels: tuple[int, ...] = ()
    virtual_monitors: tuple[int, ...] = ()
    """Those of the monitors that are read only when ordered. One that the card lacks is at −1."""
    card_channels: tuple[int, int] = (0, 0)
    """The inputs and outputs that the card was opened with, if more than the rig uses."""

    @property
    def rows(self) -> Rows:
        return Rows(self.references, self.nodes, len(self.monitor_channels), len(self.internal))

    @property
    def internal(self) -> tuple[int, ...]:
        """The nodes whose error microphone is a reference too. Those references come last."""
        errors = self.error_channels
        return tuple(errors.index(one) for one in self.reference_channels if one in errors)

    @property
    def used_inputs(self) -> tuple[int, ...]:
        """The channel of each of `rows.inputs`."""
        return self.reference_channels + self.error_channels + self.monitor_channels

    def within(self, inputs: int) -> "Layout":
        """Return the layout for a card with so many inputs, without virtual monitors past those."""
        channels = tuple(
            -1 if channel >= inputs and index in self.virtual_monitors else channel
            for index, channel in enumerate(self.monitor_channels)
        )
        return replace(self, monitor_channels=channels)

    @property
    def nodes(self) -> int:
        return len(self.error_channels)

    @property
    def references(self) -> int:
        return len(self.reference_channels)

    @property
    def input_channels(self) -> int:
        return max(max(self.used_inputs) + 1, self.card_channels[0])

    @property
    def output_channels(self) -> int:
        return max(max(self.speaker_channels) + 1, self.card_channels[1])


@dataclass(frozen=True)
class Model:
    """A control law and the paths that it works from."""

    algorithm: str
    secondary: np.ndarray
    """(M, K, model taps). The first K rows are the errors, and any further ones the monitors."""
    delay: int
    leakage: np.ndarray | None = None
    """(J, K, any number of taps), after the same delay."""
    strict: bool = False
    low_hz: float = 0.0
    """The corner of the high-pass that keeps rumble out of levels and adaptation; 0 for none."""
    hum_hz: tuple[tuple[float, ...], ...] = ()
    """For each of `Layout.rows.inputs`, the mains lines in its wiring. `strict` cleans nothing."""
    weights: np.ndarray | None = None
    """(M,): how much each microphone's power counts for a law that hears them all; 1 if None."""
    taps: int | None = None
    """The length of the control filters, if it is not the layout's."""
    crowding: float = 1.0
    """How many times as many nodes play in the room as the paths couple with one another."""


@dataclass(frozen=True)
class Telemetry:
    """What has happened since the last reading."""

    clock: int
    """The clock at the first sample of `signals`."""
    signals: np.ndarray
    """(rows, samples), in the order of `Layout.rows`."""
    cleaned: np.ndarray
    """The same without hum and without references that are left out, and after the high-pass.

    The outputs have been through the high-pass too, so they still explain the microphones.
    """
    notices: np.ndarray
    lost_samples: int
    engine: np.ndarray
    nodes: np.ndarray
    references: np.ndarray
    inputs: np.ndarray
    watched: np.ndarray
    """This and the four before it are copies of the records in `ancrt.realtime.state`."""

    @property
    def is_disturbed(self) -> bool:
        """Whether the guard heard somebody else's sound during these signals, or just before."""
        return bool(self.engine["guard"]["foreign_until"] > self.clock)

"""The plain data that goes to an engine and comes back. Importing this compiles nothing."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layout:
    """What is fixed while a stream is open. Channels and indices count from 0."""

    reference_channels: tuple[int, ...]
    error_channels: tuple[int, ...]
    speaker_channels: tuple[int, ...]
    node_references: tuple[int, ...]
    """For each node, an index into `reference_channels`."""
    taps: int = 512
    model_taps: int = 256
    output_limit: float = 0.5

    @property
    def nodes(self) -> int:
        return len(self.error_channels)

    @property
    def references(self) -> int:
        return len(self.reference_channels)

    @property
    def input_channels(self) -> int:
        return max(self.reference_channels + self.error_channels) + 1

    @property
    def output_channels(self) -> int:
        return max(self.speaker_channels) + 1


@dataclass(frozen=True)
class Model:
    """A control law and the paths that it works from."""

    algorithm: str
    secondary: np.ndarray
    """(K, K, model taps)."""
    delay: int
    leakage: np.ndarray | None = None
    """(J, K, model taps)."""
    strict: bool = False


@dataclass(frozen=True)
class Telemetry:
    """What has happened since the last reading."""

    clock: int
    """Of the first sample of `signals`."""
    signals: np.ndarray
    """(J + 2K, samples): references, errors and drives."""
    notices: np.ndarray
    lost_samples: int
    settled: bool
    """Every command sent before this reading has been carried out."""
    engine: np.ndarray
    nodes: np.ndarray
    references: np.ndarray
    inputs: np.ndarray
    """Copies of the records in `ancrt.engine.state`."""

"""What a calibration holds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Severity = Literal["warning", "failure"]


@dataclass(frozen=True)
class Finding:
    """Something wrong with a rig. `node` counts from 1, and is None for the whole rig."""

    kind: str
    severity: Severity
    node: int | None
    message: str


@dataclass(frozen=True, eq=False)
class Calibration:
    """The paths from every loudspeaker to every microphone, as measured: sound adds.

    K is the number of nodes, J of distinct references, L of taps and F of frequencies.
    """

    sample_rate: float
    delay: int
    """Whole samples before tap 0."""
    secondary: np.ndarray
    """(K error microphones, K loudspeakers, L)."""
    leakage: np.ndarray
    """(J references, K loudspeakers, L), zero where none stood out from the noise."""
    fit_db: np.ndarray
    """(K + J, K): what the model leaves of held-out samples, errors first. Lower is better."""
    snr_db: np.ndarray
    """(K + J, K): the probe against the background at each microphone."""
    coherence: np.ndarray
    """(K + J, K, F), from 0 Hz to half the sample rate."""
    uncertainty: np.ndarray
    """(K loudspeakers, F): the models' expected squared error, summed over error microphones."""
    routing: np.ndarray
    """(K, 3): each node's reference, error and loudspeaker channel, from 1."""
    device: str = ""
    """The device's name; empty for imported paths, which were measured elsewhere."""
    device_rate: float = 0.0
    findings: tuple[Finding, ...] = ()

    @property
    def nodes(self) -> int:
        return len(self.secondary)

    @property
    def round_trip_ms(self) -> float:
        """From an output to its node's error input, at the median of the strongest arrivals."""
        own = np.abs(np.diagonal(self.secondary))
        return 1000 * (self.delay + float(np.median(own.argmax(axis=0)))) / self.sample_rate

    @property
    def usable(self) -> bool:
        return all(finding.severity != "failure" for finding in self.findings)

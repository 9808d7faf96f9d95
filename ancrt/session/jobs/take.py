"""A stretch of a rig's signals, as a job records it."""

from dataclasses import dataclass

import numpy as np

from ancrt.realtime.engine.messages import Telemetry
from ancrt.realtime.engine.rows import Rows


@dataclass(frozen=True)
class Take:
    """Signals without a gap, each (channels, samples). Hum and rumble are still in them."""

    references: np.ndarray
    """Those that are microphones. An internal reference is made from `errors` and `drives`."""
    errors: np.ndarray
    monitors: np.ndarray
    drives: np.ndarray
    dropout: bool
    """There was one meanwhile, by a flag or by the clock. That need not mean anything was lost."""
    clipped: np.ndarray
    """For the errors, the references and then the monitors, whether the input clipped."""

    @property
    def microphones(self) -> np.ndarray:
        """The errors and then the monitors, as in `Rows`."""
        return np.vstack([self.errors, self.monitors])

    @property
    def inputs(self) -> np.ndarray:
        """The references and then the `microphones`, as `input_channels` has them."""
        return np.vstack([self.references, self.errors, self.monitors])

    @classmethod
    def of(cls, signals: np.ndarray, before: Telemetry, after: Telemetry, rows: Rows) -> "Take":
        clipped = after.inputs["clipped_samples"] > before.inputs["clipped_samples"]
        return cls(
            signals[rows.reference_microphones],
            signals[rows.errors],
            signals[rows.monitors],
            signals[rows.outputs],
            dropouts(after) > dropouts(before),
            np.r_[
                clipped[rows.errors], clipped[rows.reference_microphones], clipped[rows.monitors]
            ],
        )


def dropouts(reading: Telemetry) -> int:
    """Count the dropouts that the device flagged, and those that only the clock showed."""
    card = reading.engine["card"]
    return int(card["dropouts"] + card["unflagged_dropouts"])

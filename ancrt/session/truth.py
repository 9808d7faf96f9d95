"""What a virtual rig itself heard, to hold the estimates against."""

from dataclasses import dataclass

import numpy as np

from ancrt.devices.backends.host import Host
from ancrt.session.supervisor.link import Link

LATE_SECONDS = 2.0
"""The latest second stands for this much of the time after it, until the next is known."""


@dataclass(frozen=True, eq=False)
class Truth:
    ends: np.ndarray
    """When each of the latest seconds ended, in seconds since the stream opened."""
    levels_db: np.ndarray
    """(seconds, errors and then monitors): the residual against the disturbance."""

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the levels of the second in which each time lies, with NaN where there is none."""
        seconds = np.searchsorted(self.ends, times).clip(max=len(self.ends) - 1)
        known = (times > self.ends[0] - 1) & (times <= self.ends[-1] + LATE_SECONDS)
        return np.where(known[:, None], self.levels_db[seconds], np.nan)


def latest_truth(link: Link, seconds: int) -> Truth | None:
    """Return up to so many of the latest whole seconds, or None if there has not been one."""
    errors, monitors = link.process.call(Host.true_levels, -seconds, urgent=True)
    # The room may have been between the two, in a second that has just ended.
    levels_db = np.array([np.r_[both] for both in zip(errors, monitors, strict=False)])
    last = link.latest.clock // link.stream.sample_rate
    return Truth(last - np.arange(len(levels_db))[::-1], levels_db) if len(levels_db) else None

"""Where people listen, and whether the level there is known. Monitors count from 0."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal, Self

import numpy as np

from ancrt.rig.rig import Rig
from ancrt.session.meters.levels import Meters
from ancrt.session.paths import (
    ears_are_outdated,
    monitor_paths_for,
    monitor_rows,
    resting_loudspeakers,
    untaught_monitors,
)
from ancrt.session.status import Status
from calibration.forecast.forecast import Forecast
from calibration.result import Calibration

DOUBT_SECONDS = 1.5
"""An estimate stays withdrawn for this long, so that it does not flicker with a voice."""


class Doubt(Enum):
    """What is wrong at the virtual monitors. With all but the last, their level is unknown."""

    UNTAUGHT = "The noise at the ears has not been learnt yet."
    ROOM_CHANGED = "The room has changed since the paths to the ears were measured."
    OTHER_NOISE = "This is not the noise that was taught, and its new part is left alone."
    SPEAKER_RESTS = "A loudspeaker rests, as its paths to the ears are unknown."


@dataclass(frozen=True)
class Listeners:
    """The microphones whose level matters most. Levels are their means, in dB, or else NaN."""

    rows: list[int]
    """Their places among the errors and then the monitors."""
    place: Literal["ears", "monitors", "errors"]
    """The ears are virtual monitors, and the monitors real ones."""

    @classmethod
    def of(cls, rig: Rig, calibration: Calibration | None) -> Self:
        rows = listening_rows(rig, calibration)
        if rig.virtual_monitors:
            return cls(rows, "ears")
        return cls(rows, "errors" if rows[0] < len(rig.nodes) else "monitors")

    def mean_db(self, levels_db: np.ndarray) -> np.ndarray:
        """Take levels whose last axis has every microphone."""
        return levels_db[..., self.rows].mean(axis=-1)

    def level_db(self, status: Status) -> float:
        tables = status.nodes, status.monitors
        return float(self.mean_db(np.array([one.reduction_db for part in tables for one in part])))


def listening_rows(rig: Rig, calibration: Calibration | None) -> list[int]:
    """Return the microphones whose level matters most, among the errors and then the monitors.

    These are the virtual monitors, or else the monitors that were calibrated, or else the errors.
    """
    virtual, nodes = rig.virtual_monitors, len(rig.nodes)
    rows = monitor_rows(calibration, rig) if calibration else range(len(rig.monitors))
    measured = [index for index, row in enumerate(rows) if row is not None]
    monitors = [index for index in virtual if rig.monitors[index].weight] or virtual or measured
    return [nodes + index for index in monitors] or list(range(nodes))


def forecast_db(forecast: Forecast, rig: Rig, calibration: Calibration | None) -> float:
    """Return the mean of a forecast over the `listening_rows`."""
    levels_db = np.r_[forecast.node_db, forecast.monitor_db]
    return float(levels_db[listening_rows(rig, calibration)].mean())


def lesson_counts(calibration: Calibration, rig: Rig) -> dict[int, int]:
    """Return how many noises each virtual monitor knows. One that lacks its paths knows none."""
    rows, paths = monitor_rows(calibration, rig), monitor_paths_for(calibration, rig)
    taught = calibration.lessons.monitors.tolist()
    return {one: taught.count(rows[one]) if paths[one].any() else 0 for one in rig.virtual_monitors}


def doubt_at_the_ears(rig: Rig, calibration: Calibration, meters: Meters | None) -> Doubt | None:
    """Without `meters`, only the calibration is judged, and not the present noise."""
    if not rig.virtual_monitors:
        return None
    rows = listening_rows(rig, calibration)
    ears = [row - len(rig.nodes) for row in rows]
    if {*ears} & {*untaught_monitors(calibration, rig)}:
        return Doubt.UNTAUGHT
    if ears_are_outdated(calibration):
        return Doubt.ROOM_CHANGED
    if meters and np.isnan(meters.timeline.history(DOUBT_SECONDS).reduction_db[:, rows]).any():
        return Doubt.OTHER_NOISE
    if resting_loudspeakers(calibration, rig, ears):
        return Doubt.SPEAKER_RESTS
    return None

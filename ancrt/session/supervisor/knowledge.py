"""What jobs find out about a rig and its noise, and hand to the supervisor."""

from dataclasses import dataclass

import numpy as np

from ancrt.session.faults import Fault
from ancrt.session.remarks import Remark
from calibration.forecast.forecast import Forecast
from calibration.result import Calibration


@dataclass(frozen=True)
class Check:
    calibration: Calibration
    """It is corrected for what has changed a little. If nothing has, it is the very one checked."""
    shift_ms: float
    faults: tuple[Fault, ...]
    deaf: frozenset[int]
    """Nodes, from 0, whose error microphone cannot be believed."""
    notes: tuple[Remark, ...] = ()
    """A remark for each correction but that of the delay."""
    suspects: tuple[int, ...] = ()
    """Loudspeakers, from 0, whose paths are no longer those that were measured."""


@dataclass(frozen=True, eq=False)
class Heard:
    """The noise, as it would have been with the loudspeakers silent."""

    references: np.ndarray
    """(J, samples)."""
    disturbance: np.ndarray
    """(M, samples): at the errors, and then at the monitors."""
    clock: int
    """The engine's, at the end."""
    drives: np.ndarray | None = None
    """(K, samples): what the loudspeakers played meanwhile, if a trainer was at work."""
    unknown_powers: np.ndarray | None = None
    taught_share: float = 1.0
    """These two are as in a `Problem`."""


@dataclass(frozen=True)
class TrainedFor:
    """The settings that a training depends on."""

    all_references: bool
    uncentered_algorithm: str | None
    """The algorithm, if it has no center point and so starts from zero."""


@dataclass(frozen=True, eq=False)
class Training:
    heard: Heard
    center: np.ndarray
    forecast: Forecast
    settings: TrainedFor
    aims: np.ndarray | None = None

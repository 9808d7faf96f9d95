"""Letting the trainer rest while nothing changes."""

import numpy as np

from calibration.dsp.spectra import decibels

RESTING_HOPS = 30
"""A trainer at rest solves once in this many hops."""
STEADY_SECONDS, STEADY_DB = 3.0, 0.7
"""It rests once the levels of two such stretches in a row are this close."""
RISE_DB, FALL_DB = 1.0, 2.0
PATIENCE = 0.8
"""It wakes once a level has strayed beyond those two by this many decibel-seconds."""


class Pace:
    """It follows the level of the noise and of what is left of it.

    Rest that costs reduction raises the second, and so ends itself.
    """

    def __init__(self) -> None:
        self.resting = False
        self._usual_db: np.ndarray | None = None
        self._sum_db, self._seconds = np.zeros(2), 0.0
        self._strayed = np.zeros((2, 2))

    def notice(self, powers: np.ndarray, seconds: float) -> None:
        """Take the power of the references and of the microphones, (2,), over this long."""
        levels_db = decibels(powers)
        if self.resting:
            change_db = levels_db - self._usual_db
            beyond_db = np.array([change_db - RISE_DB, -change_db - FALL_DB])
            self._strayed = np.maximum(self._strayed + beyond_db * seconds, 0)
            if self._strayed.max() > PATIENCE:
                self.resting, self._usual_db, self._strayed = False, None, 0 * self._strayed
            return
        self._sum_db, self._seconds = self._sum_db + levels_db * seconds, self._seconds + seconds
        if self._seconds >= STEADY_SECONDS:
            before_db, self._usual_db = self._usual_db, self._sum_db / self._seconds
            self._sum_db, self._seconds = np.zeros(2), 0.0
            if before_db is not None:
                self.resting = bool(np.abs(self._usual_db - before_db).max() < STEADY_DB)

"""The schedule of probes: why the paths should be checked while control goes on, and when.

A reason waits until enough time has passed since the last probe. Each probe that finds nothing
doubles that time, so a room that keeps giving reasons is seldom probed. The probe after a trip is
not scheduled, as control is off until it has been played.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto


class Reason(Enum):
    CHANGED_LEVELS = auto()
    """The errors or the outputs have changed as they would if a path had."""
    STRIKE = auto()
    """The guard has clearly blamed control, though not often enough to trip."""
    WINDUP = auto()
    """The trainer drives a loudspeaker ever harder, to no effect."""
    MISSING_EARS = auto()
    """A change of the room has cost paths to the ears. No level shows when it has been put back."""


FIRST_WAIT_SECONDS = 4.0
EARS_WAIT_SECONDS = 60.0
"""This wait does not grow, as the listener has less quiet until the ears' paths are back."""
MOST_DOUBLINGS = 6


@dataclass(frozen=True)
class Schedule:
    """Its times count the seconds under control since Start."""

    probed_seconds: float = 0.0
    reasons: frozenset[Reason] = frozenset()
    fruitless: int = 0
    """The probes since control last started or resumed."""

    def wanting(self, reason: Reason) -> "Schedule":
        return replace(self, reasons=self.reasons | {reason})

    def is_due(self, seconds: float) -> bool:
        wait = FIRST_WAIT_SECONDS * 2 ** min(self.fruitless, MOST_DOUBLINGS)
        if Reason.MISSING_EARS in self.reasons:
            wait = min(wait, EARS_WAIT_SECONDS) if self._has_cause else EARS_WAIT_SECONDS
        return bool(self.reasons) and seconds - self.probed_seconds >= wait

    def after_probe(self, seconds: float) -> "Schedule":
        return Schedule(seconds, frozenset(), self.fruitless + self._has_cause)

    @property
    def _has_cause(self) -> bool:
        """Something has happened, beyond the ears' paths still being missing."""
        return bool(self.reasons - {Reason.MISSING_EARS})

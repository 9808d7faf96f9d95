"""All that a session says but its faults: what can happen, and the words for it.

Code that has to know what happened looks at a remark's `topic`, and never at its text.
"""

from dataclasses import dataclass
from enum import Enum, unique

from ancrt.rig import centering


@unique
class Topic(Enum):
    """Each has its kind in the list of events, and its words. A "note" is also told to the user."""

    STARTED = "start", "Control started"
    RESUMED = "start", "Control resumed"
    STOPPED = "stop", "Stopped"
    CUT = "cut", "The guard cut control to check it, at {:+z.0f} dB against control off"

    CENTER_UPDATED = "center", "Center point updated"
    ROLLED_BACK = "rollback", "Drifting: rolled back, and raised α"
    CREEPING = "rollback", "Drifting slowly: raised α"
    RETREATED = "rollback", "No quieter than without control: stepped back, and raised α"
    REARMED = "rearm", "The noise changed: re-armed"
    PICKED = "pick", "Picked {}"
    NOTHING_FITS = "pick", "No entry fits"

    SET = "tuning", "{}"
    MUTED = "tuning", "Muted"
    UNMUTED = "tuning", "Unmuted"
    FROZEN = "tuning", "Adaptation frozen"
    UNFROZEN = "tuning", "Adaptation resumed"
    BYPASSED = "tuning", "Control off"
    UNBYPASSED = "tuning", "Control on"
    RESET = "tuning", "Filters reset"
    RETRAINED = "tuning", "Center points retrained"
    LOADED = "tuning", "Center points loaded"

    FINDING = "note", "{}"
    MEASURING = "note", "Measuring the paths of {} again, with a quiet probe"
    RECORDING_GAP = "note", "{:.2f} s are missing here, as the computer was too busy."
    NOT_CHECKED = "note", "The rig could not be checked, and control goes on. {}"
    NOTHING_LEARNT = "note", centering.NOTHING_LEARNT
    TRAINING_FAILED = "note", centering.TRAINING_FAILED
    OUTDATED_FILTERS = "note", "The noise has changed, so the filters start afresh."
    PEERS = (
        "note",
        "This rig cannot tell its peers' sound from the noise, so its estimate counts only what "
        "its own nodes take off the sound that reaches them.",
    )
    LOUDER_BESIDE_PEERS = (
        "note",
        "It got louder here, though this rig's paths are right, so control goes on more "
        "cautiously. If this repeats, look at what its peers report.",
    )
    UNTAUGHT_NOISE = (
        "note",
        "The noise is no longer the one that the virtual monitors were taught. The new part is "
        "left alone, and their level is unknown meanwhile. To cancel it too, put the microphones "
        "back and teach them this noise.",
    )
    DELAY_CORRECTED = (
        "note",
        "The round trip differs from the calibration's by {:+.2f} ms, which has been corrected.",
    )
    GAIN_CORRECTED = (
        "note",
        "The gain of {} differs from the calibration's by {} dB, which has been corrected.",
    )
    AIR_CORRECTED = (
        "note",
        "The air is about {:.0f} °C {} than at the calibration, which has been corrected.",
    )
    ROOM_CHANGED = (
        "note",
        "The room has changed since the calibration, so the paths were measured again, and control "
        "goes on. The saved calibration is unchanged.",
    )
    AS_CALIBRATED = (
        "note",
        "The room is again as it was calibrated, so that calibration is back in use.",
    )
    SPEAKERS_REST = (
        "note",
        "The paths of {} to the virtual monitors are now unknown, so it rests. Put everything back "
        "as it was, or calibrate again with microphones there.",
    )
    EARS_OUTDATED = (
        "note",
        "The paths to the virtual monitors may have changed too, so their level is unknown. Put "
        "everything back as it was, or calibrate again with microphones there.",
    )
    TRAINER_LATE = (
        "note",
        "The trainer is late, so the nodes carry on with the center points that they have. "
        "Close other programs.",
    )
    TRAINER_ENDED = (
        "note",
        "The trainer has stopped, and is being started again. Meanwhile the nodes carry on with "
        "the center points that they have.",
    )
    TRAINER_BACK = "note", "The trainer is following the noise again."
    TRAINER_FAILED = (
        "note",
        "The trainer's solver failed on this noise, so it goes on from the last good center "
        "points. If this repeats, use fewer taps.",
    )
    TRAINER_SLOW = (
        "note",
        "This rig is large for the trainer, which has slowed to a solution every {:.1f} s and "
        "follows changes that much later. Fewer taps or references, or a lower control rate, make "
        "it faster.",
    )

    def __call__(self, *details: object) -> "Remark":
        return Remark(self, details)


@dataclass(frozen=True)
class Remark:
    topic: Topic
    details: tuple[object, ...] = ()
    """These fill the gaps in the topic's words."""

    @property
    def kind(self) -> str:
        return self.topic.value[0]

    @property
    def text(self) -> str:
        return self.topic.value[1].format(*self.details)

"""Every fault that a session can report, each with its remedy."""

from dataclasses import dataclass
from enum import StrEnum

from ancrt.errors import RigError
from ancrt.rig.rig import Control, Rig


class FaultKind(StrEnum):
    DELAY = "delay"
    POLARITY = "polarity"
    DEAD_ERROR = "dead-microphone"
    DEAD_REFERENCE = "dead-reference"
    DEAD_SPEAKER = "dead-loudspeaker"
    PATH_CHANGED = "path-changed"
    LOUDER = "louder"
    OVERFLOW = "overflow"
    UNSTABLE = "unstable"
    DEVICE_LOST = "device-lost"
    RECORDING = "recording"
    INCONCLUSIVE = "inconclusive"
    UNATTENDED = "unattended"
    OVERLOAD = "overload"
    RECOVERY = "recovery"
    MOVED = "loudspeaker-moved"
    CLIPPING = "clipping"
    MOVING_NOISE = "moving-noise"


MESSAGES = {
    FaultKind.DELAY: "The round trip changed by {detail}. The model now follows it. If this "
    "repeats, use a larger buffer, and one device for input and output.",
    FaultKind.POLARITY: "The polarity of node {node}'s {detail} is reversed. Check its wires, or "
    "calibrate again.",
    FaultKind.DEAD_ERROR: "Node {node}'s error microphone is dead. Check its cable and its power.",
    FaultKind.DEAD_REFERENCE: "Node {node}'s reference is dead, so it has nothing to cancel with. "
    "Check the microphone's cable and power.",
    FaultKind.DEAD_SPEAKER: "Node {node}'s loudspeaker is silent, or has been moved or swapped. "
    "Check its cable and amplifier, or calibrate again.",
    FaultKind.PATH_CHANGED: "The paths {detail} have changed since the calibration. Put back what "
    "was moved or turned, or calibrate again.",
    FaultKind.LOUDER: "Control made the noise louder, and was silenced. The paths are as "
    "calibrated, so it starts again, and comes in slowly. {detail}",
    FaultKind.OVERFLOW: "Node {node}'s filter overflowed, and was reset. Lower mu, or set it to "
    "auto.",
    FaultKind.UNSTABLE: "Control keeps making the noise louder, and stays off. {detail}",
    FaultKind.DEVICE_LOST: "The audio device or its server has gone away. Plug it in or start it "
    "again, and reconnect.",
    FaultKind.INCONCLUSIVE: "The probe could not be heard clearly enough to check the calibration, "
    "so control stays off. Switch the amplifiers on or turn them up, and start again.",
    FaultKind.UNATTENDED: "The program that controls the rig was suspended or busy for three "
    "seconds, so the sound was faded out. Start again. A program of your own should do long work "
    "in another process.",
    FaultKind.OVERLOAD: "Control needs {detail} of the time that the sound card allows, so it has "
    "been stopped. Use fewer taps, a lower control rate, or an algorithm that costs less.",
    FaultKind.MOVED: "The paths of loudspeaker {node} have changed: it has been moved or turned up "
    "or down. They were measured again, and control goes on. The saved calibration is unchanged.",
    FaultKind.CLIPPING: "Node {node}'s reference is clipping, which limits the reduction. Turn its "
    "preamplifier down, and calibrate again.",
    FaultKind.MOVING_NOISE: "The noise keeps moving away from the trained center points, which "
    'then make it louder. They start afresh. Set center = "following".',
    FaultKind.RECOVERY: "Control could not resume, and stays off. {detail}",
    FaultKind.RECORDING: "{detail} Control goes on.",
}


def advice_on_harm(rig: Rig, outdated: bool) -> str:
    """Return the likeliest remedy for a rig that makes the noise louder, which it has not got yet.

    `outdated` says that its center points have been found not to suit the noise.
    """
    nodes, control = range(1, len(rig.nodes) + 1), rig.control
    if control.algorithm != Control().algorithm:
        return "Use sb-wcfxlms with mu and alpha on auto."
    if any(rig.setting(k, key) != "auto" for k in nodes for key in ("mu", "alpha")):
        return "If this repeats, set mu and alpha to auto."
    if control.strict:
        return "Without strict, nodes grow cautious by themselves."
    if outdated and control.center != "following":
        return 'Set center = "following".'
    return "Move each loudspeaker nearer to its error microphone, and calibrate again."


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    node: int | None
    """It counts from 1, and is None for a fault of the whole rig."""
    time: float
    """Seconds under control since Start."""
    message: str

    @classmethod
    def of(cls, kind: FaultKind, time: float, node: int | None = None, detail: str = "") -> "Fault":
        return cls(kind, node, round(time, 1), MESSAGES[kind].format(node=node, detail=detail))


class FatalFault(RigError):
    """Faults that control cannot start or go on with."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(" ".join(fault.message for fault in faults))
        self.faults = faults

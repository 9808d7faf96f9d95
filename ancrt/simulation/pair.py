"""A reference and the disturbance that was recorded with it, in place of primary paths."""

import numpy as np

from ancrt.devices.virtual.room import Room
from ancrt.errors import InputError

CROSSFADE_SECONDS = 0.5


def room_of_pair(
    reference: np.ndarray,
    disturbance: np.ndarray,
    secondary: np.ndarray,
    sample_rate: int,
    seconds: float,
) -> tuple[Room, np.ndarray, np.ndarray, list[str]]:
    """Return the room, the two signals at one length and ready to be looped, and notes.

    `reference` is (channels, samples), and `disturbance` (microphones, samples).
    """
    (microphones, nodes, _), channels, notes = secondary.shape, len(reference), []
    if len(disturbance) != microphones or not disturbance.any():
        raise InputError(
            f"The disturbance has {len(disturbance)} channel(s) or is silent, and the secondary "
            f"paths have {microphones} microphone(s). Give what each of them heard without control."
        )
    if channels not in (1, nodes):
        sharing = "mixed into one for each node" if channels > nodes else "shared in order"
        notes.append(f"The noise's {channels} channels are the references, {sharing}.")
    samples = min(reference.shape[1], disturbance.shape[1])
    if abs(reference.shape[1] - disturbance.shape[1]) > 1:
        notes.append(
            f"The noise lasts {reference.shape[1] / sample_rate:.2f} s and the disturbance "
            f"{disturbance.shape[1] / sample_rate:.2f} s. They were taken to start together, and "
            "cut to the shorter."
        )
    pair = np.vstack([reference[:, :samples], disturbance[:, :samples]])
    if samples < int(seconds) * sample_rate:
        pair = _looped(pair, min(round(CROSSFADE_SECONDS * sample_rate), samples // 4))
        notes.append("The two are looped, with a crossfade at the joint.")
    room = Room(np.ones((microphones, channels, 1)), secondary)
    return room, pair[:channels], pair[channels:], notes


def _looped(signals: np.ndarray, fade: int) -> np.ndarray:
    """Fade the end into the start.

    At a plain joint, the disturbance would echo a past that the reference never had.
    """
    angle, end = np.linspace(0, np.pi / 2, fade, dtype=np.float32), signals.shape[1] - fade
    joint = signals[:, end:] * np.cos(angle) + signals[:, :fade] * np.sin(angle)
    return np.hstack([signals[:, fade:end], joint])

"""A recording that ancrt made, as a noise or as a whole room."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.devices.virtual.room import Room
from ancrt.errors import InputError
from ancrt.realtime.engine.rows import Rows
from ancrt.rig.files.source import parsing, reading
from ancrt.rig.files.text import read_text
from ancrt.rig.importing.resample import resample_sound
from calibration.dsp.paths import propagate
from calibration.measure.primary import estimate_primary

PRIMARY_SECONDS = 0.064
LEAST_SECONDS = 2.0
MOST_SECONDS = 30.0
"""The primary paths are estimated from at most this much of a recording's start."""

_TOO_SHORT = f"The recording is too short or silent. Record over {LEAST_SECONDS:g} s of the noise."
_MOST_TABLE_BYTES = 1 << 20
_ROLE = re.compile(r"^\W*\d+\W+(reference|error|monitor|output)\b", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class RecordedSignals:
    """A recording's references, (J, samples), and its errors and outputs, (K, samples).

    The outputs are as they were played, so their sound adds to the disturbance.
    """

    references: np.ndarray
    errors: np.ndarray
    outputs: np.ndarray
    notes: tuple[str, ...]
    monitors: np.ndarray
    """(N, samples). Those that were virtual are silent."""


def is_take(path: str | Path) -> bool:
    """Return whether a file is a recording by ancrt, with its table of channels beside it."""
    return bool(_roles(Path(path)))


def read_take(path: str | Path, sample_rate: float) -> RecordedSignals:
    """Read a recording by ancrt at `sample_rate`, or its start if it is too long for memory."""
    import soundfile

    path, roles = Path(path), _roles(Path(path))
    references, nodes = roles.count("reference"), roles.count("error")
    expected = ["reference"] * references + ["error"] * nodes + ["output"] * nodes
    expected += ["monitor"] * roles.count("monitor")
    with reading(path, sys.maxsize), parsing(path, "WAV"), soundfile.SoundFile(path) as sound:
        if not (references and nodes) or roles != expected or len(roles) != sound.channels:
            raise InputError(
                f"{_table(path)} is missing, or does not list the channels of {path}. "
                "Give a recording that ancrt made, with its tables beside it."
            )
        rate, stored = sound.samplerate, sound.frames
        most = int(limits.MAX_ARRAY_VALUES / sound.channels * min(1, rate / sample_rate))
        values = sound.read(most, "float32", always_2d=True).T
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{path} is empty, or holds NaN or infinity. Record it again.")
    notes = [
        f"Read {values.shape[1] / rate:.1f} s of the {stored / rate:.1f} s in {path.name}, a "
        f"recording by ancrt. Its references ({references} of {len(roles)} channels) are the noise."
    ]
    if rate != round(sample_rate):
        notes.append(f"It was resampled from {rate:g} to {sample_rate:g} Hz.")
        values = resample_sound(values, rate, sample_rate)
    rows = Rows(references, nodes)  # A recording has its monitors after all the other channels.
    heard = values[rows.references].copy()
    errors, outputs, monitors = values[rows.errors], values[rows.outputs], values[rows.count :]
    return RecordedSignals(heard, errors, outputs, tuple(notes), monitors)


def noise_of_take(
    take: RecordedSignals, secondary: np.ndarray, node_references: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return a recording's references, and its errors less the loudspeakers' sound.

    Several references come as one row for each node. Such a pair can be replayed as it was, which
    suits a source that moves, since no fixed primary paths fit that. If `secondary` has paths to
    monitors, these follow the errors.
    """
    microphones = np.vstack([take.errors, take.monitors])[: len(secondary)]
    found = len(microphones), len(take.errors), len(take.references)
    if found != (*secondary.shape[:2], max(node_references) + 1):
        raise InputError(
            f"The recording has {len(take.errors)} node(s) and {len(take.references)} "
            "reference(s), and so is of another rig. Choose one of this rig."
        )
    # What was played before the recording began is unknown, and is still heard at its start.
    start = secondary.shape[-1] if take.outputs.any() else 0
    disturbance = microphones - propagate(secondary, take.outputs)
    references = take.references[list(node_references)] if max(node_references) else take.references
    return references[:, start:], disturbance[:, start:]


def replay_of_take(
    take: RecordedSignals,
    secondary: np.ndarray,
    sample_rate: float,
    inputs: np.ndarray | None,
    with_monitors: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]:
    """Return what `noise_of_take` does, the paths to the microphones that it has, and notes.

    `inputs` are as in `room_of_take`.
    """
    nodes = secondary.shape[1]
    if with_monitors and not (len(take.monitors) and take.monitors.any(axis=1).all()):
        raise InputError(
            "The recording has no sound at its monitors, so it cannot teach virtual ones. Record "
            "with microphones standing there, as monitors that are not virtual."
        )
    paths = secondary if with_monitors else secondary[:nodes]
    rows, notes = _node_references(take, nodes, inputs)
    references, disturbance = noise_of_take(take, paths, tuple(rows.tolist()))
    if references.shape[1] < LEAST_SECONDS * sample_rate or not references.any():
        raise InputError(_TOO_SHORT)
    return references, disturbance, paths, [*notes, "The recorded noise is replayed as it was."]


def room_of_take(
    take: RecordedSignals,
    secondary: np.ndarray,
    sample_rate: float,
    inputs: np.ndarray | None = None,
) -> tuple[Room, np.ndarray, list[str]]:
    """Estimate the room of a recording, and return it with its noise and notes.

    The outputs go through the calibrated paths and are subtracted from the errors, which leaves
    the disturbance. Primary paths are fitted from the references to that, by regularised least
    squares, and judged on samples that they were not fitted to. With several references, source k
    is node k's reference.

    `inputs`, (K,), is each node's reference channel, or 0 for none, if that is known.
    """
    nodes, references = secondary.shape[1], len(take.references)
    secondary = secondary[:nodes]
    if len(take.errors) != nodes:
        raise InputError(
            f"The recording has {len(take.errors)} nodes and the secondary paths {nodes}. "
            "Give the calibration of the rig that was recorded."
        )
    # What was played before the recording began is unknown, and is still heard at its start.
    span = slice(secondary.shape[-1], round(MOST_SECONDS * sample_rate))
    heard = take.references[:, span]
    if take.errors.shape[1] < LEAST_SECONDS * sample_rate + span.start or not heard.any():
        raise InputError(_TOO_SHORT)
    played = propagate(secondary, take.outputs[:, : span.stop])
    disturbance = take.errors[:, span] - played[:, span]
    estimate = estimate_primary(heard, disturbance, round(PRIMARY_SECONDS * sample_rate))
    notes = [
        f"The primary paths were estimated from the recording, and leave "
        f"{estimate.fit_db.mean():.1f} dB of its disturbance unexplained. The simulation lacks "
        "that part, so expect no result below it on the rig."
    ]
    if references == 1:
        return Room(estimate.paths, secondary), take.references, notes
    rows, assumed = _node_references(take, nodes, inputs)
    primary = estimate.paths[:, rows] / np.bincount(rows)[rows, None]
    return Room(primary, secondary), take.references[rows], notes + assumed


def _node_references(
    take: RecordedSignals, nodes: int, inputs: np.ndarray | None
) -> tuple[np.ndarray, list[str]]:
    """Return which of a recording's references is each node's own, (K,), and notes."""
    count = len(take.references)
    if inputs is not None:
        # The microphones come first, and then one reference for each node that has none.
        own = [channel or -1 - k for k, channel in enumerate(inputs.tolist())]
        order = sorted(dict.fromkeys(own), key=lambda channel: channel < 0)
        if len(order) == count:
            return np.array([order.index(channel) for channel in own]), []
    assumed = ["The nodes were assumed to use the references in order, in equal shares."]
    return np.arange(nodes) * count // nodes, assumed if count > 1 else []


def _table(path: Path) -> Path:
    return path.parent / f"{path.stem}-channels.csv"


def _roles(path: Path) -> list[str]:
    """Return each channel's role, or nothing if no table of channels lies beside the file."""
    try:
        text = read_text(_table(path), _MOST_TABLE_BYTES)
    except InputError:
        return []
    return [role.casefold() for role in _ROLE.findall(text)]

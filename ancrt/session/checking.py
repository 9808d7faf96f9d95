"""Whether a calibration still fits: on paper first, and then by a quiet probe."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.backends.info import Stream
from ancrt.errors import InputError
from ancrt.files.calibration_file import calibration_from_paths
from ancrt.importing.readers import ReadOptions, read_secondary
from ancrt.rig import Rig
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.job import Job
from calibration import verify
from calibration.paths import best_window, fit_length
from calibration.probe import CREST, white_noise
from calibration.result import Calibration

BACKGROUND_SECONDS = 0.3
LEAST_SHIFT = 0.25
"""Samples. A smaller change of the round trip is within the probe's own error."""
_AGAIN = "Calibrate this rig, or choose the calibration that belongs to it."


def routing_of(rig: Rig) -> np.ndarray:
    return np.array([(node.reference, node.error, node.speaker) for node in rig.nodes])


def longest_delay(sample_rate: float) -> int:
    return math.ceil(limits.MAX_DELAY_SECONDS * sample_rate)


def probe_level(rig: Rig) -> float:
    """Low enough that the limiter leaves the probe alone."""
    return min(rig.control.probe_level, rig.control.output_limit / CREST / 1.01)


def match_rig(calibration: Calibration, rig: Rig) -> None:
    routing, saved = routing_of(rig), calibration.routing
    if calibration.nodes != len(routing):
        raise InputError(
            f"The calibration is of {calibration.nodes} nodes, and the rig has {len(routing)}. "
            f"{_AGAIN}"
        )
    for k in range(len(routing) if saved.any() else 0):
        new_reference = calibration.leakage.any() and routing[k, 0] not in saved[:, 0]
        if new_reference or (saved[k, 1:] != routing[k, 1:]).any():
            was, now = (
                "reference {}, error {} and speaker {}".format(*r[k]) for r in (saved, routing)
            )
            raise InputError(
                f"The calibration is of another rig: node {k + 1} had {was}, and has {now}. "
                f"{_AGAIN}"
            )


def match_stream(calibration: Calibration, stream: Stream) -> None:
    # ALSA's names end in a card number, which depends on the order of plugging in.
    was, now = (re.sub(r"\s*\(hw:.*\)", "", name) for name in (calibration.device, stream.device))
    if was and was != now:
        raise InputError(f"The calibration was made on {was!r}, and this is {now!r}. {_AGAIN}")
    for name, saved, present in (
        ("a control rate", calibration.sample_rate, stream.sample_rate),
        ("a device rate", calibration.device_rate, stream.device_rate),
    ):
        if saved and not math.isclose(saved, present, rel_tol=1e-4):
            raise InputError(
                f"The calibration was made at {name} of {saved:g} Hz, and the rig runs at "
                f"{present:g} Hz. {_AGAIN}"
            )


def import_calibration(
    path: str | Path, rig: Rig, options: ReadOptions
) -> tuple[Calibration, tuple[str, ...]]:
    """Paths measured elsewhere, and how they were read. Start finds their delay and their gain."""
    imported = read_secondary(path, rig.control.sample_rate, options)
    start = best_window(np.square(imported.values).sum(axis=(0, 1)), rig.control.model_taps)
    paths = fit_length(imported.values[..., start:], rig.control.model_taps)
    calibration = calibration_from_paths(paths, rig.control.sample_rate, start)
    match_rig(calibration, rig)
    return calibration, imported.notes


def leakage_for(calibration: Calibration, rig: Rig) -> np.ndarray | None:
    """(J, K, L) for this rig's references, or None if there is none."""
    if not calibration.leakage.any():
        return None
    measured = list(dict.fromkeys(calibration.routing[:, 0]))
    return calibration.leakage[[measured.index(channel) for channel in rig.references]]


@dataclass(frozen=True)
class Check:
    calibration: Calibration
    """With its delay corrected."""
    shift_ms: float
    faults: tuple[Fault, ...]
    deaf: frozenset[int]
    """Nodes, from 0, whose error microphone cannot be believed."""


def check(job: Job, rig: Rig, calibration: Calibration, skip: set[int], time: float = 0.0) -> Check:
    """Probe through every loudspeaker but those in `skip`, with control on or off."""
    rate, nodes = job.sample_rate, calibration.nodes
    used = [k for k in range(nodes) if k not in skip]
    secondary = calibration.secondary[np.ix_(used, used)]
    background = job.take(BACKGROUND_SECONDS).errors[used]
    ceiling = probe_level(rig) / math.sqrt(len(used))
    # Imported paths are in unknown units, so they cannot say how loud the probe will be.
    imported = not calibration.device
    level = ceiling / 2 if imported else min(ceiling, verify.probe_level(secondary, background))
    seconds = verify.PROBE_SECONDS + limits.MAX_DELAY_SECONDS + secondary.shape[-1] / rate
    for _ in range(3):
        # Unseeded: another instance in the same room must not play the same noise.
        probe = white_noise(nodes, verify.PROBE_SECONDS, rate, level, np.random.default_rng())
        probe[list(skip)] = 0
        take = job.take(seconds, probe)
        verdict = verify.verify(
            secondary, calibration.delay, probe[used], take.errors[used], longest_delay(rate)
        )
        if imported:
            scale = float(np.median(verdict.speaker_gains)) or 1.0
            gains, error = verdict.speaker_gains / scale, verdict.error / abs(scale)
            verdict = replace(verdict, speaker_gains=gains, error=error)
        faults, deaf = _faults(verdict, used, take.errors[used], time)
        if not verdict.conclusive and level < ceiling:
            level = min(ceiling, 2 * level)
        elif not (faults and take.dropout):
            break
    if imported:
        calibration = replace(calibration, secondary=scale * calibration.secondary)
    ratio = job.link.stream.device_rate / rate
    shift = round(verdict.shift * ratio) / ratio if verdict.conclusive else 0.0
    if abs(verdict.shift) < LEAST_SHIFT or any(fault.node is None for fault in faults):
        shift = 0.0
    return Check(verify.shifted(calibration, shift), 1000 * shift / rate, faults, deaf)


def _faults(
    verdict: verify.Verdict, used: list[int], errors: np.ndarray, time: float
) -> tuple[tuple[Fault, ...], frozenset[int]]:
    silent = np.ptp(errors, axis=1) < 1e-9
    microphones, speakers = verdict.microphone_gains, verdict.speaker_gains
    bad_microphones = verdict.changed(microphones) | silent
    bad_speakers = verdict.changed(speakers) & ~silent.all()
    doubtful = verdict.changed(speakers, verify.SHARED_TOLERANCE) & ~silent.all()
    if np.count_nonzero(doubtful | (bad_microphones & ~silent)) > max(1, len(used) / 2):
        return (Fault.of(FaultKind.PATH_CHANGED, time, None, "of the rig"),), frozenset()
    faults = []
    for i in np.flatnonzero(bad_microphones | bad_speakers):
        node, is_microphone = used[i] + 1, bad_microphones[i]
        gain = microphones[i] if is_microphone else speakers[i]
        part = "error microphone" if is_microphone else "loudspeaker"
        if silent[i] or abs(gain) < 0.2:
            kind = FaultKind.DEAD_ERROR if is_microphone else FaultKind.DEAD_SPEAKER
        elif gain < -0.7:
            kind = FaultKind.POLARITY
        else:
            kind, part = FaultKind.PATH_CHANGED, f"of node {node}'s {part}"
        faults.append(Fault.of(kind, time, node, part))
    return tuple(faults), frozenset(used[i] for i in np.flatnonzero(bad_microphones))

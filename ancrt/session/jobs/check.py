"""Whether a calibration still fits: on paper first, and then by a quiet probe."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.devices.backends.info import Stream
from ancrt.devices.backends.names import same_device
from ancrt.errors import InputError
from ancrt.rig.files.calibration_file import calibration_from_paths, with_monitors
from ancrt.rig.importing.readers import ReadOptions, read_secondary
from ancrt.rig.rig import Rig
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.jobs.job import Job
from ancrt.session.remarks import Remark, Topic
from ancrt.session.supervisor.knowledge import Check
from calibration.check.evidence import Evidence
from calibration.check.verdict import (
    LEAST_CORRECTION,
    PROBE_SECONDS,
    Condition,
    Verdict,
    corrected,
    early_part,
    judge_probe,
    probe_shapes,
    quiet_levels,
    scale_under,
)
from calibration.dsp.paths import audible_length, best_window, fit_length
from calibration.dsp.probe import CREST, shaped_noise
from calibration.result import Calibration
from calibration.wording import numbered

BACKGROUND_SECONDS = 0.3
LOUDER = (1, 2, 2, 2, 2, 4, 8, 16)
"""The probe's level at each turn, against the first. At 2 the room is 1.5 dB louder."""
QUIET_TURNS = 5
"""The later turns are only played if nothing at all can be concluded without them."""
KELVIN_PER_STRETCH = 570.0
"""Sound gains 0.6 m/s for each kelvin, on 343 m/s."""
_AGAIN = "Calibrate this rig, or choose the calibration that belongs to it."


def routing_of(rig: Rig) -> np.ndarray:
    return np.array([(node.reference or 0, node.error, node.speaker) for node in rig.nodes])


def longest_delay(sample_rate: float) -> int:
    return math.ceil(limits.MAX_DELAY_SECONDS * sample_rate)


def probe_level(rig: Rig) -> float:
    """Return the probe's level, kept low enough that the limiter leaves it alone."""
    return min(rig.control.probe_level, rig.control.output_limit / CREST / 1.01)


def match_rig(calibration: Calibration, rig: Rig) -> None:
    routing, saved = routing_of(rig), calibration.routing
    if calibration.nodes != len(routing):
        raise InputError(
            f"The calibration is of {calibration.nodes} nodes, and the rig has {len(routing)}. "
            f"{_AGAIN}"
        )
    if calibration.leakage.any() and not saved.any() and rig.reference_microphones:
        raise InputError(
            "The calibration has leakage, but no routing that says to which references. Give it "
            "its 'routing', or leave its 'leakage' out."
        )
    for k in range(len(routing) if saved.any() else 0):
        # With no references at all, it was not measured whether any leak.
        leaks = calibration.leakage.any() or not calibration.reference_inputs
        new_reference = leaks and routing[k, 0] not in (0, *saved[:, 0])
        if new_reference or (saved[k, 1:] != routing[k, 1:]).any():
            was, now = (
                "reference {}, error {} and speaker {}".format(r[k, 0] or "none", *r[k, 1:])
                for r in (saved, routing)
            )
            raise InputError(
                f"The calibration is of another rig: node {k + 1} had {was}, and has {now}. "
                f"{_AGAIN}"
            )
    for monitor in rig.monitors:
        if monitor.weight and monitor.input not in calibration.monitor_inputs:
            raise InputError(
                f"The monitor on input {monitor.input} has a weight, but the calibration has no "
                "paths to it. Calibrate again, or set its weight to 0."
            )


def match_stream(calibration: Calibration, stream: Stream) -> None:
    was, now = calibration.device, stream.device
    if was and not same_device(was, now):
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
    """Read paths measured elsewhere, with notes on how. Start finds their delay and their gain."""
    imported = read_secondary(path, rig.control.sample_rate, options)
    energy, taps = np.square(imported.values).sum(axis=(0, 1)), rig.control.model_taps
    if taps == "auto":
        taps = min(limits.MAX_MODEL_TAPS, audible_length(energy))
    start = best_window(energy, taps)
    paths = fit_length(imported.values[..., start:], taps)
    nodes, notes = paths.shape[1], imported.notes
    calibration = calibration_from_paths(paths[:nodes], rig.control.sample_rate, start)
    monitors = rig.monitors[: len(paths) - nodes]
    if monitors:
        calibration = with_monitors(
            calibration, [one.input for one in monitors], paths[nodes : nodes + len(monitors)]
        )
    if spare := len(paths) - nodes - len(monitors):
        notes += (f"The rig has no monitors for the last {spare} of the microphones; left out.",)
    match_rig(calibration, rig)
    return calibration, notes


def check(
    job: Job,
    rig: Rig,
    calibration: Calibration,
    skip: set[int],
    time: float = 0.0,
    insist: bool = True,
) -> Check:
    """Probe through every loudspeaker but those in `skip`, with control on or off.

    Unless it is to `insist`, the probe stays quiet even if it then cannot be heard.
    """
    rate, used = job.sample_rate, [k for k in range(calibration.nodes) if k not in skip]
    verdict, scale = _probe(job, rig, calibration, used, LOUDER if insist else LOUDER[:QUIET_TURNS])
    if not verdict.conclusive:
        return Check(calibration, 0.0, (Fault.of(FaultKind.INCONCLUSIVE, time),), frozenset())
    faults, deaf = _faults(verdict, used, time)
    suspects = _suspects(verdict, used)
    if any(fault.node is None for fault in faults):
        return Check(calibration, 0.0, faults, deaf, suspects=suspects)
    shift, ratio = verdict.lag - calibration.delay, job.stream.device_rate / rate
    if calibration.device and not verdict.stretch:
        shift = round(shift * ratio) / ratio  # A card's delay changes by whole frames.
    speakers, microphones = np.ones((2, calibration.nodes))
    speakers[used], microphones[used] = (
        verdict.speakers.corrections,
        verdict.microphones.corrections,
    )
    notes = _corrections(verdict.stretch, speakers, microphones)
    if shift or notes or scale != 1:
        gains = scale * speakers, microphones
        calibration = corrected(calibration, shift, verdict.stretch, *gains)
    # A stretch moves the first tap a little, which is no change of the card's delay.
    shift_ms = 0.0 if verdict.stretch and abs(shift) < 0.001 * rate else 1000 * shift / rate
    return Check(calibration, shift_ms, faults, deaf, notes, suspects)


def _probe(
    job: Job, rig: Rig, calibration: Calibration, used: list[int], turns: tuple[int, ...]
) -> tuple[Verdict, float]:
    """Probe until the evidence is clear. Also gives the scale of paths in unknown units."""
    rate, longest = job.sample_rate, longest_delay(job.sample_rate)
    model = early_part(calibration.secondary[np.ix_(used, used)], rate)
    shapes, gains = probe_shapes(model, rate)
    background = job.take(BACKGROUND_SECONDS).errors[used]
    ceiling, scale = probe_level(rig) / math.sqrt(len(used)), 1.0
    levels, imported = quiet_levels(gains, background, rate), not calibration.device
    if imported:
        # Paths in unknown units cannot say how loud the probe will be.
        levels = np.full(len(used), ceiling / 4)
        scale = scale_under(gains, levels, background, rate)
    samples = round(PROBE_SECONDS * rate) + calibration.delay + longest + model.shape[-1]
    evidence, loudest = Evidence(scale * model, samples, rate), 1.0
    probe = np.zeros((calibration.nodes, round(PROBE_SECONDS * rate)), np.float32)
    # Unseeded: another instance in the same room must not play the same noise.
    random = np.random.default_rng()
    probe[used] = shaped_noise(shapes, PROBE_SECONDS, rate, np.minimum(ceiling, levels), random)
    job.feel_way(probe)
    for turn, louder in enumerate(turns):
        now = np.minimum(ceiling, louder * levels * min(job.probe_gain, 1 / loudest))
        probe[used] = shaped_noise(shapes, PROBE_SECONDS, rate, now, random)
        take, gain = job.probe_quietly(samples / rate, probe)
        evidence.add(gain * probe[used], take.errors[used])
        verdict = judge_probe(evidence, scale * model, calibration.delay, longest)
        if imported:
            scale *= verdict.speakers.typical_gain
            verdict = judge_probe(evidence, scale * model, calibration.delay, longest)
            # A scale that was fitted to noise does not hold when it is tried.
            verdict = replace(verdict, unscaled=abs(verdict.speakers.typical_gain - 1) > 0.3)
        if take.dropout and not verdict.is_whole and turn < 2:
            evidence = Evidence(scale * model, samples, rate)  # The round trip may have moved.
        elif verdict.settled or (verdict.conclusive and turn + 1 >= QUIET_TURNS):
            break
        loudest = max(1.0, float(np.median(verdict.speakers.gains))) if verdict.conclusive else 1.0
    # Paths that an earlier check has scaled stay as they are.
    return verdict, 1.0 if abs(scale - 1) < LEAST_CORRECTION else scale


def _faults(
    verdict: Verdict, used: list[int], time: float
) -> tuple[tuple[Fault, ...], frozenset[int]]:
    microphones, speakers = verdict.microphones.conditions, verdict.speakers.conditions
    faults, deaf = [], set()
    for k, microphone, speaker in zip(used, microphones, speakers, strict=True):
        if microphone is not Condition.WHOLE:
            deaf.add(k)
            faults.append(_fault(microphone, FaultKind.DEAD_ERROR, "error microphone", k + 1, time))
        elif speaker is not Condition.WHOLE:
            faults.append(_fault(speaker, FaultKind.DEAD_SPEAKER, "loudspeaker", k + 1, time))
    sounding = [fault for fault in faults if fault.kind is not FaultKind.DEAD_ERROR]
    if len(sounding) > max(1, len(used) / 2):
        return (Fault.of(FaultKind.PATH_CHANGED, time, None, "of the rig"),), frozenset()
    return tuple(faults), frozenset(deaf)


def _suspects(verdict: Verdict, used: list[int]) -> tuple[int, ...]:
    """Return the loudspeakers to measure again. Reversed wires and dead inputs are for the user."""
    microphones, speakers = verdict.microphones.conditions, verdict.speakers.conditions
    if Condition.REVERSED in (*microphones, *speakers) or Condition.DEAD in microphones:
        return ()
    if Condition.CHANGED in microphones:
        return tuple(used)
    return tuple(k for k, one in zip(used, speakers, strict=True) if one is not Condition.WHOLE)


def _fault(condition: Condition, dead: FaultKind, part: str, node: int, time: float) -> Fault:
    if condition is Condition.CHANGED:
        return Fault.of(FaultKind.PATH_CHANGED, time, node, f"of node {node}'s {part}")
    return Fault.of(dead if condition is Condition.DEAD else FaultKind.POLARITY, time, node, part)


def _corrections(
    stretch: float, speakers: np.ndarray, microphones: np.ndarray
) -> tuple[Remark, ...]:
    notes = []
    if stretch:
        kelvin = abs(stretch) * KELVIN_PER_STRETCH
        notes.append(Topic.AIR_CORRECTED(kelvin, "colder" if stretch > 0 else "warmer"))
    for noun, gains in (("loudspeaker", speakers), ("error microphone", microphones)):
        turned = np.flatnonzero(gains != 1)
        if len(turned):
            levels = dict.fromkeys(f"{20 * np.log10(gain):+.0f}" for gain in np.sort(gains[turned]))
            amount = " to ".join(dict.fromkeys([next(iter(levels)), next(reversed(levels))]))
            notes.append(Topic.GAIN_CORRECTED(numbered(noun, turned + 1), amount))
    return tuple(notes)

"""Calibration as a procedure: what is played, and in what order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ancrt import limits
from ancrt.errors import InputError, RigError
from ancrt.realtime.engine.orders import Probe
from ancrt.rig.rig import Rig
from ancrt.session.jobs.check import check, longest_delay, probe_level, routing_of
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.prober import Background, Budget, Prober
from ancrt.session.jobs.take import Take
from ancrt.session.supervisor.link import input_channels
from calibration.dsp.interference import Interference, find_interference, without_interference
from calibration.dsp.probe import white_noise
from calibration.dsp.spectra import decibels, power
from calibration.measure.assemble import blank, with_columns
from calibration.measure.levels import Levels, check_levels
from calibration.measure.model import Column, identify, model_window
from calibration.measure.processing import falls_db, processing_findings, stepped_probe
from calibration.result import Calibration, Finding

BACKGROUND_SECONDS = 2.0
TEST_SOUND_SECONDS = 0.7


def measure_levels(
    job: Job, rig: Rig, seconds: float = BACKGROUND_SECONDS
) -> tuple[Levels, Background]:
    """Listen with the loudspeakers silent."""
    job.stage("Listening to the background", 0.0, 0.03)
    take = job.take(seconds)
    heard = np.vstack([take.errors, take.references, take.monitors])
    peaks = np.where(take.clipped, 1.0, np.abs(heard).max(axis=1))
    levels = check_levels(heard, routing_of(rig), peaks, [one.input for one in rig.monitors])
    return _without_interference(levels, take, rig, job)


def interference_in(inputs: np.ndarray, job: Job, rig: Rig) -> Interference:
    """Look for DC, rumble and hum in rows that are as `input_channels` has them."""
    references, channels = len(rig.reference_microphones), input_channels(rig)
    offsets = np.delete(job.latest.inputs["offset"], range(references, len(rig.references)))
    names = [f"input {channel}" for channel in channels]
    return find_interference(inputs, references, job.sample_rate, names, offsets)


def _without_interference(
    levels: Levels, take: Take, rig: Rig, job: Job
) -> tuple[Levels, Background]:
    sample_rate, references, nodes = job.sample_rate, len(take.references), len(take.errors)
    inputs = take.inputs
    found = interference_in(inputs, job, rig)
    sound = without_interference(inputs, sample_rate, found.low_hz, found.hum_hz)
    outside, errors, monitors = np.split(sound, [references, references + nodes])
    floor_db = decibels(power(np.vstack([errors, outside, monitors])))
    floor_db = np.minimum(floor_db, levels.noise_floor_db)
    levels = Levels(floor_db, levels.headroom_db, (*levels.findings, *found.findings))
    whole_power = float(np.var(inputs[references:], axis=1).sum())
    return levels, Background(outside, errors, monitors, whole_power, found.low_hz)


def play_test_sound(job: Job, rig: Rig, k: int) -> None:
    job.stage(f"Playing loudspeaker {k + 1}", 0.0)
    random = np.random.default_rng()
    sound = white_noise(1, TEST_SOUND_SECONDS, job.sample_rate, probe_level(rig) / 2, random)
    job.take(TEST_SOUND_SECONDS, Probe(sound, k))


def calibrate(job: Job, rig: Rig) -> Calibration:
    """Measure every loudspeaker, for longer where the noise makes that worthwhile."""
    prober = _prober(job, rig, list(range(len(rig.nodes))), checks_inputs=not rig.is_virtual)
    prober.measure()
    prober.align()
    delay, taps = window_of(job, rig, prober)
    columns = columns_of(job, rig, prober, delay, taps)
    monitors = [monitor.input for monitor in rig.monitors]
    base = blank(routing_of(rig), monitors, job.sample_rate, delay, columns[0])
    base = replace(base, device=job.stream.device, device_rate=job.stream.device_rate)
    return with_columns(base, columns, prober.findings, rig.control.model_taps == "auto")


def measure_again(job: Job, rig: Rig, base: Calibration, k: int) -> Calibration:
    """Return `base` with the paths of loudspeaker `k` measured anew."""
    monitors = [monitor.input for monitor in rig.monitors]
    if not np.array_equal(base.routing, routing_of(rig)) or monitors != list(base.monitor_inputs):
        raise InputError(
            "This calibration was not measured with this routing. Calibrate all nodes."
        )
    failed = {f.node - 1 for f in base.findings if f.node and f.severity == "failure"} | {k}
    failed |= set(np.flatnonzero(~base.secondary.any(axis=(0, 2))).tolist())
    if len(failed) == base.nodes:
        # No loudspeaker is left to tie the new measurement to the old round trip.
        return calibrate(job, rig)
    prober = _prober(job, rig, [k])
    prober.measure()
    job.stage("Checking the round trip", 0.97)
    base = check(job, rig, base, failed).calibration
    columns = columns_of(job, rig, prober, base.delay, base.secondary.shape[-1])
    return with_columns(base, columns, prober.findings, automatic=False)


def _prober(job: Job, rig: Rig, speakers: list[int], checks_inputs: bool = False) -> Prober:
    levels, background = measure_levels(job, rig)
    findings = _unless_failed(levels.findings)
    if checks_inputs:
        findings += _unless_failed(_processed_inputs(job, rig))
    budget = Budget(dict.fromkeys(speakers, probe_level(rig)))
    return Prober(job, rig, budget, background, findings)


def _unless_failed(findings: Sequence[Finding]) -> list[Finding]:
    if failures := [finding.message for finding in findings if finding.severity == "failure"]:
        raise RigError(" ".join(failures))
    return list(findings)


def _processed_inputs(job: Job, rig: Rig) -> list[Finding]:
    """Play the first sound of all, while an echo canceller has yet to learn the room."""
    job.stage("Checking that the system leaves the inputs alone", 0.03, 0.03)
    rate = job.sample_rate
    played = stepped_probe(rate, probe_level(rig), np.random.default_rng())
    take = job.take(len(played) / rate, Probe(played[None]))
    falls = falls_db(played, take.inputs, rate)
    return processing_findings(falls, input_channels(rig), take.dropout)


def window_of(job: Job, rig: Rig, prober: Prober) -> tuple[int, int]:
    """Return the delay and the length of models that hold what has been measured."""
    taps = rig.control.model_taps
    return model_window(
        list(prober.measurements.values()),
        None if taps == "auto" else taps,
        job.sample_rate,
        (longest_delay(job.sample_rate), limits.MAX_MODEL_TAPS),
    )


def columns_of(job: Job, rig: Rig, prober: Prober, delay: int, taps: int) -> dict[int, Column]:
    """Cut each loudspeaker's measurement to that window."""
    job.stage("Fitting the models")
    background, columns = prober.background, {}
    levels = power(np.vstack([background.errors, background.monitors, background.references]))
    rumble = background.low_hz / job.sample_rate
    for k, measurement in prober.measurements.items():
        job.check()
        columns[k] = identify(measurement, len(rig.nodes), levels, rumble, delay, taps)
    return columns

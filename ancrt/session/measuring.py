"""Calibration as a procedure: what is played, in what order, and what is played again."""

from dataclasses import replace

import numpy as np

from ancrt.errors import InputError, RigError
from ancrt.rig import Rig
from ancrt.session.checking import check, longest_delay, probe_level, routing_of
from ancrt.session.job import ATTEMPTS, Job, Take
from calibration.assemble import blank, with_columns
from calibration.denoise import LEAD, Denoiser
from calibration.identify import bulk_delay, identify
from calibration.levels import Levels, check_levels
from calibration.measurement import Measurement
from calibration.probe import identification_probe, white_noise
from calibration.result import Calibration, Finding

BACKGROUND_SECONDS = 1.5
TEST_SOUND_SECONDS = 0.7


def measure_levels(job: Job, rig: Rig) -> tuple[Levels, Take]:
    job.stage("Listening to the background", 0.0, 0.05)
    take = job.take(max(BACKGROUND_SECONDS, 16 * LEAD / job.sample_rate))
    peaks = np.where(take.clipped, 1.0, np.abs(take.microphones).max(axis=1))
    return check_levels(take.microphones, routing_of(rig), peaks), take


def play_test_sound(job: Job, rig: Rig, k: int) -> None:
    job.stage(f"Playing loudspeaker {k + 1}", 0.0)
    random = np.random.default_rng()
    sound = white_noise(1, TEST_SOUND_SECONDS, job.sample_rate, probe_level(rig) / 2, random)
    job.take(TEST_SOUND_SECONDS, sound, k)


def calibrate(job: Job, rig: Rig) -> Calibration:
    measurer = _Measurer(job, rig)
    nodes, taps, stream = len(rig.nodes), rig.control.model_taps, job.link.stream
    measurements = [measurer.measure(k, k / nodes, (k + 1) / nodes) for k in range(nodes)]
    job.stage("Fitting the models")
    delay = bulk_delay(measurements, taps, longest_delay(job.sample_rate))
    columns = {k: identify(one, nodes, delay, taps) for k, one in enumerate(measurements)}
    base = blank(routing_of(rig), job.sample_rate, delay, columns[0])
    base = replace(base, device=stream.device, device_rate=stream.device_rate)
    result = with_columns(base, columns, measurer.findings)
    if measurer.dropout and result.usable:
        # A dropout between two loudspeakers damages neither, but can move the round trip.
        job.stage("Checking that the round trip held", 1.0)
        checked = check(job, rig, result, set())
        result = checked.calibration
        if checked.faults:
            message = (
                "The round trip moved during the calibration, after a dropout. Use a larger "
                "buffer, and calibrate again."
            )
            findings = (*result.findings, Finding("dropout", "failure", None, message))
            result = replace(result, findings=findings)
    return result


def measure_again(job: Job, rig: Rig, base: Calibration, k: int) -> Calibration:
    """`base` with the paths of one loudspeaker measured anew."""
    if not np.array_equal(base.routing, routing_of(rig)):
        raise InputError(
            "This calibration was not measured with this routing. Calibrate all nodes."
        )
    measurer = _Measurer(job, rig)
    failed = {f.node - 1 for f in base.findings if f.node and f.severity == "failure"} | {k}
    if len(failed) < base.nodes:
        job.stage("Checking the round trip", 0.05, 0.05)
        base = check(job, rig, base, failed).calibration
    measurement, taps = (
        measurer.measure(k, 0, 1, base.secondary.shape[-1]),
        base.secondary.shape[-1],
    )
    if base.nodes == 1:
        base = replace(base, delay=bulk_delay([measurement], taps, longest_delay(job.sample_rate)))
    return with_columns(
        base, {k: identify(measurement, base.nodes, base.delay, taps)}, measurer.findings
    )


class _Measurer:
    def __init__(self, job: Job, rig: Rig) -> None:
        self._job, self._rig, self._level = job, rig, probe_level(rig)
        levels, background = measure_levels(job, rig)
        failures = [finding.message for finding in levels.findings if finding.severity == "failure"]
        if failures:
            raise RigError(" ".join(failures))
        self._denoiser = Denoiser(background.microphones, len(rig.nodes))
        self.findings, self.dropout = list(levels.findings), False

    def measure(self, k: int, start: float, end: float, taps: int | None = None) -> Measurement:
        job, rate, taps = self._job, self._job.sample_rate, taps or self._rig.control.model_taps
        stage = f"Measuring loudspeaker {k + 1} of {len(self._rig.nodes)}"
        tried = []
        for attempt in range(1, ATTEMPTS + 1):
            job.stage(stage, 0.05 + 0.95 * start, 0.05 + 0.95 * end)
            random = np.random.default_rng()
            probe = identification_probe(rate, self._level, longest_delay(rate), taps, random)
            played = np.pad(probe.samples, (LEAD, 0))
            take = job.take(len(played) / rate, played[None], k)
            self.dropout |= take.dropout
            measurement = self._denoiser.reduce(probe, take.microphones, taps)
            tried.append((measurement, take))
            if take.clipped.any() and attempt < ATTEMPTS:
                self._level /= 4
                stage = f"An input clipped: measuring loudspeaker {k + 1} again, more quietly"
            elif measurement.interrupted or (measurement.unexplained and take.dropout):
                stage = f"A dropout or a noise got in: measuring loudspeaker {k + 1} again"
            elif not take.clipped.any():
                return measurement
        measurement, take = min(
            tried, key=lambda one: (one[1].clipped.any(), one[0].residual_share)
        )
        self.findings.append(self._finding(k, measurement, take))
        return measurement

    def _finding(self, k: int, measurement: Measurement, take: Take) -> Finding:
        if take.clipped.any():
            channels = [*(node.error for node in self._rig.nodes), *self._rig.references]
            message = (
                f"Input {channels[take.clipped.argmax()]} is clipping while loudspeaker {k + 1} "
                "plays, even quietly. Turn the amplifier or the preamplifier down."
            )
            return Finding("clipping", "failure", k + 1, message)
        message = (
            f"Dropouts or changing noises disturbed all {ATTEMPTS} measurements of loudspeaker "
            f"{k + 1}, and the best was kept. Use a larger buffer, keep the room quiet, and "
            "measure it again."
        )
        spoilt = measurement.unexplained and take.dropout
        return Finding("dropout", "failure" if spoilt else "warning", k + 1, message)

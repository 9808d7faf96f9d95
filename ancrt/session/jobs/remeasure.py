"""Measuring paths again that have changed, with the noise on and somebody listening."""

from dataclasses import replace

import numpy as np

from ancrt.rig.rig import Rig
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.jobs.calibrate import columns_of, measure_levels, window_of
from ancrt.session.jobs.check import probe_level, routing_of
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.prober import Budget, Prober
from ancrt.session.paths import leak_uncertainty_for, leakage_for, monitor_paths_for, monitor_rows
from ancrt.session.remarks import Remark, Topic
from ancrt.session.supervisor.knowledge import Check
from calibration.check.changes import are_the_same, moved_loudspeakers
from calibration.dsp.spectra import power, regrid
from calibration.measure.assemble import blank, in_window, with_columns
from calibration.measure.model import Column
from calibration.result import EARS_OUTDATED, Calibration, Finding, Lessons
from calibration.wording import numbered

NOISE_SHARE = 0.35
"""The probe has this share of the noise's power, which makes the room 1.3 dB louder."""
LEAST_LEVEL = 1e-3
BACKGROUND_SECONDS = 1.0
REFINING_SECONDS, SECONDS_EACH = 12.0, 3.0
"""Measuring takes at most about the first time, and the second for each loudspeaker."""
GOOD_ENOUGH = 10**-2.4
"""The paths' squared error against their energy: −24 dB, well within the margin of stability."""


def remeasure(job: Job, suspects: tuple[int, ...]) -> Check | None:
    """Return the calibration with these loudspeakers measured anew, and what had changed.

    Return None if they cannot be measured, as when one is dead.
    """
    now = job.now
    old, rig = now.calibrated, now.rig
    background = measure_levels(job, rig, BACKGROUND_SECONDS)[1]
    gains = np.square(old.secondary).sum(axis=-1) + 1e-30
    quiet = job.probe_gain * np.sqrt(
        NOISE_SHARE * power(background.errors).mean() / gains.max(axis=0)
    )
    budget = Budget(
        {k: float(np.clip(quiet[k], LEAST_LEVEL, probe_level(rig))) for k in suspects},
        REFINING_SECONDS + SECONDS_EACH * len(suspects),
        GOOD_ENOUGH,
        quiet=True,
    )
    prober = Prober(job, rig, budget, background, [])
    prober.measure(until_unheard=True)
    if not all(one.inside.real[: old.nodes].any() for one in prober.measurements.values()):
        return None
    start, taps = window_of(job, rig, prober)
    # A loudspeaker that has come nearer is heard before the old model begins.
    delay, taps = min(old.delay, start), max(taps, old.secondary.shape[-1])
    columns = columns_of(job, rig, prober, delay, taps)
    before = _for_rig(in_window(old, delay, taps), rig, columns[suspects[0]])
    new = replace(with_columns(before, columns, prober.findings), device=job.stream.device)
    if not new.usable:
        return None
    given = now.given_calibration
    if given and given is not old and _is_as_given(new, given, job.sample_rate):
        return Check(given, 0.0, (), frozenset(), (Topic.AS_CALIBRATED(),))
    moved = moved_loudspeakers(before.secondary, new.secondary, suspects, job.sample_rate)
    faults = tuple(Fault.of(FaultKind.MOVED, now.seconds, k + 1) for k in moved)
    notes: tuple[Remark, ...] = () if moved else (Topic.ROOM_CHANGED(),)
    if rig.virtual_monitors:
        new, note = _with_virtual_monitors(new, before, rig, moved)
        notes += (note,)
    return Check(new, 0.0, faults, frozenset(), notes)


def _is_as_given(new: Calibration, given: Calibration, sample_rate: float) -> bool:
    delay, taps = min(new.delay, given.delay), new.secondary.shape[-1]
    before, after = (in_window(one, delay, taps).secondary for one in (given, new))
    return are_the_same(before, after, sample_rate)


def _with_virtual_monitors(
    new: Calibration, before: Calibration, rig: Rig, moved: list[int]
) -> tuple[Calibration, Remark]:
    """Keep the paths to the virtual monitors, which no microphone could measure again.

    Those of a loudspeaker that has been moved would mislead, so they are forgotten.
    """
    paths, rows = new.monitor_paths.copy(), list(rig.virtual_monitors)
    paths[rows] = before.monitor_paths[rows]
    paths[np.ix_(rows, moved)] = 0
    if moved:
        note = Topic.SPEAKERS_REST(numbered("loudspeaker", [k + 1 for k in moved]))
        findings = before.findings
    else:
        note = Topic.EARS_OUTDATED()
        findings = (*before.findings, Finding(EARS_OUTDATED, "warning", None, note.text))
    return replace(new, monitor_paths=paths, findings=findings), note


def _for_rig(calibration: Calibration, rig: Rig, column: Column) -> Calibration:
    """Return the same paths with the rows of this rig's inputs, which a new measurement has."""
    monitors, microphones = (
        [one.input for one in rig.monitors],
        slice(len(rig.reference_microphones)),
    )
    if (calibration.routing == routing_of(rig)).all() and monitors == list(
        calibration.monitor_inputs
    ):
        return calibration
    base = blank(routing_of(rig), monitors, calibration.sample_rate, calibration.delay, column)
    frequencies = base.uncertainty.shape[1]
    return replace(
        base,
        secondary=calibration.secondary,
        leakage=leakage_for(calibration, rig)[microphones],
        monitor_paths=monitor_paths_for(calibration, rig),
        uncertainty=regrid(calibration.uncertainty, frequencies),
        leakage_uncertainty=regrid(
            leak_uncertainty_for(calibration, rig)[microphones], frequencies
        ),
        device_rate=calibration.device_rate,
        distortion=calibration.distortion,
        lessons=_lessons_for(calibration, rig),
    )


def _lessons_for(calibration: Calibration, rig: Rig) -> Lessons:
    lessons, rows = calibration.lessons, monitor_rows(calibration, rig)
    kept = np.array([row in rows for row in lessons.monitors], bool)
    monitors = np.array([rows.index(row) for row in lessons.monitors[kept]], int)
    return replace(lessons, monitors=monitors, spectra=lessons.spectra[kept])

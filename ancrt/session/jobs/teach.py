"""Teaching the virtual monitors how a noise reaches them, while microphones stand there."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.rig import Rig
from ancrt.session.jobs.calibrate import calibrate, interference_in
from ancrt.session.jobs.job import Job
from ancrt.session.paths import monitor_rows, untaught_monitors
from ancrt.session.supervisor.link import input_channels
from ancrt.session.supervisor.state import Supervision
from calibration.dsp.interference import without_interference
from calibration.ears.lessons import NothingToLearn, learn, some_of, with_lesson
from calibration.measure.assemble import with_monitors_of
from calibration.result import Calibration, Finding, Lessons
from calibration.wording import numbered

LISTENING_SECONDS, LONGEST_SECONDS = 20.0, 300.0
UNTAUGHT = "untaught"
"""The kind of the finding that says why a lesson failed."""


def turns_of(rig: Rig) -> list[list[int]]:
    """Return the virtual monitors, from 0, in groups whose microphones can be there together."""
    turns: list[list[int]] = []
    for index in rig.virtual_monitors:
        inputs = [one.input for one in rig.monitors[: index + 1]]
        turn = inputs.count(inputs[-1]) - 1
        turns += [[] for _ in range(turn + 1 - len(turns))]
        turns[turn].append(index)
    return turns


def require_lessons(now: Supervision) -> None:
    """Refuse to control for virtual monitors that have not been taught."""
    rig = now.rig
    untaught = [
        one + 1 for one in untaught_monitors(now.calibrated, rig) if rig.monitors[one].weight
    ]
    if untaught:
        monitors = numbered("virtual monitor", untaught)
        raise InputError(
            f"The calibration does not know how the noise reaches {monitors}. Put a microphone "
            "there, turn the noise on, and calibrate."
        )


def check_seconds(seconds: float) -> None:
    if not 0 < seconds <= LONGEST_SECONDS:
        raise InputError(f"Listen for over 0 and up to {LONGEST_SECONDS:g} seconds. 20 is usual.")


def without_later_turns(calibration: Calibration, rig: Rig) -> Calibration:
    """Forget the paths to virtual monitors whose microphone was at another place meanwhile."""
    paths = calibration.monitor_paths.copy()
    paths[[index for turn in turns_of(rig)[1:] for index in turn]] = 0
    return replace(calibration, monitor_paths=paths)


def with_paths_to(
    job: Job, rig: Rig, calibration: Calibration, monitors: Sequence[int]
) -> Calibration:
    """Return the calibration, with the paths to these monitors measured if it lacks them."""
    rows = monitor_rows(calibration, rig)
    if all(
        (row := rows[one]) is not None and calibration.monitor_paths[row].any() for one in monitors
    ):
        return calibration
    new = calibrate(job, rig)
    others = {one: row for one, row in enumerate(rows) if one not in monitors and row is not None}
    absent = [one for one in rig.virtual_monitors if one not in monitors and one not in others]
    new.monitor_paths[absent] = 0
    return with_monitors_of(new, calibration, others)


def teach(
    job: Job, rig: Rig, calibration: Calibration, monitors: Sequence[int], seconds: float
) -> Calibration:
    """Listen to the noise, and add a lesson for each of these monitors, or a finding on why not."""
    job.stage("Learning how the noise reaches the virtual monitors", 0.0)
    inputs, channels = job.take(seconds).inputs, input_channels(rig)
    found, staying = interference_in(inputs, job, rig), len(channels) - len(rig.monitors)
    inputs = without_interference(inputs, job.sample_rate, found.low_hz, found.hum_hz)
    lessons, rows = calibration.lessons, monitor_rows(calibration, rig)
    if len(lessons.monitors) == 0:
        lessons = Lessons(np.array(channels)[some_of(staying)])
    if missing := sorted({*lessons.inputs.tolist()} - {*channels[:staying]}):
        raise InputError(
            f"The earlier lessons were learnt with {numbered('input', missing)}, which this rig "
            "does not use. Calibrate it anew."
        )
    sources = inputs[[channels.index(channel) for channel in lessons.inputs]]
    findings = [one for one in calibration.findings if one.kind != UNTAUGHT]
    for index in monitors:
        try:
            spectra = learn(sources, inputs[staying + index], job.sample_rate)
            lessons = with_lesson(lessons, rows[index] or 0, spectra)
        except NothingToLearn as cause:
            message = f"Virtual monitor {index + 1} has learnt nothing. {cause} The paths are kept."
            findings.append(Finding(UNTAUGHT, "warning", None, message))
    return replace(calibration, lessons=lessons, findings=tuple(findings))


def failed_lessons(calibration: Calibration) -> str:
    """Return why the latest lessons failed, or nothing if they did not."""
    return " ".join(one.message for one in calibration.findings if one.kind == UNTAUGHT)

"""What happens after the guard has tripped, or the levels have changed.

The rig has already been made safe. Here the evidence is gathered, from which the supervisor decides
how control resumes: behind a new delay, with paths measured anew, without a broken node, trained
for a new noise, with more caution, or not at all.
"""

import numpy as np

from ancrt.realtime.codes import Notice
from ancrt.session.faults import FaultKind
from ancrt.session.jobs import start
from ancrt.session.jobs.check import check
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.remeasure import remeasure
from ancrt.session.jobs.train import echo_seconds, is_outdated
from ancrt.session.meters.levels import Slice
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.knowledge import Check
from calibration.dsp.spectra import cross_spectrum, overall_coherence, power, power_spectrum
from calibration.wording import numbered

LISTENING_SECONDS = 3.0
LOOK_SECONDS = 0.3
OVERSTATED = 1.8
"""A model is wrong if it put the noise at this many times the power that a look then finds."""
STILL_GOOD_DB = -8.0
"""While control gains this much, it is not interrupted for a change of the whole room, nor for
one of gains that the trainer makes up for."""


def recover(job: Job, trip: m.Trip) -> None:
    job.silence()
    _resume(job, _probe(job), trip)


def investigate(job: Job, suspects_rig: bool, strain: Slice | None) -> None:
    """Probe while control goes on, as a fault can spoil the reduction and make nothing louder."""
    if strain:
        _look_into(job, strain)
        return
    now = job.now
    if now.bypassed or not now.run or not now.rig.control.probing:
        return
    if not suspects_rig and _hears_a_stranger(job):
        return
    found = _probe(job, insist=False)
    if any(fault.kind is FaultKind.INCONCLUSIVE for fault in found.faults):
        return
    whole_room = any(fault.node is None for fault in found.faults) and found.suspects
    only_gains = now.wants_trainer and not (found.faults or found.shift_ms)
    if (whole_room or only_gains) and _level_db(job) < STILL_GOOD_DB:
        return
    if found.faults or found.calibration is not now.calibration:
        _resume(job, found, None)


def _level_db(job: Job) -> float:
    """Return the estimate of the last second where it is to be quiet, or NaN if there is none."""
    run, rig = job.journal.run, job.now.rig
    if not run.anse_db:
        return np.nan
    levels_db = np.array([run.anse_db[-1]] * len(rig.nodes) + [one[-1] for one in run.monitor_db])
    return float(levels_db[np.array(rig.weights) > 0].mean())


def _look_into(job: Job, strain: Slice) -> None:
    """Hear the noise while the rig is hushed. Either it has risen, or the model is wrong."""
    job.settle()
    errors = job.take(echo_seconds(job.now) + LOOK_SECONDS).errors
    noise = errors[:, -round(LOOK_SECONDS * job.sample_rate) :].var(axis=1).sum()
    _, modelled, expected = strain.powers[:, : len(errors)].sum(axis=1)
    if modelled < OVERSTATED * noise:
        job.say(m.Acquit, max(1.0, noise / expected))
        return
    job.say(m.Remeasure)
    job.silence()
    _resume(job, _probe(job), m.Trip(Notice.LOUDER))


def _hears_a_stranger(job: Job) -> bool:
    """Return whether a sound reaches every error and no reference, and so is not our doing."""
    if len(job.now.rig.reference_microphones) < len(job.now.rig.references):
        return False
    take = job.take(0.5)
    levels, own = power(take.errors), list(job.now.rig.node_references)
    everywhere = levels.min() > 1e-3 * levels.max()
    coherence = cross_spectrum(take.references[own], take.errors, 512)[1]
    heard = overall_coherence(coherence.ravel(), power_spectrum(take.errors, 512).ravel())
    return bool(everywhere and heard < 0.5)


def _probe(job: Job, insist: bool = True) -> Check:
    now = job.now
    return check(job, now.rig, now.calibrated, now.unprobed, now.seconds, insist)


def _resume(job: Job, found: Check, trip: m.Trip | None) -> None:
    """Mend what can be mended, have the supervisor judge any trip, and bring control back."""
    measured = _measure_again(job, found) if found.suspects else None
    before = job.say(m.Probed, measured or found).training
    for note in (measured or found).notes:
        job.journal.note(note)
    start.load(job)
    # The trainer learns the noise under control, so a rig that has one need not wait.
    heard = None if job.now.wants_trainer else start.hear(job, LISTENING_SECONDS)
    if trip:
        fixed = job.now.center_source == "pretrained" and trip.notice == Notice.LOUDER
        if measured:
            cause = m.Cause.NEW_PATHS
        elif found.faults:
            cause = m.Cause.BROKEN_NODE
        elif found.shift_ms or found.notes:
            cause = m.Cause.CORRECTED_MODEL
        elif fixed and before and heard and is_outdated(before, job.now, heard):
            cause = m.Cause.OUTDATED_CENTER
        else:
            cause = m.Cause.UNKNOWN
        job.say(m.Judge, trip, cause)
    if heard:
        start.train(job, heard)
    else:
        job.say(m.Trained, None)
    start.engage(job)


def _measure_again(job: Job, found: Check) -> Check | None:
    if not job.now.rig.control.probing:
        return None
    job.say(m.Remeasure)
    job.silence()
    job.say(m.Correct, found.calibration)
    speakers = numbered("loudspeaker", [k + 1 for k in found.suspects])
    job.journal.mark("note", f"Measuring the paths of {speakers} again, with a quiet probe")
    return remeasure(job, found.suspects)

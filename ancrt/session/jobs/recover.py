"""What happens after the guard has tripped, or the levels have changed.

The rig has already been made safe. Here the evidence is gathered, from which the supervisor decides
how control resumes: behind a new delay, with paths measured anew, without a broken node, trained
for a new noise, with more caution, or not at all.
"""

from ancrt.realtime.codes import Notice
from ancrt.session.faults import FaultKind
from ancrt.session.jobs import start
from ancrt.session.jobs.check import check
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.remeasure import remeasure
from ancrt.session.jobs.train import is_outdated
from ancrt.session.remarks import Topic
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.knowledge import Check, Heard, Training
from calibration.wording import numbered

LISTENING_SECONDS = 3.0
STILL_GOOD = 0.16
"""While control leaves under this share of the noise, −8 dB, it is not interrupted for a change of
the whole room, nor for one of gains that the trainer makes up for."""


def recover(job: Job, trip: m.Trip) -> None:
    job.silence()
    _resume(job, _probe(job), trip)


def investigate(job: Job) -> None:
    """Probe while control goes on, as a fault can spoil the reduction and make nothing louder."""
    now, found = job.now, _probe(job, insist=False)
    unheard = any(fault.kind is FaultKind.INCONCLUSIVE for fault in found.faults)
    if unheard or (found.calibration is now.calibration and not found.faults):
        return
    whole_room = any(fault.node is None for fault in found.faults) and found.suspects
    only_gains = now.wants_trainer and not (found.faults or found.shift_ms)
    if whole_room or only_gains:
        on_level, off_level = job.trial()  # The model is wrong, so its estimate cannot tell.
        if on_level < STILL_GOOD * off_level:
            return
    _resume(job, found, None)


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
        job.say(m.Judge, trip, _cause(job, trip, measured or found, before, heard))
    if heard:
        start.train(job, heard)
    else:
        job.say(m.Trained, None)
    start.engage(job)


def _cause(
    job: Job, trip: m.Trip, found: Check, before: Training | None, heard: Heard | None
) -> m.Cause:
    """Say what explains a trip, from the probe and the noise that has been heard since."""
    if any(fault.kind is not FaultKind.MOVED for fault in found.faults):
        return m.Cause.BROKEN_NODE
    if found.faults or found.shift_ms or found.notes:
        return m.Cause.WRONG_MODEL
    outdated = trip.notice == Notice.REJECTED
    if trip.notice == Notice.LOUDER:
        outdated = job.now.frozen
        if job.now.center_source == "pretrained" and before and heard:
            outdated = is_outdated(before, job.now, heard)
    return m.Cause.OUTDATED_CENTER if outdated else m.Cause.UNKNOWN


def _measure_again(job: Job, found: Check) -> Check | None:
    if not job.now.rig.control.probing:
        return None
    job.say(m.Remeasure)
    job.silence()
    job.say(m.Correct, found.calibration)
    speakers = numbered("loudspeaker", [k + 1 for k in found.suspects])
    job.journal.mark(Topic.MEASURING(speakers))
    return remeasure(job, found.suspects)

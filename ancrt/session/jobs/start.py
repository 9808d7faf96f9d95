"""Getting control going: listening, checking the calibration, and giving the engine its start."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ancrt.devices.backends.host import Host
from ancrt.errors import InputError
from ancrt.realtime.engine.orders import Center
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.centering import TRAINING_FAILED
from ancrt.rig.files.center_file import saved_taps
from ancrt.rig.rig import Rig
from ancrt.session.faults import FatalFault
from ancrt.session.jobs.calibrate import interference_in
from ancrt.session.jobs.centers import starting_center
from ancrt.session.jobs.check import check
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.model import model_of, settings_of
from ancrt.session.jobs.teach import require_lessons
from ancrt.session.jobs.train import heard_in, margin_seconds, train_centers, untrained, with_noise
from ancrt.session.remarks import Topic
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.knowledge import Heard, Training
from ancrt.session.supervisor.state import Supervision
from calibration.filters.problem import SOLVER_FAILURES
from calibration.forecast.convergence import Adaptation
from calibration.forecast.forecast import Forecast
from calibration.forecast.length import best_length, lengths_to_try, most_taps, slowness
from calibration.result import Calibration

LISTENING_SECONDS = 5.0
FRESH_SECONDS = 30.0
"""Start trusts what was heard for this long, and listens again after it."""
FORECAST_SECONDS = 3.5
TUNING_SECONDS = 0.3
"""A law that has just been loaded has chosen its μ after this long."""
CHOOSING_SECONDS = 2.0
"""Lengths of the filters can be compared on this much of a noise."""
GLIMPSE_SECONDS = 1.2
"""Rumble and hum can be told in this long. The probe has taken about that long already."""


def load(job: Job) -> None:
    """Silence the engine, and give it the law and the paths."""
    job.silence()
    job.call(Host.load, model_of(job.now))


def hear(job: Job, seconds: float = LISTENING_SECONDS) -> Heard:
    """Record the noise, with control on or off."""
    job.stage("Listening to the noise", 0.0)
    take = job.take(seconds + margin_seconds(job.now))
    return heard_in(take, job.now, int(job.latest.engine["clock"]))


def train(job: Job, heard: Heard) -> Training:
    """Solve for the center points and the forecast, and hand them to the supervisor.

    If the solver fails, the last good ones stay, and the user is told.
    """
    job.stage("Solving for the center point")
    try:
        result = train_centers(job.now, heard, _adaptation(job), job.check)
    except SOLVER_FAILURES as error:
        job.journal.log("Training failed", error)
        job.journal.note(Topic.TRAINING_FAILED())
        result = job.now.training or untrained(job.now, heard, TRAINING_FAILED)
    job.say(m.Trained, result)
    return result


def engage(job: Job, starts: bool = False, center: Center | None = None) -> None:
    job.say(m.Engage, center or starting_center(job.now), starts)
    job.settle()


def listen(job: Job) -> Training:
    require_lessons(job.now)
    load(job)
    return train(job, _get_to_know(job, hear(job)))


def preview(job: Job, calibration: Calibration) -> Forecast:
    """Listen, and forecast for a calibration that is not in use. Nothing is kept."""
    rig = job.now.rig
    now = Supervision(rig, calibration=calibration, on_clock=job.now.on_clock)
    require_lessons(now)
    job.stage("Listening to the noise", 0.0)
    take = job.take(LISTENING_SECONDS + margin_seconds(now))
    now = replace(now, interference=interference_in(take.inputs, job, rig))
    heard = heard_in(take, now, 0)
    job.stage("Working out the forecast")
    try:
        with threadpool_limits(1):
            taps = best_length(with_noise(now, heard), _lengths(now))
        return train_centers(replace(now, chosen_taps=taps), heard).forecast
    except SOLVER_FAILURES as error:
        job.journal.log("Training failed", error)
        raise InputError("No forecast could be worked out from this noise. Try again.") from error


def prepare(job: Job) -> Center:
    """Do all that comes before control fades in, and return the center points to start from.

    A rig that follows the noise does not listen first, as its trainer learns while it runs.
    """
    require_lessons(job.now)
    if job.now.training is None or job.now.center_source == "file":
        job.say(m.ChooseLength, _lengths(job.now)[0])
    starting_center(job.now)  # A wrong file is refused before any sound.
    load(job)
    now = job.now
    heard = now.training.heard if now.training else None
    if heard and job.latest.engine["clock"] - heard.clock > FRESH_SECONDS * job.sample_rate:
        heard = None
    must_train = heard is None or now.training is None or now.training.settings != settings_of(now)
    must_reload = False
    if heard is None:
        job.say(m.Trained, None)
        if not now.follows:
            heard = _get_to_know(job, hear(job))
        elif len(_lengths(job.now)) > 1:
            job.stage("Listening to the noise")
            _get_to_know(job, _recall(job, CHOOSING_SECONDS))

    job.stage("Checking the calibration with a quiet probe", 0.0)
    found = check(job, now.rig, now.calibrated, now.unprobed)
    if found.faults:
        raise FatalFault(*found.faults)
    if found.shift_ms:
        job.journal.note(Topic.DELAY_CORRECTED(found.shift_ms))
    for note in found.notes:
        job.journal.note(note)
    if found.calibration is not now.calibration:
        job.say(m.Correct, found.calibration)
        must_train = must_reload = True
    if heard is None:
        must_reload |= _notice_interference(job, _recall(job, GLIMPSE_SECONDS))
    if must_reload:
        load(job)
    if heard and (must_train or job.now.training is None):  # Muting a node discards the training.
        train(job, heard)
    center = starting_center(job.now)
    if now.center_source == "pretrained" and not center.filters.any():
        job.journal.note(Topic.NOTHING_LEARNT())
    if now.rig.control.peers:
        job.journal.note(Topic.PEERS())
    return center


def retrain(job: Job) -> Training:
    """Listen with control on, and go over to the new center points."""
    result = train(job, hear(job))
    job.say(m.Recenter, starting_center(replace(job.now, trips=())))
    return result


def foresee(job: Job) -> None:
    """Forecast from the last seconds."""
    train(job, _recall(job, FORECAST_SECONDS))


def switch_algorithm(job: Job, before: Rig) -> InputError | None:
    """Go over to the algorithm that is now set. If that is refused, go on with the old one."""
    job.stage("Switching the algorithm")
    known, silenced = job.now.training, False
    try:
        job.call(Host.compile, job.now.rig.control.algorithm)
        heard = known.heard if known and known.settings != settings_of(job.now) else None
        if heard and job.now.center_source == "pretrained":
            train(job, heard)
            heard = None
        center, silenced = starting_center(job.now), True
        load(job)
        engage(job, center=center)
        if heard:  # Only the forecast is missing, and that depends on the new law's μ.
            job.take(TUNING_SECONDS)
            train(job, heard)
    except InputError as refusal:
        job.say(m.Restore, before.control.algorithm, known)
        if silenced:
            load(job)
            engage(job)
        return refusal
    return None


def _lengths(now: Supervision) -> list[int]:
    """Return the lengths that the filters may have, with the likeliest first."""
    rate = now.calibrated.sample_rate
    if now.rig.control.taps != "auto":
        return [now.taps]
    if now.center_source == "file":
        return [saved_taps(now.rig.control.center)]
    slow = slowness() if now.on_clock else 1.0  # Off the clock, a result must repeat.
    most = most_taps(len(now.rig.nodes), len(now.rig.references), rate, slow)
    return lengths_to_try(now.calibrated.secondary.shape[-1], rate, most)


def _get_to_know(job: Job, heard: Heard) -> Heard:
    """Suit the silent engine to a noise: to its hum and rumble, and the filters that it needs."""
    before, must_reload = job.now.taps, _notice_interference(job, heard)
    lengths = _lengths(job.now)
    taps = lengths[0]
    with suppress(*SOLVER_FAILURES), threadpool_limits(1):
        taps = best_length(with_noise(job.now, heard), lengths)
    if job.say(m.ChooseLength, taps).taps != before or must_reload:
        load(job)
        job.take(TUNING_SECONDS)
    return heard


def _adaptation(job: Job) -> Adaptation | None:
    """Return how the loaded law adapts, unless it has a center point that is trained or moves."""
    algorithm = settings_of(job.now).uncentered_algorithm
    if algorithm is None or ALGORITHMS[algorithm].boosted:
        return None
    tuner = job.latest.nodes["tuner"]
    mu, alpha = (tuner[name].astype(float) for name in ("mu_now", "alpha_now"))
    return Adaptation(job.call(Host.coupling), mu, alpha)


def _recall(job: Job, seconds: float) -> Heard:
    take = job.recall(seconds + margin_seconds(job.now))
    return heard_in(take, job.now, int(job.latest.engine["clock"]))


def _notice_interference(job: Job, heard: Heard) -> bool:
    """Name any DC, rumble and hum, and say whether the engine has to be loaded again for them."""
    before, rig = job.now, job.now.rig
    microphones = heard.references[: len(rig.reference_microphones)]
    found = interference_in(np.vstack([microphones, heard.disturbance]), job, rig)
    for finding in found.findings:
        if (remark := Topic.FINDING(finding.message)) not in job.journal.notes:
            job.journal.note(remark)
    old, new = model_of(before), model_of(job.say(m.KeepOut, found))
    return old.low_hz != new.low_hz or any(old.hum_hz) or any(new.hum_hz)

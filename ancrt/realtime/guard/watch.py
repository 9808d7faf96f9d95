"""The guard's turn in each frame: it measures the harm, and requests a trial if that lasts.

The harm is control's own share of the level, against what the room would have without control. That
is the greater of the baseline and the rest of what is heard. The share rests on a model, so a
backstop needs none: a sound counts in full unless the room has lately made one about as loud by
itself. So a new snorer costs one short trial. On probation, no sound is familiar.
"""

from ancrt.realtime.codes import Notice, Phase
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.guard import account, baseline, trial
from ancrt.realtime.guard.share import WINDOW_SECONDS, survey_tick
from ancrt.realtime.guard.trial import CLEARLY, LOUDER
from ancrt.realtime.state.guard import watched_at
from ancrt.realtime.state.records import has_peers, node_at

PATIENCE_SECONDS = 0.15
"""The energy over `LOUDER` that control may add before a trial, in seconds of the noise alone."""
DOUBT_SECONDS = 0.6
"""A reduction that stays lost for this long is tried, as the baseline may now be too high."""
SETTLING_SECONDS = 0.25
"""With control off, the baseline is measured from this long after the last sound.

In a room that rings for a second, an echo has then fallen by 15 dB.
"""
IDLE_RISE = 1.03
"""Each of those measurements may raise the baseline by this factor."""
DEAD_SECONDS = 0.1


@inlined
def watch(engine: Record) -> bool:
    """Take in a tick. If it completes a frame, judge that and return True."""
    guard = engine.guard
    unusual = guard.level > _usual_level(guard) or guard.strain > LOUDER
    survey_tick(engine, unusual and guard.quiet_seconds <= trial.ARRIVING_SECONDS)
    complete = baseline.add_tick(engine)
    if complete:
        _judge_frame(engine)
    return complete


@inlined
def begin_run(engine: Record) -> None:
    """Clear the trip. A rig whose last trip has not been excused comes in slowly."""
    engine.guard.trip = 0
    trial.come_in(engine.guard, engine.guard.account >= account.TRIPS_AT)


@inlined
def has_plain_view(engine: Record) -> bool:
    """Say whether control is fully on, and the microphones hear only it and the noise."""
    return engine.guard.phase == Phase.WATCHING and not trial.hears_others(engine)


@inlined
def pauses_adaptation(engine: Record) -> bool:
    """Say whether the errors are too doubtful to adapt to."""
    return not has_plain_view(engine) or engine.guard.suspicion_seconds > PATIENCE_SECONDS / 2


@kernel
def _judge_frame(engine: Record) -> None:
    """Measure a frame, and take the step that the guard's phase calls for."""
    guard, seconds = engine.guard, baseline.frame_seconds(engine)
    controlling, trying = engine.running and not engine.bypassed, guard.phase == Phase.TRYING
    baseline.end_frame(engine, engine.probe != 0 or (controlling and not trying))
    guard.familiar_power *= baseline.decay(engine, baseline.FORGETTING_DB_PER_SECOND)
    if trying:
        trial.go_on(engine)
        return
    if baseline.has_looked(engine, SETTLING_SECONDS, trial.LOOK_SECONDS):
        baseline.learn(engine, IDLE_RISE, True)
        guard.look_frames = 0
    if controlling:
        trial.come_back(guard, seconds)
        account.leak(guard, seconds)
        guard.best_residual = min(guard.best_residual, guard.residual)
    if controlling and (engine.guarded or engine.boosted) and not engine.strict:
        _listen_for_others(engine, seconds)
    # Offline, the guard suspects nothing by itself, and only the audit requests trials.
    if engine.guarded and (controlling or engine.probe_is_guarded):
        _gather_suspicion(engine, seconds)
    if engine.guarded and controlling:
        _doubt_baseline(engine, seconds)
        _check_microphones(engine)


@inlined
def _gather_suspicion(engine: Record, seconds: float) -> None:
    """Add the frame's harm to the suspicion, and request a trial once there is enough of it."""
    guard = engine.guard
    level, allowance = max(guard.level, guard.strain), trial.allowance(engine)
    own = level * guard.survey.own
    excess = own / max(allowance, level - own) - LOUDER
    if not _is_familiar(engine):
        excess = level / allowance - LOUDER
    guard.suspicion_seconds = max(0.0, guard.suspicion_seconds + excess * seconds)
    if guard.suspicion_seconds > PATIENCE_SECONDS:
        trial.request_trial(engine)


@inlined
def _listen_for_others(engine: Record, seconds: float) -> None:
    """Notice somebody else's sound, and let it become familiar.

    It is new, and either familiar or heard while control's sound still vanishes into the noise.
    When one noise takes another's place it seems so too, but for less than a survey's window.
    """
    guard = engine.guard
    harmless = _is_cancelling(guard) or (guard.level > LOUDER and _is_familiar(engine))
    strange = guard.survey.new > 1 / CLEARLY and harmless
    guard.strange_seconds *= 1 - seconds / trial.FOREIGN_SECONDS
    guard.strange_seconds += seconds * strange
    if strange and guard.strange_seconds > WINDOW_SECONDS:
        trial.note_others(engine)
    if trial.hears_others(engine) and _is_familiar(engine):
        guard.unproven_power = max(guard.unproven_power, guard.power)
    if CLEARLY * guard.power < guard.unproven_power:  # A howl does not fall by itself.
        guard.familiar_power = max(guard.familiar_power, guard.unproven_power)
        guard.unproven_power = 0.0


@inlined
def _doubt_baseline(engine: Record, seconds: float) -> None:
    """Request a trial if a reduction stays lost, with nobody else to put that down to."""
    guard = engine.guard
    if has_peers(engine):
        return
    lost = guard.residual > max(CLEARLY * guard.best_residual, 1 / CLEARLY)
    guard.doubt_seconds = guard.doubt_seconds + seconds if lost and has_plain_view(engine) else 0.0
    if guard.doubt_seconds > DOUBT_SECONDS:
        trial.request_trial(engine)


@inlined
def _is_familiar(engine: Record) -> bool:
    guard = engine.guard
    return guard.power < CLEARLY * guard.familiar_power and not trial.is_on_probation(engine)


@inlined
def _is_cancelling(guard: Record) -> bool:
    """Say whether a good part of control's sound, or of the baseline, vanishes into the noise."""
    return CLEARLY * guard.survey.cancelled > min(guard.survey.played, 1 / guard.level)


@inlined
def _usual_level(guard: Record) -> float:
    """Return the level under which nobody needs to know whose sound it is."""
    return min(LOUDER, max(CLEARLY * guard.best_residual, 1 / CLEARLY))


@inlined
def _check_microphones(engine: Record) -> None:
    for k in range(engine.nodes):
        dead = watched_at(engine.guard.watched_table, k).dead_seconds >= DEAD_SECONDS
        if dead and not node_at(engine.node_table, k).muted:
            account.trip(engine, Notice.DEAD_ERROR.value, k)

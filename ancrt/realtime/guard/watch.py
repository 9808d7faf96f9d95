"""The guard: it silences a rig that makes things louder, and needs neither Python nor a model.

Control may sound only while the microphones stay near their baseline. A louder level is no proof,
as a voice or a door does the same. So the guard switches control off, waits for the room's echo,
and looks. If the room is then quieter, that is a strike: control comes back slowly, and is cut off
again as soon as the level rises. Three strikes trip the guard. However long a trial takes,
the room is louder only for the moments that it takes to notice.
"""

import math

from ancrt.realtime.codes import Notice
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.guard import baseline
from ancrt.realtime.guard.baseline import LOOK, ON, excess
from ancrt.realtime.state.guard import watched_at
from ancrt.realtime.state.publishing import notify
from ancrt.realtime.state.records import node_at

LOUDER = 1.4
"""A level counts as louder from this many times the baseline's power: 1.5 dB."""
BLAME = 1.25
"""Control is blamed if it had this many times the power of the look that followed: 1 dB."""
PATIENCE_SECONDS = 0.15
"""The energy over that which control may add before a look, in seconds of the noise alone."""
STRIKES = 3
"""So many strikes trip the guard, or one fewer if they were loud."""
DOUBTFUL_STRIKE = 0.5
"""What a strike counts if its look was itself over the baseline, as a fading sound makes it."""
STRIKE_SECONDS, EARNED_STRIKE_SECONDS = 6.0, 30.0
"""So much good behaviour takes back a strike, or one at which control was driving harder."""
LAST_LOOK_SECONDS = 0.9
"""The look that would trip the guard lasts this long, so that a voice has time to show itself."""
LOUD_STRIKES_SECONDS = 1.5
"""Strikes are loud once they have added this much energy: over 3 dB for a second."""
RAMP_DB_PER_SECOND = 24.0
"""A howl, or a ringing room, overshoots if control comes back any faster."""
LEAST_GAIN = 1e-6
RETURN_SECONDS = 0.6
"""After a strike, control has to behave for this long at its full gain to be acquitted."""
MARGIN_SECONDS, BURST_SECONDS, PAUSE_SECONDS = 1.0, 0.8, 5.0
"""An outside sound that a look has heard is allowed for during the first time. Each pause in it
that shows control still helping, as those of speech do, allows for another burst of the second
length, if that begins within the third."""
HELPING = 0.25
"""Control clearly helps at this share of the baseline's power: −6 dB."""
HARDER, DRIVE_DB_PER_SECOND = 2.5, 3.0
"""Control drives harder at this many times the power with which it last helped. That power may
move only at this rate, so that a howl which builds up does not take it along."""
FAINT_ECHO = 0.03
"""If more of control's echo than this is left as a look ends, it may have spoilt the look."""
SETBACK, NEAR_BASELINE, DOUBT_SECONDS = 4.0, 1 / 16, 0.6
"""A level that has risen 6 dB from its best, to within 12 dB of the baseline, for this long, means
that something has changed. The baseline may then be too high, so it is checked."""
GLANCE_SECONDS = 0.06
DEAD_SECONDS = 0.1
WATCHING, GLANCING, LOOKING, RETURNING = range(4)
"""The phases: control on; off for a moment; off for a look; and ramping up again."""


@inlined
def watch(engine: Record) -> bool:
    """Take in a tick. If it completes a frame, judge that and return True."""
    complete = baseline.add_tick(engine)
    if complete:
        _judge_frame(engine)
    return complete


@inlined
def begin_watching(engine: Record) -> None:
    """Clear the trip and the strikes, for a new run."""
    engine.guard.trip, engine.guard.harm_seconds = 0, 0.0
    _dismiss(engine.guard)


@inlined
def pauses_adaptation(engine: Record) -> bool:
    """Say whether the errors are too doubtful to adapt to."""
    return engine.guard.phase != WATCHING or engine.guard.suspicion_seconds > PATIENCE_SECONDS / 2


@inlined
def has_plain_view(engine: Record) -> bool:
    """Say whether control is fully on, and its level can be held against the baseline."""
    guard = engine.guard
    return guard.phase == WATCHING and guard.baseline_margin <= 1 and guard.off_reference > 0


@inlined
def begin_look(engine: Record) -> None:
    """Switch control off, to measure the room without it."""
    engine.guard.return_gain = engine.guard.ceiling * baseline.limiter_gain(engine)
    _cut(engine, LOOKING)


@kernel
def trip(engine: Record, kind: int, node: int, value: float) -> None:
    """Fade out, and stay silent until the next Start."""
    engine.running = False
    engine.guard.trip, engine.guard.trip_node = kind, node
    notify(engine, kind, node, value, 0.0)


@kernel
def _judge_frame(engine: Record) -> None:
    """Measure a frame, and take the step that the guard's phase calls for."""
    guard, seconds = engine.guard, baseline.frame_seconds(engine)
    controlling = engine.running and not engine.bypassed
    sounding = engine.probe != 0 or (controlling and not guard.ducked)
    baseline.end_frame(engine, sounding, guard.suspicion_seconds > 0)
    guard.phase_seconds += seconds
    if not controlling:
        # The ceiling stays as it is, or a rig that has tripped would be heard again as it fades.
        if engine.running:
            _dismiss(guard)
        if baseline.look_is_complete(engine):
            baseline.learn(engine, most_rise_db=0.1, after_harm=False)
    elif engine.guarded and _trips_on_dead_microphone(engine):
        return
    elif guard.phase == GLANCING:
        _glance(engine)
    elif guard.phase == LOOKING:
        if baseline.look_is_complete(engine):
            _give_verdict(engine)
    else:
        _follow_level(engine, seconds)


@inlined
def _trips_on_dead_microphone(engine: Record) -> bool:
    for k in range(engine.nodes):
        dead = watched_at(engine.guard.watched_table, k).dead_seconds >= DEAD_SECONDS
        if dead and not node_at(engine.node_table, k).muted:
            trip(engine, Notice.DEAD_ERROR.value, k, 0.0)
            return True
    return False


@inlined
def _follow_level(engine: Record, seconds: float) -> None:
    """Gather suspicion while control is on, and let what a past look allowed run out."""
    guard, level = engine.guard, engine.guard.level
    _follow_outside_sound(guard, seconds)
    added = (level / guard.baseline_margin - LOUDER) * seconds
    # Offline, the guard suspects nothing by itself, and only looks when the audit asks it to.
    guard.suspicion_seconds = max(0.0, guard.suspicion_seconds + added) if engine.guarded else 0.0
    if guard.suspicion_seconds > PATIENCE_SECONDS / (2 if guard.strikes else 1):
        begin_look(engine)
    elif guard.phase == RETURNING:
        ramp_db = RAMP_DB_PER_SECOND * guard.phase_seconds + 20 * math.log10(guard.return_gain)
        guard.ceiling, guard.best_level = 10 ** (min(0.0, ramp_db) / 20), guard.slow_level
        wanted_seconds = RETURN_SECONDS if guard.strikes else baseline.SETTLING_SECONDS
        if ramp_db > RAMP_DB_PER_SECOND * wanted_seconds:
            _enter(guard, WATCHING)
    else:
        # A door that slams fades like an echo. Control that clearly helps cannot have been it,
        # unless it was driving harder: a loop that builds up helps between its howls too.
        forgiven = STRIKES if guard.slow_level < HELPING else seconds / STRIKE_SECONDS
        guard.earned_strikes = max(0.0, guard.earned_strikes - seconds / EARNED_STRIKE_SECONDS)
        guard.strikes = max(guard.earned_strikes, guard.strikes - forgiven)
        guard.harm_seconds = min(guard.harm_seconds, guard.strikes * LOUD_STRIKES_SECONDS)
        guard.best_level = min(guard.best_level, guard.slow_level)
        setback = guard.slow_level > max(SETBACK * guard.best_level, NEAR_BASELINE)
        guard.doubt_seconds = (
            guard.doubt_seconds + seconds if setback and guard.baseline_margin <= 1 else 0.0
        )
        if engine.guarded and guard.doubt_seconds > DOUBT_SECONDS:
            guard.on_level, guard.return_gain = guard.slow_level, 1.0
            _cut(engine, GLANCING)


@inlined
def _follow_outside_sound(guard: Record, seconds: float) -> None:
    """Let the allowance for an outside sound run out, unless the sound shows that it is one.

    A burst that ends by itself, with control helping and driving as before, was not control's.
    """
    loud = guard.slow_level > 1
    guard.margin_seconds -= seconds * (1.0 if loud else BURST_SECONDS / PAUSE_SECONDS)
    if guard.margin_seconds <= 0 or (loud and _drives_harder(guard)):
        guard.baseline_margin = 1.0
    guard.burst_level = max(guard.burst_level, guard.slow_level)
    if guard.slow_level < 2 * HELPING and guard.burst_level > 1:
        if guard.baseline_margin > 1 and not _drives_harder(guard):
            guard.baseline_margin = max(guard.baseline_margin, guard.burst_level)
            guard.margin_seconds = BURST_SECONDS
        guard.burst_level = 0.0
    if guard.slow_level < HELPING and guard.phase == WATCHING:
        highest = guard.good_drive * 10 ** (DRIVE_DB_PER_SECOND * seconds / 10)
        lowest = guard.good_drive * 10 ** (-DRIVE_DB_PER_SECOND * seconds / 10)
        guard.good_drive = max(lowest, min(guard.drive, highest)) if highest else guard.drive


@inlined
def _drives_harder(guard: Record) -> bool:
    return guard.drive > HARDER * guard.good_drive > 0


@inlined
def _cut(engine: Record, phase: int) -> None:
    """Switch control off for a glance or a look, and say so."""
    guard = engine.guard
    guard.drove_harder, guard.burst_level = _drives_harder(guard), 0.0
    notify(engine, Notice.CUT.value, -1, guard.slow_level, 0.0)
    _enter(guard, phase)


@inlined
def _glance(engine: Record) -> None:
    """End a glance, by bringing control back or by going on to a look.

    A room that gets louder as soon as control is off needs no longer look.
    """
    guard = engine.guard
    if guard.phase_seconds > GLANCE_SECONDS + engine.delay / engine.sample_rate:
        helping = guard.level > 2 * guard.on_level
        _enter(guard, RETURNING if helping else LOOKING)


@kernel
def _give_verdict(engine: Record) -> None:
    """Judge a complete look: count a strike or acquit, and then trip or bring control back."""
    guard = engine.guard
    louder = excess(engine, ON, against_look=True)
    off_level = excess(engine, LOOK, against_look=False)
    blamed, undisturbed = louder > BLAME, not guard.interrupted
    if off_level > LOUDER and guard.echo > FAINT_ECHO:
        baseline.look_again(engine)
        return
    struck = blamed and undisturbed
    strikes = guard.strikes + (1.0 if off_level < LOUDER else DOUBTFUL_STRIKE)
    harmful = guard.harm_seconds + guard.added_seconds > LOUD_STRIKES_SECONDS
    allowed = STRIKES - 1 if harmful else STRIKES
    convicted = engine.guarded and struck and strikes > allowed - DOUBTFUL_STRIKE
    if convicted and guard.phase_seconds < LAST_LOOK_SECONDS:
        baseline.look_again(engine)
        return
    # Control comes back from well under the gain at which it would just have been tolerable.
    # It does not answer for what the look heard without it.
    own_peak = max(1.0, guard.peak / max(1.0, off_level))
    safe_gain = max(LEAST_GAIN, guard.return_gain / (2 * math.sqrt(own_peak)))
    guard.return_gain = safe_gain if blamed else 1.0
    if struck:
        guard.strikes = strikes
        guard.harm_seconds += guard.added_seconds
        guard.earned_strikes = strikes if guard.drove_harder else guard.earned_strikes
    elif blamed:
        guard.strikes, guard.harm_seconds = guard.strikes / 2, guard.harm_seconds / 2
    else:
        guard.strikes = guard.harm_seconds = 0.0
    guard.strikes = max(guard.strikes, guard.earned_strikes)
    # Only a level that two looks in a row agree on can raise the baseline.
    confirmed = undisturbed and 1 / LOUDER < off_level / (guard.last_off_level + 1e-9) < LOUDER
    guard.last_off_level = off_level if undisturbed else 0.0
    guard.clean_look = undisturbed and off_level < LOUDER
    baseline.learn(engine, most_rise_db=3.0 if confirmed else 0.0, after_harm=blamed)
    # What the look heard beyond the baseline is an outside sound. It is allowed for, briefly.
    outside = not struck and (off_level > LOUDER or not undisturbed)
    beyond = excess(engine, LOOK, against_look=False)
    guard.baseline_margin = max(LOUDER, beyond) if outside else 1.0
    guard.margin_seconds = MARGIN_SECONDS
    if convicted:
        trip(engine, Notice.LOUDER.value, -1, louder)
    else:
        _enter(guard, RETURNING)


@inlined
def _enter(guard: Record, phase: int) -> None:
    """Begin a phase, with no suspicion, and with control silent unless the phase is WATCHING."""
    guard.phase, guard.phase_seconds = phase, 0.0
    guard.suspicion_seconds = guard.doubt_seconds = 0.0
    guard.ducked = phase in (GLANCING, LOOKING)
    guard.ceiling = 1.0 if phase == WATCHING else 0.0


@inlined
def _dismiss(guard: Record) -> None:
    """Drop the strikes and any trial, and give control its full gain."""
    guard.strikes, guard.earned_strikes, guard.baseline_margin = 0.0, 0.0, 1.0
    guard.good_drive = 0.0
    guard.best_level = 1.0
    _enter(guard, WATCHING)

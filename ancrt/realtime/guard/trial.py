"""A trial: the loudspeakers fall silent, to show whether the room is quieter without them.

Anybody may request one. It ends in about a fifth of a second if the room is clearly loud by itself.
Otherwise it waits until control's echo no longer matters, and takes a look that is long enough for
a noise that beats. It leaves `on_level` and `off_level` in the guard's record. Control that is not
to blame comes straight back. Otherwise it comes back slowly, so that the room is louder only for
the moments that it takes to notice.
"""

import math

from ancrt.realtime.codes import Notice, Phase
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.guard import baseline
from ancrt.realtime.guard.account import charge
from ancrt.realtime.state.publishing import notify

LOUDER = 1.4
"""A level counts as louder from this many times the baseline's power: 1.5 dB."""
NOTICEABLE = 1.25
"""Two levels differ if one is this many times the other: 1 dB."""
CLEARLY = 4.0
"""A level is clearly another at this factor: 6 dB."""
ARRIVING_SECONDS = 0.032
"""Control's sound still counts as on for this long after the round trip."""
SWELLING_SECONDS = 0.09
"""In a room that rings, its echo can clearly swell for this long."""
LOOK_SECONDS = 0.2
"""A look is a measurement of this length, with the loudspeakers silent."""
OWN_SHARE = 0.6
"""With less of control's sound in it by the model, a loud moment may have been a syllable."""
LONGEST_SECONDS = 1.0
"""The trial then lasts for up to this long, so that the next syllable can show itself."""
LOUD_PEAK = 16.0
"""A strike counts double if it peaked at this level."""
ALLOWED_SECONDS = 1.0
"""What a trial has heard stands in for the baseline for this long."""
SILENT_BASELINE = 300.0
"""A room this far over its baseline was silent when that was taken."""
FOREIGN_SECONDS = 1.1
"""Somebody else's sound counts as present for this long after anything new was heard in it."""
RAMP_DB_PER_SECOND = 24.0
"""A howl, or a ringing room, overshoots if control comes back any faster."""
SETBACK_DB = 24.0
"""Control that is to blame comes back from this far under the gain at which it was cut."""
PROBATION_SECONDS = 1.5
"""Control that was to blame is on probation until it has had its whole gain for this long."""


@kernel
def request_trial(engine: Record) -> None:
    """Begin a trial, unless one is going on."""
    guard = engine.guard
    if guard.phase != Phase.TRYING:
        notify(engine, Notice.CUT.value, -1, guard.slow_level, 0.0)
        guard.on_level, guard.peak_level, guard.own_share = guard.slow_level, 0.0, guard.survey.own
        guard.on_reference = guard.trusted_reference
        _enter(guard, Phase.TRYING.value)


@inlined
def accuse(engine: Record) -> None:
    """Begin a trial for harm that the microphones do not show: control plays far too much.

    Only a noise that has really risen clears it.
    """
    request_trial(engine)
    engine.guard.on_level, engine.guard.own_share = max(engine.guard.on_level, 2.0), 1.0


@inlined
def come_in(guard: Record, slowly: bool) -> None:
    """Let control sound at the start of a run: `slowly` and on probation, or at once."""
    guard.ramp_db, guard.probation_seconds = -SETBACK_DB * slowly, PROBATION_SECONDS * slowly
    _enter(guard, Phase.RETURNING.value)
    come_back(guard, 0.0)


@inlined
def come_back(guard: Record, seconds: float) -> None:
    """Raise control's gain for this long, and go back to watching once it is whole."""
    guard.ramp_db = min(0.0, guard.ramp_db + RAMP_DB_PER_SECOND * seconds)
    guard.ceiling = math.sqrt(10 ** (guard.ramp_db / 10))
    if guard.ramp_db == 0:
        guard.phase = Phase.WATCHING.value
        guard.probation_seconds = max(0.0, guard.probation_seconds - seconds)


@inlined
def is_on_probation(engine: Record) -> bool:
    return engine.guard.probation_seconds > 0


@inlined
def note_others(engine: Record) -> None:
    engine.guard.foreign_until = engine.clock + int(FOREIGN_SECONDS * engine.sample_rate)


@inlined
def hears_others(engine: Record) -> bool:
    return engine.clock < engine.guard.foreign_until


@inlined
def allowance(engine: Record) -> float:
    """Return the level that the room has without control, as far as a recent trial has shown."""
    guard = engine.guard
    # A look is short, so one that is a little under the baseline is put down to chance.
    heard = min(2 * guard.off_level, max(1.0, guard.off_level))
    return heard if _seconds_since_verdict(engine) < ALLOWED_SECONDS else 1.0


@kernel
def go_on(engine: Record) -> None:
    """Take in a frame of a trial, and give the verdict as soon as it is known."""
    guard = engine.guard
    if guard.quiet_seconds <= ARRIVING_SECONDS:
        guard.on_level = max(guard.on_level, guard.slow_level)
        guard.peak_level = max(guard.peak_level, guard.level, guard.strain)
        guard.own_share = max(guard.own_share, guard.survey.own)
        guard.echo = guard.peak_level
    elif guard.quiet_seconds <= SWELLING_SECONDS:
        guard.echo = max(guard.echo, min(guard.level, CLEARLY * guard.peak_level))
    guard.unproven_power = max(guard.unproven_power, guard.power)
    guard.echo *= baseline.decay(engine, baseline.ECHO_DB_PER_SECOND)
    least = guard.slow_level - guard.echo  # The room has this much by itself.
    looked = baseline.has_looked(engine, ARRIVING_SECONDS, LOOK_SECONDS)
    syllable = guard.own_share < OWN_SHARE or hears_others(engine)
    softer = guard.on_level / (2 * CLEARLY)  # The next syllable may be as soft as this.
    clear = _explains(least, guard.on_level) and least > min(CLEARLY, 2 * guard.on_level)
    clear |= syllable and guard.quiet_seconds > LOOK_SECONDS and least > max(CLEARLY, softer)
    if clear and guard.level > NOTICEABLE * guard.slow_level and not hears_others(engine):
        guard.look_frames = 0  # A noise that is running up is waited for, to learn its level.
        return
    if clear and baseline.has_looked(engine, ARRIVING_SECONDS, SWELLING_SECONDS - ARRIVING_SECONDS):
        _give_verdict(engine, False, guard.slow_level)
        return
    if CLEARLY * guard.echo > guard.slow_level > LOUDER and not _explains(least, guard.on_level):
        guard.look_frames, looked = 0, False
    if looked:
        heard = baseline.level_of(engine, baseline.LOOK, guard.on_reference * guard.look_frames)
        blamed = not _explains(heard, guard.on_level)
        if not (blamed and syllable):
            _give_verdict(engine, blamed, heard)
        elif guard.quiet_seconds > LONGEST_SECONDS:
            _give_verdict(engine, heard < max(LOUDER, softer), heard)


@inlined
def _explains(off_level: float, on_level: float) -> bool:
    """Say whether a room with the first level by itself may have had the second with no harm done.

    What it has beyond the baseline may be unsteady, so as much again is allowed for.
    """
    return on_level <= NOTICEABLE * off_level + max(0.0, off_level - 1)


@inlined
def _give_verdict(engine: Record, blamed: bool, off_level: float) -> None:
    """Count a strike, or learn from what was heard, and begin to bring control back."""
    guard = engine.guard
    the_noise = guard.own_share > OWN_SHARE and guard.power > CLEARLY * guard.familiar_power
    if blamed:
        certain = guard.own_share > OWN_SHARE / (1 + is_on_probation(engine))
        guard.ramp_db, guard.probation_seconds = guard.ramp_db - SETBACK_DB, PROBATION_SECONDS
        if engine.guarded and engine.running:
            charge(engine, certain, min(1.0, guard.peak_level / LOUD_PEAK))
    elif off_level > 2 * LOUDER and not is_on_probation(engine):
        # A look at an unsteady noise can be a little high by chance, and must not excuse harm.
        guard.familiar_power = max(guard.familiar_power, guard.unproven_power)
    # Only a level that two trials in a row agree on can raise the baseline.
    agrees = guard.off_power / LOUDER < guard.power < guard.off_power * LOUDER
    confirmed = agrees and _seconds_since_verdict(engine) < 2 * ALLOWED_SECONDS
    if (off_level < 1 or not blamed) and not hears_others(engine):
        baseline.learn(
            engine, 1.0 + confirmed, confirmed or the_noise or off_level > SILENT_BASELINE
        )
        off_level = baseline.level_of(engine, baseline.LOOK, guard.look_reference)
        guard.slow_level = guard.residual = off_level
    elif not blamed:
        note_others(engine)  # While control is off, no survey can tell that they go on.
    guard.blamed, guard.off_level, guard.verdict_clock = blamed, off_level, engine.clock
    guard.off_power, guard.trials = guard.power, guard.trials + 1
    _enter(guard, Phase.RETURNING.value)


@inlined
def _enter(guard: Record, phase: int) -> None:
    """Begin a phase in silence, and with nothing held against control."""
    guard.phase, guard.ceiling, guard.best_residual = phase, 0.0, 1.0
    guard.suspicion_seconds = guard.doubt_seconds = guard.unproven_power = 0.0


@inlined
def _seconds_since_verdict(engine: Record) -> float:
    return (engine.clock - engine.guard.verdict_clock) / engine.sample_rate

"""A trial: the loudspeakers fall silent, to show whether the room is quieter without them.

Anybody may request one. It takes short looks for as long as the level falls, which is a tenth of a
second if control was helping, and longer in a room that rings. It leaves `on_level` and
`off_level` in the guard's record. Control that is not to blame comes straight back. Otherwise it
comes back slowly, so that the room is louder only for the moments that it takes to notice.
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
ARRIVING_SECONDS = 0.024
"""Control's sound may still grow for this long after the round trip."""
LOOK_SECONDS = 0.064
OWN_SHARE = 0.6
"""With less of control's sound in it by the model, a loud moment may have been a syllable."""
LONGEST_SECONDS = 1.0
"""The trial then lasts for up to this long, so that the next syllable can show itself."""
LOUD_PEAK = 16.0
"""A strike counts double if it peaked at this level."""
ALLOWED_SECONDS = 1.0
"""What a trial has heard stands in for the baseline for this long."""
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
        guard.on_level, guard.peak_level, guard.own_share = guard.slow_level, 0.0, 0.0
        guard.on_reference = guard.trusted_reference
        _enter(guard, Phase.TRYING.value)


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
        # The echo of a sudden howl can go on growing for the whole of the first look.
        guard.falling_from = math.inf if guard.own_share > OWN_SHARE else guard.peak_level
    if not baseline.has_looked(engine, ARRIVING_SECONDS, LOOK_SECONDS):
        return
    off_level = baseline.level_of(engine, baseline.LOOK, guard.on_reference * guard.look_frames)
    doubtful = guard.own_share < OWN_SHARE
    # What the room has beyond the baseline may be unsteady, so control may add as much again.
    tolerated = (NOTICEABLE * off_level + max(0.0, off_level - 1)) * (1 + doubtful)
    blamed = guard.on_level > tolerated
    falling = LOUDER < off_level < guard.falling_from / NOTICEABLE
    if not (falling or (blamed and doubtful and guard.quiet_seconds < LONGEST_SECONDS)):
        _give_verdict(engine, blamed, doubtful, off_level)
    guard.falling_from, guard.look_frames = off_level, 0


@inlined
def _give_verdict(engine: Record, blamed: bool, doubtful: bool, off_level: float) -> None:
    """Count a strike, or learn from what was heard, and begin to bring control back."""
    guard = engine.guard
    if blamed:
        share = max(guard.own_share, is_on_probation(engine))
        guard.ramp_db, guard.probation_seconds = guard.ramp_db - SETBACK_DB, PROBATION_SECONDS
        if engine.guarded and engine.running:
            charge(engine, share, min(1.0, guard.peak_level / LOUD_PEAK))
    elif not is_on_probation(engine):
        guard.familiar_power = max(guard.familiar_power, guard.unproven_power)
    if not (blamed or doubtful or hears_others(engine)):
        # Only a level that two trials in a row agree on can raise the baseline.
        agrees = 1 / LOUDER < off_level / guard.off_level < LOUDER
        confirmed = agrees and _seconds_since_verdict(engine) < 2 * ALLOWED_SECONDS
        baseline.learn(engine, 1.0 + confirmed)
        off_level = baseline.level_of(engine, baseline.LOOK, guard.look_reference)
    guard.blamed, guard.off_level, guard.verdict_clock = blamed, off_level, engine.clock
    guard.trials += 1
    _enter(guard, Phase.RETURNING.value)


@inlined
def _enter(guard: Record, phase: int) -> None:
    """Begin a phase in silence, and with nothing held against control."""
    guard.phase, guard.ceiling, guard.best_residual = phase, 0.0, 1.0
    guard.suspicion_seconds = guard.doubt_seconds = 0.0


@inlined
def _seconds_since_verdict(engine: Record) -> float:
    return (engine.clock - engine.guard.verdict_clock) / engine.sample_rate

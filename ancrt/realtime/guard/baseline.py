"""The guard's measurements: how loud the microphones are, against their level with control off.

That baseline is kept against the references' power, so that it holds when the noise swells or
fades. It is only ever measured with the loudspeakers silent. It falls quickly and rises slowly,
because a sound in the room can only make a measurement too high.

A node with no reference microphone has its error less the loudspeakers' modelled sound. That is the
noise if the model is right, and grows with the output if it is not. So it is never believed to the
rig's credit: it can lower the baseline, and it counts as a loud microphone when it rises.
"""

import math

from ancrt.realtime.compiled.filters import TICK, dot
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.state.guard import watched_at
from ancrt.realtime.state.records import (
    POWER_FLOOR,
    drive_row,
    error_level_row,
    input_at,
    miss_row,
    node_at,
    reference_at,
)

FRAME_SECONDS = 0.008
RECENT_SECONDS, SLOW_SECONDS = 0.025, 0.06
SETTLING_SECONDS = 0.25
"""A look begins this long after the loudspeakers' last sound has made the round trip.

In a room that rings for a second, an echo has then fallen by 15 dB.
"""
ARRIVING_SECONDS = 0.04
"""Control's sound may still grow for this long after the round trip."""
LOOK_SECONDS = 0.2
"""A look is a measurement of this length, with the loudspeakers silent."""
ECHO_DB_PER_SECOND = 60.0
MOST_ECHO = 1e4
"""A level further than this over the baseline says that the baseline was taken in silence."""
FORGETTING_DB_PER_SECOND = 0.5
ONE_MICROPHONE = 2.8
"""One microphone counts as the whole rig does when it is this much louder still: 4.5 dB."""
SURGE_SECONDS = 0.25
"""A rise of the references is trusted for this long. A knock is then over, and a howl is not."""
INTERRUPTION = 1.4
"""With the loudspeakers silent, a rise this far past the noise's own crests is another sound."""
MOST_CREST = 3.0
NOISE_SECONDS, NOISE_ALLOWANCE = 0.5, 2.0
"""An internal reference is averaged over this long, and may be this far from the baseline."""
MOST_INTENT = 8.0
"""An error microphone may be this many times as loud by intent as it may be otherwise."""
DEAF = 0.01
"""A microphone under this share of the highest baseline may have been unplugged and mended."""
NOW, ON, LOOK = range(3)
"""The levels that `excess` can compare with the baseline, or with a look."""


@inlined
def frame_ticks(engine: Record) -> int:
    return max(1, round(FRAME_SECONDS * engine.sample_rate / TICK))


@inlined
def frame_seconds(engine: Record) -> float:
    return frame_ticks(engine) * TICK / engine.sample_rate


@inlined
def add_tick(engine: Record) -> bool:
    """Take in a tick's samples, and say whether they complete a frame."""
    guard = engine.guard
    for m in range(engine.microphones):
        samples = error_level_row(engine, m)
        if not input_at(engine.input_table, engine.references + m).virtual:
            watched_at(guard.watched_table, m).frame += dot(samples, samples, TICK) / TICK
    for j in range(engine.reference_microphones):
        guard.frame_reference += reference_at(engine.reference_table, j).tick_power
    for k in range(engine.nodes):
        j = node_at(engine.node_table, k).reference
        guard.frame_drive += dot(drive_row(engine, k), drive_row(engine, k), TICK) / TICK
        if engine.centers.aims:
            misses = miss_row(engine, k)
            watched_at(guard.watched_table, k).frame_miss += dot(misses, misses, TICK) / TICK
        if j >= engine.reference_microphones:
            noise = reference_at(engine.reference_table, j).tick_power
            watched_at(guard.watched_table, k).frame_noise += noise
    guard.frame_ticks += 1
    return guard.frame_ticks >= frame_ticks(engine)


@kernel
def end_frame(engine: Record, sounding: bool, suspected: bool) -> None:
    """Bring the levels up to date, and add the frame to a look, or to the level under suspicion.

    `sounding` says that the loudspeakers play, and `suspected` that the guard has begun to suspect
    them.
    """
    guard, seconds = engine.guard, frame_seconds(engine)
    share = min(1.0, seconds / RECENT_SECONDS)
    latest = 1.0  # With no microphone to tell the noise's level by, the baseline is a plain power.
    if engine.reference_microphones:
        latest = guard.frame_reference / (guard.frame_ticks * engine.reference_microphones)
    _follow_references(engine, latest + POWER_FLOOR, share if engine.reference_microphones else 1.0)
    slowly = min(1.0, seconds / SLOW_SECONDS)
    guard.drive += slowly * (guard.frame_drive / guard.frame_ticks - guard.drive)
    if sounding:
        settling = (SETTLING_SECONDS + engine.delay / engine.sample_rate) / seconds
        guard.quiet_frames, guard.look_frames = -math.ceil(settling), 0
        guard.interrupted, guard.lowest_off = False, math.inf
    else:
        guard.quiet_frames += 1
    looking = guard.quiet_frames > 0
    if sounding and not suspected:
        guard.on_frames, guard.peak, guard.added_seconds = 0, 0.0, 0.0
    for m in range(engine.microphones):
        watched = watched_at(guard.watched_table, m)
        power, watched.frame = watched.frame / guard.frame_ticks, 0.0
        dead = power <= 1e-12 * watched.baseline * guard.off_reference
        watched.dead_seconds = watched.dead_seconds + seconds if dead else 0.0
        if watched.frame_miss > 0:
            power = _unintended(engine, m, watched, power, sounding)
        if watched.frame_noise > 0:
            power = max(power, _follow_internal_reference(engine, watched) / NOISE_ALLOWANCE)
        watched.recent += share * (power + POWER_FLOOR - watched.recent)
        if looking:
            watched.look = watched.recent + (watched.look if guard.look_frames else 0.0)
        elif sounding:
            watched.on = watched.recent + (watched.on if guard.on_frames else 0.0)
    if looking:
        _extend_look(engine)
    guard.level = excess(engine, NOW, against_look=False) if guard.off_reference else 1.0
    guard.slow_level += slowly * (guard.level - guard.slow_level)
    if not looking:
        # A howl raises the references too, which must not make it seem any less.
        raised = _trusted_reference(engine) / (2 * guard.off_reference + POWER_FLOOR)
        heard = guard.level * max(1.0, raised)
        guard.peak = max(guard.peak, heard)
        guard.added_seconds += max(0.0, heard - 1) * seconds
    guard.echo *= 10 ** (-ECHO_DB_PER_SECOND * seconds / 10)
    if guard.quiet_frames * seconds < ARRIVING_SECONDS - SETTLING_SECONDS:
        guard.echo = max(guard.echo, min(guard.level, MOST_ECHO))
    else:
        usual = guard.crest * max(1.0, guard.lowest_off, 2 * guard.echo)
        # A rise that the references share is the noise's own, even before they are trusted again.
        unshared = min(1.0, _trusted_reference(engine) / guard.reference)
        guard.interrupted |= guard.level * unshared > INTERRUPTION * usual
        guard.lowest_off = min(guard.lowest_off, guard.slow_level)
    if sounding:
        so_far = guard.on_reference if guard.on_frames else 0.0
        guard.on_reference = _trusted_reference(engine) + so_far
        guard.on_frames += 1
    guard.frame_reference, guard.frame_drive, guard.frame_ticks = 0.0, 0.0, 0


@inlined
def look_is_complete(engine: Record) -> bool:
    return engine.guard.look_frames * frame_seconds(engine) >= LOOK_SECONDS


@inlined
def look_again(engine: Record) -> None:
    """Discard the present look, and begin another."""
    engine.guard.look_frames = 0


@kernel
def learn(engine: Record, most_rise_db: float, after_harm: bool) -> None:
    """Move the baseline toward the look that has just been completed, and begin another.

    The baseline rises by at most `most_rise_db`. `after_harm` says that the look may still hold an
    echo of control's own sound.
    """
    guard = engine.guard
    if not after_harm:
        guard.loudest_reference = max(guard.loudest_reference, guard.look_loudest_reference)
    reference = guard.look_reference / guard.look_frames
    look_level = excess(engine, LOOK, against_look=False)
    crest = max(1.0, min(MOST_CREST, guard.look_peak / (look_level + POWER_FLOOR)))
    if guard.off_reference == 0:
        guard.crest = MOST_CREST
    elif not (after_harm or guard.interrupted):
        guard.crest += 0.4 * (crest - guard.crest)
    # The first look counts in full, and so does one at a noise of quite another level.
    anew = not guard.off_reference / 4 < reference < guard.off_reference * 4
    # With no reference microphones any look may be such a one, and a high one is soon taken back.
    anew |= engine.reference_microphones == 0
    unfit = (anew and guard.interrupted) or _references_pause(engine)
    if guard.off_reference == 0 or not unfit:
        highest = 0.0
        for m in range(engine.microphones):
            highest = max(highest, watched_at(guard.watched_table, m).baseline)
        for m in range(engine.microphones):
            watched = watched_at(guard.watched_table, m)
            measured = watched.look / guard.look_reference
            if watched.dead_seconds > 0 and guard.off_reference > 0:
                continue
            if anew or measured < watched.baseline / 2:
                watched.baseline = measured
            elif measured < watched.baseline:
                watched.baseline = math.sqrt(measured * watched.baseline)
            elif watched.baseline < DEAF * highest:
                watched.baseline = min(measured, highest)
            else:
                watched.baseline = min(measured, watched.baseline * 10 ** (most_rise_db / 10))
        guard.off_reference = reference if anew else math.sqrt(reference * guard.off_reference)
    guard.look_frames, guard.interrupted, guard.lowest_off = 0, False, math.inf


@kernel
def excess(engine: Record, level: int, against_look: bool) -> float:
    """Return how many times their power with control off the microphones have, as one figure.

    That is the mean decibels of the playing nodes' errors, unless any microphone stands far out.
    `level` is NOW, ON or LOOK. The power with control off is the baseline, or with `against_look`
    that of the latest look.
    """
    guard = engine.guard
    reference = _trusted_reference(engine)
    if level == ON:
        reference = guard.on_reference
    elif level == LOOK:
        reference = guard.look_reference
    logarithms = off_sum = 0.0
    count = 0
    for k in range(engine.nodes):
        if not node_at(engine.node_table, k).muted:
            heard, off = _powers(engine, k, level, against_look)
            logarithms += math.log(heard / off)
            off_sum += off
            count += 1
    worst = 0.0
    for m in range(engine.microphones):
        heard, off = _powers(engine, m, level, against_look)
        # A microphone in a null of the noise may rise to the level of the others.
        worst = max(worst, heard / max(off, 0.25 * off_sum / max(count, 1)))
    mean = math.exp(logarithms / count) if count else 0.0
    return max(mean, worst / ONE_MICROPHONE) / (reference + POWER_FLOOR)


@inlined
def _powers(engine: Record, m: int, level: int, against_look: bool) -> tuple[float, float]:
    """Return a microphone's power, and its power with control off against the references'."""
    watched = watched_at(engine.guard.watched_table, m)
    heard = watched.recent if level == NOW else watched.on if level == ON else watched.look
    off = watched.look / engine.guard.look_reference if against_look else watched.baseline
    return heard + POWER_FLOOR, off + POWER_FLOOR


@inlined
def _follow_references(engine: Record, latest: float, share: float) -> None:
    """Update the references' envelope, and for how long they have been surging."""
    guard, seconds = engine.guard, frame_seconds(engine)
    guard.recent_reference += share * (latest - guard.recent_reference)
    # The errors ring on after a noise has ended. The envelope must not carry a howl into a look.
    echo = guard.reference * 10 ** (-ECHO_DB_PER_SECOND * seconds / 10)
    guard.reference = max(guard.recent_reference, echo if guard.quiet_frames else 0.0)
    guard.loudest_reference *= 10 ** (-FORGETTING_DB_PER_SECOND * seconds / 10)
    surging = guard.recent_reference > 2 * guard.off_reference
    surge_seconds = guard.surge_seconds + (seconds if surging else -seconds)
    guard.surge_seconds = min(2 * SURGE_SECONDS, max(0.0, surge_seconds))


@inlined
def _unintended(engine: Record, k: int, watched: Record, power: float, sounding: bool) -> float:
    """Return the power by which to judge an error microphone that need not be quiet.

    That is how far it is from the intended residual. With control off or still coming up, it
    cannot be there yet, and its own power counts where that is less.
    """
    miss, watched.frame_miss = watched.frame_miss / engine.guard.frame_ticks, 0.0
    node = node_at(engine.node_table, k)
    if not sounding or not engine.running or engine.bypassed:
        return power
    unintended = max(miss, power / MOST_INTENT)
    return unintended if node.tuner.adapting else min(power, unintended)


@inlined
def _follow_internal_reference(engine: Record, watched: Record) -> float:
    """Return a node's internal reference's power in this frame, and let it lower the baseline."""
    power, watched.frame_noise = watched.frame_noise / engine.guard.frame_ticks, 0.0
    share = min(1.0, frame_seconds(engine) / NOISE_SECONDS)
    watched.noise += share * (power - watched.noise)
    if engine.guard.quiet_frames > 0:
        watched.noise = max(watched.noise, watched.baseline)
    elif engine.reference_microphones == 0:
        watched.baseline = min(watched.baseline, NOISE_ALLOWANCE * watched.noise)
    return power


@inlined
def _extend_look(engine: Record) -> None:
    """Add the frame's references and level to the present look."""
    guard = engine.guard
    if guard.look_frames == 0:
        guard.look_reference = guard.look_loudest_reference = guard.look_peak = 0.0
    guard.look_peak = max(guard.look_peak, guard.level)
    guard.look_loudest_reference = max(guard.look_loudest_reference, guard.reference)
    guard.look_reference += _trusted_reference(engine)
    guard.look_frames += 1


@kernel
def _trusted_reference(engine: Record) -> float:
    """Return the references' power, as far as it can be the noise's.

    A howl raises the references too, and must not be able to excuse itself by that.
    """
    guard = engine.guard
    if _references_pause(engine) and guard.off_reference > 0:
        return guard.off_reference
    limiting = limiter_gain(engine) < 1
    brief = guard.surge_seconds < SURGE_SECONDS and not (limiting or guard.strikes)
    if brief or guard.quiet_frames > 0:
        return guard.reference
    heard_in_silence = 0.0 if limiting else guard.loudest_reference
    return min(guard.reference, max(2 * guard.off_reference, heard_in_silence))


@inlined
def limiter_gain(engine: Record) -> float:
    """Return the lowest gain of any node's limiter."""
    gain = 1.0
    for k in range(engine.nodes):
        gain = min(gain, node_at(engine.node_table, k).limiter_gain)
    return gain


@inlined
def _references_pause(engine: Record) -> bool:
    """Say whether all references are silent. The microphones are then out of proportion to them."""
    silent = engine.reference_microphones > 0
    for j in range(engine.reference_microphones):
        silent &= reference_at(engine.reference_table, j).silent
    return silent

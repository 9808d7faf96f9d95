"""How loud the microphones are, against their level with control off.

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
from ancrt.realtime.compiled.memory import Pointer, Record
from ancrt.realtime.state.guard import watched_at
from ancrt.realtime.state.records import (
    POWER_FLOOR,
    error_level_row,
    input_at,
    miss_row,
    node_at,
    reference_at,
)

FRAME_SECONDS = 0.008
RECENT_SECONDS = 0.025
SLOW_SECONDS = 0.06
ECHO_DB_PER_SECOND = 60.0
"""The errors ring on after a noise has ended, so the references' envelope falls no faster."""
FORGETTING_DB_PER_SECOND = 0.3
"""The loudest that the room has been by itself is forgotten at this rate."""
ONE_MICROPHONE = 2.8
"""One microphone counts as the whole rig does when it is this much louder still: 4.5 dB."""
NULL_SHARE = 0.25
"""A microphone in a null of the noise may rise to this share of the others' baseline."""
ANOTHER_LEVEL = 4.0
"""References this much louder or softer than before hear another noise."""
NOISE_SECONDS = 0.5
"""An internal reference is averaged over this long before it may lower the baseline."""
NOISE_MARGIN = 1.6
"""An internal reference may be this many times over or under the baseline."""
MOST_INTENT = 8.0
"""An error microphone may be this many times as loud by intent as it may be otherwise."""
DEAF = 0.01
"""A microphone under this share of the highest baseline may have been unplugged and mended."""
DIGITAL_SILENCE = 1e-12
NOW, NOISE, LOOK = range(3)
"""What `level_of` can hold against the baseline: the errors, the internal references, or a look."""


@inlined
def frame_ticks(engine: Record) -> int:
    return max(1, round(FRAME_SECONDS * engine.sample_rate / TICK))


@inlined
def frame_seconds(engine: Record) -> float:
    return frame_ticks(engine) * TICK / engine.sample_rate


@inlined
def decay(engine: Record, db_per_second: float) -> float:
    """Return the factor by which a power that falls at this rate does so in one frame."""
    return 1 - math.log(10) / 10 * db_per_second * frame_seconds(engine)


@inlined
def add_tick(engine: Record) -> bool:
    """Take in a tick's samples, and say whether they complete a frame."""
    guard = engine.guard
    for m in range(engine.microphones):
        if not input_at(engine.input_table, engine.references + m).virtual:
            watched_at(guard.watched_table, m).frame += _power(error_level_row(engine, m))
    for j in range(engine.reference_microphones):
        guard.frame_reference += reference_at(engine.reference_table, j).tick_power
    for k in range(engine.nodes):
        watched, j = watched_at(guard.watched_table, k), node_at(engine.node_table, k).reference
        if engine.centers.aims:
            watched.frame_miss += _power(miss_row(engine, k))
        if j >= engine.reference_microphones:
            watched.frame_noise += reference_at(engine.reference_table, j).tick_power
    guard.frame_ticks += 1
    return guard.frame_ticks >= frame_ticks(engine)


@kernel
def end_frame(engine: Record, sounding: bool) -> None:
    """Bring the levels up to date, and add the frame to the present look.

    `sounding` says that the loudspeakers play.
    """
    guard, seconds = engine.guard, frame_seconds(engine)
    round_trip = engine.delay / engine.sample_rate
    guard.quiet_seconds = -round_trip if sounding else guard.quiet_seconds + seconds
    _follow_references(engine)
    share, kept = min(1.0, seconds / RECENT_SECONDS), min(1, guard.look_frames)
    whole = 0.0
    for m in range(engine.microphones):
        watched = watched_at(guard.watched_table, m)
        power, noise = watched.frame / guard.frame_ticks, watched.frame_noise / guard.frame_ticks
        dead = power <= DIGITAL_SILENCE * watched.baseline * guard.off_reference
        watched.dead_seconds = watched.dead_seconds + seconds if dead else 0.0
        watched.look = kept * watched.look + power + POWER_FLOOR
        if watched.frame_miss > 0:
            power = _unintended(engine, m, power, watched.frame_miss / guard.frame_ticks)
        watched.recent += share * (power - watched.recent)
        watched.recent_noise += share * (noise - watched.recent_noise)
        watched.noise += seconds / NOISE_SECONDS * (noise - watched.noise)
        if sounding and noise > 0 and engine.reference_microphones == 0:
            watched.baseline = min(watched.baseline, NOISE_MARGIN * watched.noise)
        whole += watched.recent
        watched.frame = watched.frame_miss = watched.frame_noise = 0.0
    guard.trusted_reference = _trusted_reference(engine)
    guard.look_reference = kept * guard.look_reference + guard.reference
    guard.look_frames += 1
    guard.frame_reference, guard.frame_ticks = 0.0, 0
    guard.level = level_of(engine, NOW, guard.trusted_reference)
    if engine.references > engine.reference_microphones:
        guard.strain = level_of(engine, NOISE, guard.trusted_reference) / NOISE_MARGIN
    slowly = min(1.0, seconds / SLOW_SECONDS)
    guard.slow_level += slowly * (max(guard.level, guard.strain) - guard.slow_level)
    guard.power += slowly * (whole - guard.power)
    guard.residual += slowly * (guard.level - guard.residual)


@inlined
def has_looked(engine: Record, settling_seconds: float, seconds: float) -> bool:
    """Say whether a look of this length is complete, which begins once the room has settled."""
    guard = engine.guard
    guard.look_frames *= guard.quiet_seconds > settling_seconds
    return guard.look_frames * frame_seconds(engine) >= seconds


@kernel
def learn(engine: Record, most_rise: float, noise_alone: bool) -> None:
    """Move the baseline toward the look that has just been completed, and up by at most a factor.

    The first look counts in full, as does one at a noise of quite another level. With no reference
    microphones any look at the `noise_alone` may be such a one, and a high one is soon taken back.
    """
    guard = engine.guard
    if _references_pause(engine):
        return
    reference = guard.look_reference / guard.look_frames
    guard.loudest_reference = max(guard.loudest_reference, reference)
    same = guard.off_reference / ANOTHER_LEVEL < reference < guard.off_reference * ANOTHER_LEVEL
    anew = not same or (noise_alone and engine.reference_microphones == 0)
    highest = 0.0
    for m in range(engine.microphones):
        highest = max(highest, watched_at(guard.watched_table, m).baseline)
    for m in range(engine.microphones):
        watched = watched_at(guard.watched_table, m)
        measured, old = watched.look / guard.look_reference, watched.baseline
        if watched.dead_seconds > 0 and old > 0:
            continue
        if anew or old < DEAF * min(highest, measured):
            watched.baseline = watched.noise = measured
        else:
            watched.baseline = min(math.sqrt(measured * old), most_rise * old)
    guard.off_reference = reference if anew else math.sqrt(reference * guard.off_reference)


@kernel
def level_of(engine: Record, which: int, reference: float) -> float:
    """Return how many times their power with control off the microphones have, as one figure.

    That is the mean decibels of the playing nodes' errors, unless any microphone stands far out.
    `reference` is the references' power, which for a look is summed over its frames.
    """
    guard = engine.guard
    if guard.off_reference == 0:
        return 1.0
    logarithms = off_sum = count = 0.0
    for k in range(engine.nodes):
        if not node_at(engine.node_table, k).muted:
            heard, off = _powers(engine, k, which)
            logarithms, off_sum, count = (
                logarithms + math.log(heard / off),
                off_sum + off,
                count + 1,
            )
    worst, count = 0.0, max(count, 1.0)
    for m in range(engine.microphones):
        heard, off = _powers(engine, m, which)
        worst = max(worst, heard / max(off, NULL_SHARE * off_sum / count))
    return max(math.exp(logarithms / count) * (off_sum > 0), worst / ONE_MICROPHONE) / reference


@inlined
def limiter_gain(engine: Record) -> float:
    """Return the lowest gain of any node's limiter."""
    gain = 1.0
    for k in range(engine.nodes):
        gain = min(gain, node_at(engine.node_table, k).limiter_gain)
    return gain


@inlined
def _power(samples: Pointer) -> float:
    return dot(samples, samples, TICK) / TICK


@inlined
def _powers(engine: Record, m: int, which: int) -> tuple[float, float]:
    """Return a microphone's power, and its power with control off against the references'."""
    watched = watched_at(engine.guard.watched_table, m)
    heard = (watched.recent, watched.recent_noise, watched.look)[which]
    return heard + POWER_FLOOR, watched.baseline + POWER_FLOOR


@inlined
def _follow_references(engine: Record) -> None:
    """Update the references' envelope. With none, it is 1, and the baseline is a plain power."""
    guard = engine.guard
    if engine.reference_microphones == 0:
        guard.reference = guard.loudest_reference = 1.0
        return
    latest = guard.frame_reference / (guard.frame_ticks * engine.reference_microphones)
    share = min(1.0, frame_seconds(engine) / RECENT_SECONDS)
    guard.recent_reference += share * (latest + POWER_FLOOR - guard.recent_reference)
    # The envelope must not carry a howl into a trial.
    echo = guard.reference * decay(engine, ECHO_DB_PER_SECOND) * (guard.ceiling > 0)
    guard.reference = max(guard.recent_reference, echo)
    guard.loudest_reference *= decay(engine, FORGETTING_DB_PER_SECOND)


@inlined
def _unintended(engine: Record, k: int, power: float, miss: float) -> float:
    """Return the power by which to judge an error microphone that need not be quiet.

    That is how far it is from the intended residual. With control off or still coming up, it
    cannot be there yet, and its own power counts where that is less.
    """
    unintended = max(miss, power / MOST_INTENT)
    return unintended if node_at(engine.node_table, k).gain >= 1 else min(power, unintended)


@kernel
def _trusted_reference(engine: Record) -> float:
    """Return the references' power, as far as it can be the noise's.

    A howl raises the references too, and must not be able to excuse itself by that.
    """
    guard = engine.guard
    if _references_pause(engine):
        return guard.off_reference
    heard_in_silence = guard.loudest_reference * (limiter_gain(engine) >= 1)
    return min(guard.reference, max(2 * guard.off_reference, heard_in_silence))


@inlined
def _references_pause(engine: Record) -> bool:
    """Say whether all references have fallen silent, which leaves the errors out of proportion."""
    silent = engine.reference_microphones * engine.guard.off_reference > 0
    for j in range(engine.reference_microphones):
        silent &= reference_at(engine.reference_table, j).silent
    return silent

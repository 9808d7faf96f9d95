"""The guard: it silences a rig that makes things louder, and needs neither Python nor a model.

While the loudspeakers are silent it learns each error's power. A louder error under control is
only a suspicion, as a voice or a door does the same. So adaptation pauses and a trial follows:
control goes off, on, off, on and off, a tenth of a second each. The guard trips only if every
"on" is louder than the "off" beside it.
"""

import math

from ancrt.compiled.filters import TICK, dot
from ancrt.compiled.jit import inlined, kernel
from ancrt.compiled.memory import Record
from ancrt.engine.analysis import POWER_FLOOR
from ancrt.engine.codes import Notice
from ancrt.engine.publishing import notify
from ancrt.state.records import FADE_SECONDS, FRAME, echo_samples, level_row, node_at, reference_at

RIG_LOUDER_DB = 0.7
"""On average over the nodes, as ANSE is."""
NODE_LOUDER_DB = 6.0
PATIENCE_SECONDS = 0.16
LOOK_SECONDS = 0.064
LEARNING_SECONDS, BREAK_SECONDS = 1.0, 1.0
EXCUSE_SECONDS = 4.0
DEAD_SECONDS = 0.1
LAST_PHASE = 5
"""Control is off in the odd phases of a trial."""


@inlined
def watch(engine: Record) -> None:
    """Once a tick."""
    for k in range(engine.nodes):
        node, error = node_at(engine.node_table, k), level_row(engine, engine.references + k)
        reference = reference_at(engine.reference_table, node.reference)
        node.guard.frame_error += dot(error, error, TICK) / FRAME
        node.guard.frame_reference += reference.tick_power * (TICK / FRAME)
    if engine.clock % FRAME == 0:
        _end_frame(engine)


@inlined
def begin_watching(engine: Record) -> None:
    engine.guard.trip = 0
    dismiss(engine)
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        node.guard.excuse, node.guard.dead_frames = 1.0, 0


@inlined
def doubts_baseline(engine: Record) -> bool:
    excused = False
    for k in range(engine.nodes):
        excused |= node_at(engine.node_table, k).guard.excuse > 1
    return excused


@inlined
def pauses_adaptation(engine: Record) -> bool:
    return engine.guard.suspect_frames > 0


@kernel
def _end_frame(engine: Record) -> None:
    """Once a frame."""
    seconds = FRAME / engine.sample_rate
    sounding = engine.probe != 0 or (engine.active and not engine.bypassed)
    settling = math.ceil(echo_samples(engine) / FRAME + FADE_SECONDS / 2 / seconds)
    engine.guard.quiet_frames = -settling - 1 if sounding else engine.guard.quiet_frames + 1
    for k in range(engine.nodes):
        _follow(engine, k, node_at(engine.node_table, k), seconds, settling)
    if not (engine.guarded and engine.running) or engine.bypassed:
        dismiss(engine)
    elif engine.guard.trial_phase > 0:
        engine.guard.trial_frames += 1
        looked = (engine.guard.trial_frames - settling) * seconds
        urgent = looked > 0 and not engine.guard.ducked and _limiting(engine)
        if looked >= LOOK_SECONDS or urgent:
            _end_phase(engine)
    else:
        louder = _louder(engine, False)[0]
        engine.guard.suspect_frames = (
            engine.guard.suspect_frames + 1 if louder else max(0, engine.guard.suspect_frames - 2)
        )
        if engine.guard.suspect_frames * seconds >= PATIENCE_SECONDS or (
            louder and _limiting(engine)
        ):
            for k in range(engine.nodes):
                node = node_at(engine.node_table, k)
                node.guard.trial_error, node.guard.trial_reference = (
                    node.guard.recent_error,
                    node.guard.recent_reference,
                )
            _next_phase(engine)


@inlined
def dismiss(engine: Record) -> None:
    engine.guard.suspect_frames = engine.guard.trial_phase = 0
    engine.guard.ducked = False


@kernel
def trip(engine: Record, kind: int, node: int, value: float) -> None:
    """Fade out, and stay silent until the next Start."""
    engine.running = False
    engine.guard.trip, engine.guard.trip_node = kind, node
    notify(engine, kind, node, value, 0.0)


@kernel
def _limiting(engine: Record) -> bool:
    """Then it may be a howl, which gets neither patience nor a full look."""
    limiting = False
    for k in range(engine.nodes):
        limiting |= node_at(engine.node_table, k).limiter_gain < 1
    return limiting


@inlined
def _follow(engine: Record, k: int, node: Record, seconds: float, settling: int) -> None:
    error, reference = (
        node.guard.frame_error + POWER_FLOOR,
        node.guard.frame_reference + POWER_FLOOR,
    )
    node.guard.dead_frames = (
        node.guard.dead_frames + 1 if node.guard.frame_error <= 1e-12 * node.guard.off_error else 0
    )
    node.guard.frame_error = node.guard.frame_reference = 0.0
    share = min(1.0, seconds / LOOK_SECONDS)
    node.guard.recent_error += share * (error - node.guard.recent_error)
    node.guard.recent_reference += share * (reference - node.guard.recent_reference)
    # An excuse blinds the guard, so it runs out quickly once the sound has passed.
    lasts = EXCUSE_SECONDS if error > node.guard.off_error else EXCUSE_SECONDS / 16
    node.guard.excuse = max(1.0, node.guard.excuse * (1 - min(1.0, seconds / lasts)))
    # Not from a short break: what caused it may still be sounding.
    if (
        engine.guard.quiet_frames * seconds > BREAK_SECONDS
        or engine.guard.quiet_frames * FRAME == engine.clock
    ):
        share = max(seconds / LEARNING_SECONDS, 1 / engine.guard.quiet_frames)
        node.guard.off_error += share * (error - node.guard.off_error)
        node.guard.off_reference += share * (reference - node.guard.off_reference)
    if engine.guard.trial_phase > 0 and engine.guard.trial_frames >= settling:
        share = 1 / (engine.guard.trial_frames - settling + 1)
        node.guard.trial_error += share * (error - node.guard.trial_error)
        node.guard.trial_reference += share * (reference - node.guard.trial_reference)
    dead = node.guard.dead_frames * seconds >= DEAD_SECONDS and not node.muted
    if dead and engine.guarded and engine.running:
        trip(engine, Notice.DEAD_ERROR.value, k, 0.0)


@inlined
def _on_and_off(engine: Record, node: Record, in_trial: bool) -> tuple[float, float]:
    """The error's power with control, and what it would be without."""
    if not in_trial:
        # A louder reference excuses little, because a howl raises the reference too.
        scale = min(2.0, node.guard.recent_reference / (node.guard.off_reference + POWER_FLOOR))
        if reference_at(engine.reference_table, node.reference).silent:
            scale = 1.0
        return (
            node.guard.recent_error,
            node.guard.off_error * node.guard.excuse * scale + POWER_FLOOR,
        )
    scale = node.guard.previous_reference / node.guard.trial_reference
    if not 0.4 < scale < 2.5:
        scale = 1.0
    if engine.guard.trial_phase % 2:
        return node.guard.previous_error, node.guard.trial_error * scale
    return node.guard.trial_error * scale, node.guard.previous_error


@kernel
def _louder(engine: Record, in_trial: bool) -> tuple[bool, int, float]:
    """Whether control is louder than no control, the worst node, and the mean excess in dB."""
    excess = off_sum = 0.0
    live = 0
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        if not node.muted:
            on, off = _on_and_off(engine, node, in_trial)
            excess, off_sum, live = excess + math.log(on / off), off_sum + off, live + 1
    worst, worst_ratio = 0, 0.0
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        on, off = _on_and_off(engine, node, in_trial)
        # A microphone in a null of the noise may rise to the level of the others.
        ratio = on / max(off, 0.25 * off_sum / max(live, 1))
        if ratio > worst_ratio and not node.muted:
            worst, worst_ratio = k, ratio
    excess_db = excess * (10 / math.log(10)) / max(live, 1)
    return excess_db > RIG_LOUDER_DB or worst_ratio > 10 ** (NODE_LOUDER_DB / 10), worst, excess_db


@kernel
def _end_phase(engine: Record) -> None:
    louder, worst, excess_db = _louder(engine, True)
    if not louder:
        _acquit(engine, excess_db < -3)
    elif engine.guard.trial_phase == LAST_PHASE:
        trip(engine, Notice.LOUDER.value, worst, excess_db)
    else:
        _next_phase(engine)


@kernel
def _next_phase(engine: Record) -> None:
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        node.guard.previous_error, node.guard.previous_reference = (
            node.guard.trial_error,
            node.guard.trial_reference,
        )
    engine.guard.trial_phase += 1
    engine.guard.trial_frames = 0
    engine.guard.ducked = engine.guard.trial_phase % 2 == 1


@kernel
def _acquit(engine: Record, helping: bool) -> None:
    """If control clearly helps, the noise itself has changed. If not, a sound is passing."""
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        # A voice can pass for help by chance, but it leaves the reference as it was.
        changed = (
            not 0.5 < node.guard.trial_reference / (node.guard.off_reference + POWER_FLOOR) < 2
        )
        if helping and changed and engine.guard.ducked:
            node.guard.off_error, node.guard.off_reference = (
                node.guard.trial_error,
                node.guard.trial_reference,
            )
            node.guard.excuse = 1.0
        else:
            expected = _on_and_off(engine, node, False)[1] / node.guard.excuse
            node.guard.excuse = max(
                1.0, 1.1 * min(node.guard.trial_error, node.guard.previous_error) / expected
            )
        node.hold_until = engine.clock + echo_samples(engine) + 2 * FRAME
    dismiss(engine)

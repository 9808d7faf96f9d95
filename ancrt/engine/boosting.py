"""Self-boosting: each node moves its center point by its own RNL. Eq. 10 and 11, and Table I.

`strict` is Table I as published. Otherwise a node takes its RNL against its reference's level,
and besides boosting it can re-arm and roll back. docs/algorithms.md says why.
"""

import math

from ancrt.compiled.filters import clear, dot
from ancrt.compiled.jit import inlined, kernel
from ancrt.compiled.memory import Pointer, Record, fence, floats, integers, release
from ancrt.engine.analysis import mean_level_db
from ancrt.engine.codes import Notice
from ancrt.engine.publishing import notify
from ancrt.engine.state import CENTER_VERSION, error_row, reference_at
from ancrt.engine.tuner import MOST_STIFFNESS, RECALL_SAMPLES
from ancrt.laws.parts import weights_of

TRAINED_MARGIN_DB = 0.5
"""A trained center point is not given up for an improvement that may be chance."""
DRIFT_DB, DRIFT_PERIODS = 3.0, 3
DRIFT_GROWTH = 1.2
"""Of the squared distance from the center point, in a period."""
CREEP_GROWTH, CREEP_PERIODS = 1.02, 4
RUNAWAY_DB = 12.0
CALM_PERIODS = 30
"""Near its best level, after which a node takes back one doubling of α."""
STEADY_PERIODS, LOST_PERIODS = 20, 10
LOST_DB = 10.0
"""A level that was steady, and then stays this much higher, means that the room has changed."""
LULL = 3e-3
"""Of the reference's power. A quieter tick would set a best level that no filter earned."""
OFF_SECONDS = 2.4


@inlined
def observe(engine: Record, k: int, node: Record, reference: Record) -> None:
    """Once a tick."""
    level_db = mean_level_db(error_row(engine, k))
    if not engine.active:
        _learn_off_level(engine, node, reference, level_db)
        return
    if node.epoch != reference.epoch and not (engine.strict or engine.frozen):
        _start_afresh(engine, k, node, reference)
    usual = reference.unlike_samples == 0 and reference.tick_power > LULL * reference.power
    if node.adapting and (engine.strict or usual):
        node.error_sum_db += level_db
        node.reference_sum_db += reference.tick_db
        node.judged_ticks += 1
        node.audit_sum_db += level_db - reference.tick_db
        node.audit_ticks += 1
    node.elapsed_ticks += 1
    if node.elapsed_ticks >= node.period_ticks:
        if 2 * node.judged_ticks > node.elapsed_ticks:
            _end_period(engine, k, node, reference)
        _begin_period(node)


@inlined
def rearm(node: Record, reference: Record) -> None:
    node.best_db = node.previous_db = node.previous_deviation = math.inf
    node.rising_periods = node.creeping_periods = node.rolled_back = 0
    node.steady_periods = node.lost_periods = 0
    node.stiffness, node.epoch = node.least_stiffness, reference.epoch
    node.audit_sum_db, node.audit_ticks = 0.0, 0
    node.off_sum_db, node.off_ticks = 0.0, 0
    _begin_period(node)


@kernel
def give_home(engine: Record, k: int, node: Record, center: Pointer) -> None:
    home = _row(engine, engine.home, k)
    for i in range(engine.taps):
        home[i] = center[i]
    _recenter(engine, k, node, home, 1.0)


@kernel
def retreat(engine: Record, k: int, node: Record) -> None:
    """Halve the center point and raise α; the last step is to silence."""
    if node.stiffness < MOST_STIFFNESS:
        notify(engine, Notice.RETREAT.value, k, node.stiffness, 0.0)
    _stiffen(node, 4.0)
    scale = 0.5 if node.stiffness < MOST_STIFFNESS else 0.0
    _recenter(engine, k, node, _row(engine, engine.center, k), scale)


@inlined
def _learn_off_level(engine: Record, node: Record, reference: Record, level_db: float) -> None:
    """From whole stretches of a steady noise, so that nothing from before it is in the figure."""
    steady = node.off_power / 4 < reference.power < node.off_power * 4
    if not steady:
        node.off_db, node.off_power = math.inf, reference.power
    if engine.quiet_frames <= 0 or reference.silent or not steady:
        node.off_sum_db, node.off_ticks = 0.0, 0
        return
    node.off_sum_db += level_db - reference.tick_db
    node.off_ticks += 1
    if node.off_ticks >= OFF_SECONDS * engine.audit_ticks:
        node.off_db, node.off_sum_db, node.off_ticks = node.off_sum_db / node.off_ticks, 0.0, 0


@inlined
def _begin_period(node: Record) -> None:
    node.elapsed_ticks = node.judged_ticks = 0
    node.error_sum_db = node.reference_sum_db = 0.0


@kernel
def _start_afresh(engine: Record, k: int, node: Record, reference: Record) -> None:
    """What boosting found for the old noise lies partly along unstable modes, so it is dropped."""
    home = _row(engine, engine.home, k)
    # What was learned by listening no longer holds, or was learned from silence.
    if node.epoch < reference.reshaped_epoch or dot(home, home, engine.taps) == 0:
        node.trained, node.off_db = False, math.inf
    if engine.boosted:
        _recenter(engine, k, node, home, 1.0)
        notify(engine, Notice.REARM.value, k, 0.0, 0.0)
    rearm(node, reference)


@kernel
def _end_period(engine: Record, k: int, node: Record, reference: Record) -> None:
    rnl_db = node.error_sum_db / node.judged_ticks
    reference_db = 0.0 if engine.strict else node.reference_sum_db / node.judged_ticks
    if not engine.boosted:
        node.best_db = min(node.best_db, rnl_db - reference_db)
    elif not engine.strict:
        _judge(engine, k, node, rnl_db - reference_db)
    elif rnl_db < node.best_db:
        _boost(engine, k, node, rnl_db)
    notify(engine, Notice.PERIOD.value, k, rnl_db, node.best_db + reference_db)


@kernel
def _judge(engine: Record, k: int, node: Record, level_db: float) -> None:
    weights = weights_of(engine, k, 0)
    deviation = dot(weights, weights, engine.taps)
    above_db = level_db - node.best_db
    worse = level_db > node.previous_db and above_db > DRIFT_DB
    # A node that neighbours make louder is not drifting: its own filter has to be on the move.
    rising = worse and deviation > DRIFT_GROWTH * node.previous_deviation
    # From zero, creeping is how the nodes find their shares.
    creeping = worse and node.trained and deviation > CREEP_GROWTH * node.previous_deviation
    node.rising_periods = node.rising_periods + 1 if rising else 0
    node.creeping_periods = node.creeping_periods + 1 if creeping else 0
    _follow_steadiness(node, level_db)
    # Voices and doors cause rollbacks too, and a night of them must not end adaptation.
    node.calm_periods = node.calm_periods + 1 if above_db < DRIFT_DB and node.rolled_back else 0
    if node.calm_periods >= CALM_PERIODS:
        node.stiffness, node.calm_periods = node.stiffness / 2, 0
        node.rolled_back -= 1
    node.previous_db, node.previous_deviation = level_db, deviation
    if node.rising_periods >= DRIFT_PERIODS - (above_db > RUNAWAY_DB):
        node.rolled_back += node.stiffness < MOST_STIFFNESS
        _stiffen(node, 2.0)
        _recenter(engine, k, node, _row(engine, engine.fallback, k), 1.0)
        if above_db < RUNAWAY_DB:
            node.recall_until = 0  # The leak takes it there, without a jolt for the neighbours.
        notify(engine, Notice.ROLLBACK.value, k, node.stiffness, 0.0)
    elif node.creeping_periods >= CREEP_PERIODS and 2 * node.stiffness < MOST_STIFFNESS:
        # The center point stays: neighbours have come to lean on this node's sound.
        node.rolled_back += 1
        _stiffen(node, 2.0)
        notify(engine, Notice.CREEP.value, k, node.stiffness, 0.0)
    elif node.lost_periods >= LOST_PERIODS:
        _start_afresh(engine, k, node, reference_at(engine.reference_table, node.reference))
    elif node.best_db == math.inf and node.trained:
        node.best_db = level_db
    elif above_db < -(TRAINED_MARGIN_DB if node.trained else 0.0):
        _boost(engine, k, node, level_db)


@inlined
def _follow_steadiness(node: Record, level_db: float) -> None:
    if node.steady_periods >= STEADY_PERIODS and level_db > node.steady_db + LOST_DB:
        node.lost_periods += 1
        return
    node.lost_periods = 0
    steady = abs(level_db - node.steady_db) < LOST_DB / 2
    node.steady_periods = node.steady_periods + 1 if steady else 0
    node.steady_db += (level_db - node.steady_db) / min(node.steady_periods + 1, STEADY_PERIODS)


@inlined
def _stiffen(node: Record, factor: float) -> None:
    node.stiffness = min(factor * node.stiffness, MOST_STIFFNESS)
    node.rising_periods = node.creeping_periods = 0
    node.previous_deviation = math.inf


@kernel
def _boost(engine: Record, k: int, node: Record, level_db: float) -> None:
    """w̃ ← w. The center point that led here has proved itself, and becomes the fallback."""
    center, fallback = _row(engine, engine.center, k), _row(engine, engine.fallback, k)
    deviation = weights_of(engine, k, 0)
    _count_edit(engine)
    for i in range(engine.taps):
        fallback[i] = center[i]
        center[i] += deviation[i]
        deviation[i] = 0
    _count_edit(engine)
    node.best_db = level_db
    node.center_updates += 1
    notify(engine, Notice.CENTER_UPDATE.value, k, 0.0, 0.0)


@kernel
def _recenter(engine: Record, k: int, node: Record, new: Pointer, scale: float) -> None:
    """Take a multiple of `new` as the center point, and glide there without a click."""
    center, fallback = _row(engine, engine.center, k), _row(engine, engine.fallback, k)
    deviation = weights_of(engine, k, 0)
    _count_edit(engine)
    for i in range(engine.taps):
        value = new[i] * scale
        deviation[i] += center[i] - value
        center[i] = fallback[i] = value
    _count_edit(engine)
    if engine.active:
        node.recall_until = engine.clock + RECALL_SAMPLES
    else:
        clear(deviation, engine.filters_per_node * engine.taps)


@inlined
def _row(engine: Record, table: int, k: int) -> Pointer:
    return floats(table, k * engine.taps)


@inlined
def _count_edit(engine: Record) -> None:
    """The version is odd during an edit, so that a reader can tell a torn copy."""
    version = integers(engine.counters, CENTER_VERSION)
    release(version, version[0] + 1)
    fence()

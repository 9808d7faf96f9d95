"""Self-boosting: each node moves its center point by its own RNL. Eq. 10 and 11, and Table I.

`strict` is Table I as published. Otherwise a node takes its RNL against its reference's level,
and besides boosting it can re-arm and roll back.

While the trainer follows the noise, a node only boosts. The trainer replaces any filters that do
worse than its own, or than silence, which is all that re-arming, rollbacks and audits are for.

A node re-arms when its reference has had another spectrum for two seconds, or a level that differs
by 12 dB, and when its own steady level is lost. It goes back to the center point that it was given.
Forgetting its best level alone would not do, because each round of boosting lets the unstable modes
grow a little. A node that drifts rolls back, to the center point that it had before the latest one.
The constants below say what counts as lost, and as drift.

T is rounded to whole ticks. A period's RNL is compared with the best one sample earlier than in
Table I, and the filter that becomes the center point is the same.
"""

import math

from ancrt.realtime.codes import Notice
from ancrt.realtime.compiled.filters import TICK, dot
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.engine.analysis import mean_level_db
from ancrt.realtime.engine.centers import absorb_deviation, filter_row, move_center
from ancrt.realtime.engine.tuner import RECALL_SAMPLES
from ancrt.realtime.guard.caution import MOST_CAUTION, note_behaviour, rests, scale_caution
from ancrt.realtime.laws.parts import weights_of
from ancrt.realtime.state.publishing import notify
from ancrt.realtime.state.records import error_level_row, has_peers, miss_row, reference_at

TRAINED_MARGIN_DB = 0.5
"""A trained center point is not given up for an improvement that may be chance.

From zero any gain counts, as a margin stops nodes that are still nulling a tone, though slowly.
"""
LEAST_EFFECT = 0.01
"""A filter has moved only if that could have changed the error's power by this share."""
DRIFT_DB = 3.0
"""A node drifts if it is this far over its best level and rising, with its filter on the move."""
DRIFT_PERIODS = 3
"""It gets more cautious after drifting for so many periods."""
QUICK_GROWTH = 1.2
"""Its filter moves quickly if the squared distance from the center point grows by this factor."""
SLOW_GROWTH = 1.02
"""For a trained node, this factor is a move too. From zero, that is how nodes find their shares."""
RUNAWAY_DB = 12.0
"""A node this far over its best level rolls back a period sooner, and more quickly."""
STEADY_PERIODS, LOST_PERIODS = 20, 10
"""A level is steady after the first number of periods, and lost after the second."""
LOST_DB = 10.0
"""A level that was steady, and then stays this much higher, means that the room has changed."""
OUT_OF_REACH_DB = 20.0
"""Beside peers, a node gives up a best level that is this much lower than its present one.

Each time, the unstable modes grow. With 10 dB, close nodes make one another do so for ever.
"""
LULL = 3e-3
"""A tick is not judged if the reference has under this share of its power.

It would set a best level that no filter earned.
"""


@inlined
def observe(engine: Record, k: int, node: Record, reference: Record) -> None:
    """Add a tick to a node's period, and judge the period if it has ended."""
    if not engine.active:
        return
    state = node.boosting
    if state.epoch != reference.epoch and not (engine.strict or engine.frozen or engine.following):
        _start_afresh(engine, k, node, reference)
    usual = reference.unlike_samples == 0 and reference.tick_power > LULL * reference.power
    if node.tuner.adapting and (engine.strict or usual):
        level_db = mean_level_db(miss_row(engine, k))
        state.error_sum_db += level_db
        state.reference_sum_db += reference.tick_db
        if engine.centers.aims:
            state.aimed_sum_db += mean_level_db(error_level_row(engine, k)) - level_db
        state.judged_ticks += 1
    state.elapsed_ticks += 1
    if state.elapsed_ticks >= node.period_ticks:
        if 2 * state.judged_ticks > state.elapsed_ticks:
            _end_period(engine, k, node, reference)
        _begin_period(node)


@inlined
def rearm(node: Record, reference: Record) -> None:
    """Make a node forget its best level, and the period that it is in."""
    state = node.boosting
    state.best_db = state.previous_db = state.previous_deviation = math.inf
    state.drifting_periods = 0
    state.steady_periods = state.lost_periods = 0
    state.epoch = reference.epoch
    _begin_period(node)


@inlined
def note_center(node: Record, trained: bool) -> None:
    """Note whether the center point that a node has been given was made for this noise."""
    node.boosting.trained = trained


@kernel
def retreat(engine: Record, k: int, node: Record) -> None:
    """Halve the center point and raise α; the last step is to silence."""
    if not rests(node):
        notify(engine, Notice.RETREAT.value, k, node.caution, 0.0)
    _raise_alpha(node, 4.0)
    scale = 0.0 if rests(node) else 0.5
    _recall(engine, k, node, engine.center, scale, scale * node.center.cross_scale)


@inlined
def _begin_period(node: Record) -> None:
    state = node.boosting
    state.elapsed_ticks = state.judged_ticks = 0
    state.error_sum_db = state.reference_sum_db = state.aimed_sum_db = 0.0


@kernel
def _start_afresh(engine: Record, k: int, node: Record, reference: Record) -> None:
    """Take a node back to the center point that it was given, and re-arm it.

    What boosting found for the old noise lies partly along unstable modes, so it is dropped.
    """
    state = node.boosting
    home = filter_row(engine, engine.home, k)
    # What was learned by listening no longer holds, or was learned from silence.
    if state.epoch < reference.reshaped_epoch or dot(home, home, engine.taps) == 0:
        state.trained = False
    # The α that the old noise called for goes with it. What the guard has added stays.
    scale_caution(node, 1 / state.raised_by)
    state.raised_by = 1.0
    engine.audit.tried = False  # A trial of the old noise says nothing about this one.
    if engine.boosted:
        _recall(engine, k, node, engine.home, 1.0, 1.0)
        notify(engine, Notice.REARM.value, k, 0.0, 0.0)
    rearm(node, reference)


@kernel
def _end_period(engine: Record, k: int, node: Record, reference: Record) -> None:
    """Work out the period's RNL by eq. 11, act on it, and report it."""
    state = node.boosting
    rnl_db = state.error_sum_db / state.judged_ticks
    reference_db = 0.0 if engine.strict else state.reference_sum_db / state.judged_ticks
    calm = rnl_db - reference_db < state.best_db + DRIFT_DB
    note_behaviour(node, calm, state.elapsed_ticks * TICK / engine.sample_rate)
    if not engine.boosted:
        state.best_db = min(state.best_db, rnl_db - reference_db)
    elif engine.strict:
        if rnl_db < state.best_db:
            _boost(engine, k, node, rnl_db)
    elif engine.following:
        _judge_beside_trainer(engine, k, node, rnl_db - reference_db)
    elif has_peers(engine):
        _judge_beside_peers(engine, k, node, rnl_db - reference_db)
    else:
        _judge(engine, k, node, rnl_db - reference_db)
    aimed_db = state.aimed_sum_db / state.judged_ticks
    notify(
        engine, Notice.PERIOD.value, k, rnl_db + aimed_db, state.best_db + reference_db + aimed_db
    )


@inlined
def _judge_beside_trainer(engine: Record, k: int, node: Record, level_db: float) -> None:
    """Boost a node that has clearly improved, while a trainer hands over center points.

    A best level belongs to its center point, so one from the trainer sets it anew.
    """
    state = node.boosting
    if state.handovers_seen != node.center.handovers or state.best_db == math.inf:
        state.best_db = level_db
    elif level_db < state.best_db - TRAINED_MARGIN_DB:
        _boost_if_moved(engine, k, node, level_db)
    state.handovers_seen = node.center.handovers


@inlined
def _judge_beside_peers(engine: Record, k: int, node: Record, level_db: float) -> None:
    """Boost as Table I does, and also when the peers have put the best level out of reach.

    A peer that comes or goes raises the level in a step. Rolling back or starting afresh would be
    such a step for all the others, so the node goes on from where it is. Its α is too large for it
    to drift between boosts.
    """
    state = node.boosting
    lost = level_db > state.best_db + OUT_OF_REACH_DB
    state.lost_periods = state.lost_periods + 1 if lost else 0
    if level_db < state.best_db or state.lost_periods >= DRIFT_PERIODS:
        state.lost_periods = 0
        _boost(engine, k, node, level_db)


@kernel
def _judge(engine: Record, k: int, node: Record, level_db: float) -> None:
    """Decide from a period's level whether a node rolls back, raises α, starts afresh or boosts."""
    state = node.boosting
    weights = weights_of(engine, k, 0)
    deviation = dot(weights, weights, engine.taps)
    above_db = level_db - state.best_db
    worse = level_db > state.previous_db and above_db > DRIFT_DB
    # A node that neighbours make louder is not drifting: its own filter has to be on the move.
    growth = deviation / state.previous_deviation
    drifting = worse and growth > (SLOW_GROWTH if state.trained else QUICK_GROWTH)
    state.drifting_periods = state.drifting_periods + 1 if drifting else 0
    _follow_steadiness(node, level_db)
    state.previous_db, state.previous_deviation = level_db, deviation
    if state.drifting_periods >= (DRIFT_PERIODS - 1 if above_db > RUNAWAY_DB else DRIFT_PERIODS):
        _stop_drift(engine, k, node, growth > QUICK_GROWTH, above_db > RUNAWAY_DB)
    elif state.lost_periods >= LOST_PERIODS:
        _start_afresh(engine, k, node, reference_at(engine.reference_table, node.reference))
    elif state.best_db == math.inf and state.trained:
        state.best_db = level_db
    elif above_db < -(TRAINED_MARGIN_DB if state.trained else 0.0):
        _boost_if_moved(engine, k, node, level_db)


@inlined
def _stop_drift(engine: Record, k: int, node: Record, quick: bool, runaway: bool) -> None:
    """Raise a drifting node's α, and roll it back if it drifts quickly.

    After a slow drift the center point stays: neighbours have come to lean on this node's sound.
    """
    _raise_alpha(node, 2.0 if quick or 2 * node.caution < MOST_CAUTION else 1.0)
    if quick:
        _recall(engine, k, node, engine.fallback, 1.0, node.center.cross_scale)
        if not runaway:  # The leak takes it there, without a jolt for the neighbours.
            node.boosting.recall_until = 0
    notify(engine, Notice.ROLLBACK.value if quick else Notice.CREEP.value, k, node.caution, 0.0)


@inlined
def _follow_steadiness(node: Record, level_db: float) -> None:
    """Count the periods in which a node's level is steady, and those in which it is then lost."""
    state = node.boosting
    if state.steady_periods >= STEADY_PERIODS and level_db > state.steady_db + LOST_DB:
        state.lost_periods += 1
        return
    state.lost_periods = 0
    steady = abs(level_db - state.steady_db) < LOST_DB / 2
    state.steady_periods = state.steady_periods + 1 if steady else 0
    state.steady_db += (level_db - state.steady_db) / min(state.steady_periods + 1, STEADY_PERIODS)


@inlined
def _raise_alpha(node: Record, factor: float) -> None:
    state, before = node.boosting, node.caution
    scale_caution(node, factor)
    state.raised_by *= node.caution / before
    state.drifting_periods = 0
    state.previous_deviation = math.inf


@inlined
def _boost_if_moved(engine: Record, k: int, node: Record, level_db: float) -> None:
    """Boost, unless the node's filter has hardly moved. The lower level is then not its doing."""
    weights, reference = (
        weights_of(engine, k, 0),
        reference_at(engine.reference_table, node.reference),
    )
    most_effect = dot(weights, weights, engine.taps) * reference.strongest
    if most_effect > LEAST_EFFECT * reference.power * 10 ** (level_db / 10):
        _boost(engine, k, node, level_db)
    else:
        node.boosting.best_db = level_db


@kernel
def _boost(engine: Record, k: int, node: Record, level_db: float) -> None:
    """Make a node's filter its center point, and this level its best."""
    absorb_deviation(engine, k)
    node.boosting.best_db = level_db
    node.boosting.center_updates += 1
    notify(engine, Notice.CENTER_UPDATE.value, k, 0.0, 0.0)


@kernel
def _recall(
    engine: Record, k: int, node: Record, table: int, scale: float, cross_scale: float
) -> None:
    """Take a multiple of its row of `table` as the center point, and glide there."""
    move_center(engine, k, filter_row(engine, table, k), scale, cross_scale)
    if engine.active:
        node.boosting.recall_until = engine.clock + RECALL_SAMPLES

"""Self-boosting: each node moves its center point by its own RNL. Eq. 10 and 11, and Table I."""

import math

from ancrt.compiled.filters import clear
from ancrt.compiled.jit import inlined, kernel
from ancrt.compiled.memory import Record, fence, floats, integers, release
from ancrt.engine.analysis import mean_level_db
from ancrt.engine.codes import Notice
from ancrt.engine.publishing import notify
from ancrt.engine.state import CENTER_VERSION, error_row
from ancrt.engine.tuner import RECALL_SAMPLES
from ancrt.laws.parts import weights_of

TRAINED_MARGIN_DB = 0.5
"""A trained center point is not given up for an improvement that may be chance."""
DRIFT_DB = 3.0
LOUDER_DB = 1.0
RETREAT = 0.7
MOST_STIFFNESS = 1024.0


@inlined
def observe(engine: Record, k: int, node: Record, reference: Record) -> None:
    """Once a tick."""
    level_db = mean_level_db(error_row(engine, k))
    if not engine.active:
        if engine.quiet_frames > 0 and not reference.silent:
            node.off_db += (level_db - reference.tick_db - node.off_db) / 256
        return
    if node.adapting:
        node.error_sum_db += level_db
        node.reference_sum_db += reference.tick_db
        node.judged_ticks += 1
    node.elapsed_ticks += 1
    if node.elapsed_ticks >= node.period_ticks:
        if 2 * node.judged_ticks > node.elapsed_ticks:
            _end_period(engine, k, node, reference)
        begin_period(node)


@inlined
def begin_period(node: Record) -> None:
    node.elapsed_ticks = node.judged_ticks = 0
    node.error_sum_db = node.reference_sum_db = 0.0


@kernel
def _end_period(engine: Record, k: int, node: Record, reference: Record) -> None:
    rnl_db = node.error_sum_db / node.judged_ticks
    reference_db = 0.0 if engine.strict else node.reference_sum_db / node.judged_ticks
    if not engine.boosted:
        node.best_db = min(node.best_db, rnl_db - reference_db)
    elif not engine.strict:
        _judge(engine, k, node, reference, rnl_db - reference_db)
    elif rnl_db < node.best_db:
        _boost(engine, k, node, rnl_db)
    notify(engine, Notice.PERIOD.value, k, rnl_db, node.best_db + reference_db)


@kernel
def _judge(engine: Record, k: int, node: Record, reference: Record, level_db: float) -> None:
    """Table I for noise that changes. `level_db` is the RNL against the reference's level."""
    if node.epoch != reference.epoch:
        if node.epoch < reference.reshaped_epoch:
            node.trained, node.off_db = False, math.inf
            node.stiffness = node.least_stiffness
        if node.best_db < math.inf:
            notify(engine, Notice.REARM.value, k, 0.0, 0.0)
        node.epoch, node.best_db, node.strikes = reference.epoch, math.inf, 0
    elif node.best_db == math.inf:
        # Boosting here, unproven, would let a restless noise walk the filter away.
        node.best_db = level_db
    elif level_db < node.best_db - (engine.knob6 if node.trained else engine.knob7):
        _boost(engine, k, node, level_db)
        node.strikes = 0
    elif level_db > node.best_db + engine.knob8:
        node.strikes += 1
        if node.strikes == 2 or (node.strikes == 1 and level_db > node.best_db + 3 * engine.knob8):
            node.strikes = 2
            node.stiffness = min(2 * node.stiffness, MOST_STIFFNESS)
            recenter(engine, k, node, engine.fallback + 4 * k * engine.taps, 1.0)
            notify(engine, Notice.ROLLBACK.value, k, node.stiffness, 0.0)
        elif node.strikes >= 5:
            # Going back did not help, so the old best is out of reach: the world has changed.
            node.best_db, node.strikes = level_db, 0
            notify(engine, Notice.REARM.value, k, 0.0, 0.0)
    else:
        node.strikes = 0


@kernel
def _boost(engine: Record, k: int, node: Record, level_db: float) -> None:
    """w̃ ← w. The center point that led here has proved itself, and becomes the fallback."""
    center, fallback = (
        floats(engine.center, k * engine.taps),
        floats(engine.fallback, k * engine.taps),
    )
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
def recenter(engine: Record, k: int, node: Record, source: int, scale: float) -> None:
    """Take the filter at `source` as the center point, and glide there without a click."""
    center, fallback = (
        floats(engine.center, k * engine.taps),
        floats(engine.fallback, k * engine.taps),
    )
    deviation, new = weights_of(engine, k, 0), floats(source, 0)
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
def _count_edit(engine: Record) -> None:
    """The version is odd during an edit, so that a reader can tell a torn copy."""
    version = integers(engine.counters, CENTER_VERSION)
    release(version, version[0] + 1)
    fence()

"""The audit: a rig that does no good steps back, until in the end it rests.

A node cannot tell from its own error that it makes its neighbours louder. So this, like the guard
and unlike adaptation, looks at all the errors.

Each step back halves all center points and raises α fourfold, so the third is the last. There is no
audit beside peers, as these errors are then as much their doing.
"""

import math

from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.engine.boosting import retreat
from ancrt.realtime.engine.tuner import RECALL_SAMPLES
from ancrt.realtime.guard.baseline import frame_seconds
from ancrt.realtime.guard.trial import CLEARLY, LOUDER, request_trial
from ancrt.realtime.guard.watch import has_plain_view
from ancrt.realtime.state.records import POWER_FLOOR, has_peers, node_at

GOOD_DB = -0.15
"""A rig does good if its errors are this far under their level with control off."""
PATIENCE_DB = 0.6
"""The audit acts once the shortfalls from that, one a second, add up to this."""


@inlined
def begin_audits(engine: Record) -> None:
    state = engine.audit
    state.sum_db, state.frames, state.shortfall_db, state.tried = 0.0, 0, 0.0, False


@kernel
def audit(engine: Record) -> None:
    """Take in the guard's latest frame, and judge each second in which the nodes adapted.

    A room that has got louder looks like a rig that does no good. So a trial comes first, and the
    nodes retreat only if it heard the noise alone and the next second is no better. Once the
    other sound has ended, they glide back to their center points, as adapting to it has only
    scattered their filters.
    """
    adapting, state = False, engine.audit
    for k in range(engine.nodes):
        adapting |= node_at(engine.node_table, k).tuner.adapting
    audited = engine.boosted and not (engine.strict or engine.following or has_peers(engine))
    loud_room = state.tried and engine.guard.off_level >= LOUDER
    if loud_room and engine.guard.residual < 1 / CLEARLY:
        begin_audits(engine)
        for k in range(engine.nodes):
            node_at(engine.node_table, k).boosting.recall_until = engine.clock + RECALL_SAMPLES
    if not (audited and adapting and has_plain_view(engine) and engine.guard.off_reference):
        return
    state.sum_db += 10 * math.log10(engine.guard.level + POWER_FLOOR)
    state.frames += 1
    if state.frames * frame_seconds(engine) < 1:
        return
    state.shortfall_db = max(0.0, state.shortfall_db + state.sum_db / state.frames - GOOD_DB)
    state.sum_db, state.frames = 0.0, 0
    if state.shortfall_db <= PATIENCE_DB:
        state.tried = False
    elif state.tried and engine.guard.off_level < LOUDER:
        begin_audits(engine)
        for k in range(engine.nodes):
            retreat(engine, k, node_at(engine.node_table, k))
    else:
        state.tried, state.shortfall_db = True, PATIENCE_DB
        request_trial(engine)

"""The guard's slow half: a rig that does no good steps back, until in the end it rests.

A node cannot tell from its own error that it makes its neighbours louder. So this, like the rest
of the guard and unlike adaptation, looks at all the errors.
"""

import math

from ancrt.compiled.jit import inlined, kernel
from ancrt.compiled.memory import Record
from ancrt.engine.boosting import restart_audit, retreat
from ancrt.engine.guard import doubts_baseline
from ancrt.state.records import node_at

WORTHWHILE_DB = -0.15
"""A rig does good if its errors are this far under their level with control off."""
PATIENCE_DB = 0.6
"""The rig retreats once its shortfalls from that, one a second, add up to this."""
PROVEN_DB = -3.0
"""A rig that has once reached this level is known to work."""


@inlined
def begin_audits(engine: Record) -> None:
    engine.audit.proven, engine.audit.shortfall_db = False, 0.0


@kernel
def audit(engine: Record) -> None:
    """Compare the last second with control off, and make all nodes retreat if it does no good."""
    excess_db, nodes, doubtful = 0.0, 0, doubts_baseline(engine)
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        state = node.boosting
        if state.off_db < math.inf and 2 * state.audit_ticks > engine.audit_ticks:
            excess_db += state.audit_sum_db / state.audit_ticks - state.off_db
            nodes += 1
        restart_audit(node)
    if nodes == 0 or doubtful or engine.strict or not engine.boosted:
        return
    excess_db /= nodes
    # On a card, a rig that has worked and is now louder is left to the trial, which can tell
    # control's doing from a voice.
    engine.audit.proven |= engine.guarded and excess_db < PROVEN_DB
    engine.audit.shortfall_db = max(0.0, engine.audit.shortfall_db + excess_db - WORTHWHILE_DB)
    if engine.audit.shortfall_db > PATIENCE_DB and not engine.audit.proven:
        engine.audit.shortfall_db = 0.0
        for k in range(engine.nodes):
            retreat(engine, k, node_at(engine.node_table, k))

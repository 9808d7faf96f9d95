"""The guard's slow half: a rig that does no good steps back, until in the end it rests.

A node cannot tell from its own error that it makes its neighbours louder. So this, like the rest
of the guard and unlike adaptation, looks at all the errors.
"""

import math

from ancrt.compiled.jit import kernel
from ancrt.compiled.memory import Record
from ancrt.engine.boosting import retreat
from ancrt.engine.state import node_at

WORTHWHILE_DB = -0.15
PATIENCE_DB = 0.6
"""Summed over the seconds that fell short of it."""
PROVEN_DB = -3.0


@kernel
def audit(engine: Record) -> None:
    """Once a second."""
    excess_db, nodes, excused = 0.0, 0, False
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        if node.off_db < math.inf and 2 * node.audit_ticks > engine.audit_ticks:
            excess_db, nodes = (
                excess_db + node.audit_sum_db / node.audit_ticks - node.off_db,
                nodes + 1,
            )
        excused |= node.excuse > 1
        node.audit_sum_db, node.audit_ticks = 0.0, 0
    if nodes == 0 or excused or engine.strict or not engine.boosted:
        return
    excess_db /= nodes
    # On a card, a rig that has worked and is now louder is left to the trial, which can tell
    # control's doing from a voice.
    engine.proven |= engine.guarded and excess_db < PROVEN_DB
    engine.shortfall_db = max(0.0, engine.shortfall_db + excess_db - WORTHWHILE_DB)
    if engine.shortfall_db > PATIENCE_DB and not engine.proven:
        engine.shortfall_db = 0.0
        for k in range(engine.nodes):
            retreat(engine, k, node_at(engine.node_table, k))

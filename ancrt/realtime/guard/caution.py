"""A node's caution: the one factor that multiplies its α and divides its μ.

Whatever finds that a rig misbehaves raises it, and only good behaviour lowers it again.
"""

from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import Record

MOST_CAUTION = 64.0
"""A node that is this cautious only harms by adapting, and rests until the noise changes."""
CALM_SECONDS = 30.0
"""So much good behaviour halves the caution. Voices and doors raise it too, and a night of them
must not end adaptation."""


@inlined
def set_caution(node: Record, caution: float) -> None:
    node.caution, node.calm_seconds = max(1.0, min(caution, MOST_CAUTION)), 0.0


@inlined
def rests(node: Record) -> bool:
    return node.caution >= MOST_CAUTION


@inlined
def note_behaviour(node: Record, calm: bool, seconds: float) -> None:
    """Count a period in which the node stayed near its best level, or did not."""
    node.calm_seconds = node.calm_seconds + seconds if calm and not rests(node) else 0.0
    if node.calm_seconds >= CALM_SECONDS:
        set_caution(node, node.caution / 2)

"""A node's caution: the one factor that multiplies its α and divides its μ.

The trainer heeds it too, as a price on the filters' gain. Whatever finds that a rig misbehaves
raises it. Only calm time lowers it again, or the user. A node also takes back what it
added itself for one noise, when another comes.
"""

from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import Record

MOST_CAUTION = 64.0
"""A node that is this cautious only harms by adapting, and rests."""
CALM_SECONDS = 30.0
"""So much good behaviour halves the caution, and takes a strike off the account."""


@inlined
def scale_caution(node: Record, factor: float) -> None:
    """Multiply a node's caution. A factor of 0 takes it all back."""
    node.caution, node.calm_seconds = max(1.0, min(factor * node.caution, MOST_CAUTION)), 0.0


@inlined
def rests(node: Record) -> bool:
    return node.caution >= MOST_CAUTION


@inlined
def note_behaviour(node: Record, calm: bool, seconds: float) -> None:
    """Count a period in which the node stayed near its best level, or did not."""
    node.calm_seconds = node.calm_seconds + seconds if calm else 0.0
    if node.calm_seconds >= CALM_SECONDS:
        scale_caution(node, 1 / 2)

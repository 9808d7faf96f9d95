"""The settings that new rigs get. A key that a rig file leaves out keeps its plainer default."""

from ancrt.files.rig_file import revise
from ancrt.rig import Rig

DEMONSTRATION_NODES = 6


def with_best_settings(rig: Rig) -> Rig:
    """Return the rig with center points that follow the noise, from every reference."""
    return revise(rig, control={"center": "following", "references": "all", "model_taps": "auto"})


def demonstration_rig() -> Rig:
    """Return a virtual rig with a reference for each node, and machines that take turns."""
    count = DEMONSTRATION_NODES
    nodes = [{"reference": k, "error": count + k, "speaker": k} for k in range(1, count + 1)]
    return with_best_settings(revise(Rig.default(), nodes=nodes, virtual={"scene": "places"}))

"""What new rigs get. A key that a rig file leaves out keeps its plainer default."""

from collections.abc import Sequence

from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig

DEMONSTRATION_NODES = 6
EARS = ("Left ear", "Right ear")
"""What the two virtual monitors of a seat are called."""
ORDINARY_CARD = {"latency": 128, "distortion": 0.03}
"""The keys of `[virtual]` for a round trip of 8 ms at the usual rate, and small woofers."""


def with_best_settings(rig: Rig) -> Rig:
    """Return the rig with center points that follow the noise, from every reference."""
    automatic = {"taps": "auto", "model_taps": "auto"}
    return revise(rig, control={"center": "following", "references": "all", **automatic})


def channels_in_order(count: int, shared: bool, inputs: Sequence[int] = ()) -> list[dict[str, int]]:
    """Return the channels of so many nodes: the references on the first inputs, then the errors.

    `inputs` are those that can take a microphone, if that is known. Where they run out, the
    numbers go on from the last. A `shared` reference leaves room for one per node later, where
    there are inputs enough.
    """
    roomy = not inputs or len(inputs) >= 2 * count
    first_error = count if roomy or not shared else 1
    free = _free_inputs(inputs, 2 * count)
    return [
        {"reference": free[0 if shared else k], "error": free[first_error + k], "speaker": k + 1}
        for k in range(count)
    ]


def demonstration_rig() -> Rig:
    """Return a virtual rig with a reference for each node, and machines that take turns."""
    count = DEMONSTRATION_NODES
    nodes = [{"reference": k, "error": count + k, "speaker": k} for k in range(1, count + 1)]
    return with_best_settings(revise(Rig.default(), nodes=nodes, virtual={"scene": "places"}))


def channels_without_references(count: int, inputs: Sequence[int] = ()) -> list[dict[str, int]]:
    """Return the channels of so many nodes that have only an error microphone each."""
    free = _free_inputs(inputs, count)
    return [{"error": free[k], "speaker": k + 1} for k in range(count)]


def with_virtual_monitors(rig: Rig, inputs: Sequence[int]) -> Rig:
    """Return the rig with a virtual monitor on each of these inputs, where alone it is to be quiet.

    An input that is given twice has one microphone, which goes to one ear after the other.
    """
    return revise(
        rig,
        nodes=[dict(node) | {"weight": 0} for node in rig.nodes],
        monitors=[{"input": one, "weight": 1, "virtual": True} for one in inputs],
    )


def seat_rig() -> Rig:
    """Return the virtual seat, on an ordinary card: a hum, no reference, and quiet at the ears."""
    seat = {"room": "seat", "scene": "hum", **ORDINARY_CARD}
    rig = revise(Rig.default(), nodes=channels_without_references(2), virtual=seat)
    rig = with_virtual_monitors(rig, [3, 4])
    named = [dict(one) | {"name": name} for one, name in zip(rig.monitors, EARS, strict=True)]
    return with_best_settings(revise(rig, monitors=named))


def _free_inputs(inputs: Sequence[int], spare: int) -> list[int]:
    """Return the inputs, and so many more numbers after the last."""
    last = max(inputs, default=0)
    return [*inputs, *range(last + 1, last + 1 + spare)]

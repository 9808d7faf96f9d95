"""First guesses at how a rig is wired. Nodes are tables, as in a rig file."""

from collections.abc import Sequence
from typing import Any, Literal

from ancrt import limits
from ancrt.rig.presets import channels_in_order, channels_without_references

Nodes = list[dict[str, Any]]
References = Literal["none", "shared", "separate"]


def numbered(nodes: Nodes, references: References, inputs: Sequence[int] = ()) -> Nodes:
    """Give the nodes their channels in order. Names, weights and tuning stay."""
    if references == "none":
        channels = channels_without_references(len(nodes), inputs)
    else:
        channels = channels_in_order(len(nodes), references == "shared", inputs)
    return [node | {"reference": None} | own for node, own in zip(nodes, channels, strict=True)]


def renumbered(nodes: Nodes, references: References, inputs: Sequence[int]) -> Nodes:
    """Like `numbered`, for wired nodes. One that gets another error input loses its dB SPL."""
    return [
        new if new["error"] == old["error"] else new | {"full_scale_spl": None}
        for old, new in zip(nodes, numbered(nodes, references, inputs), strict=True)
    ]


def resized(nodes: Nodes, count: int, monitors: Sequence[dict[str, Any]] = ()) -> Nodes:
    """New nodes take the next free channels, and the last one's weight and kind of reference."""
    result = nodes[:count]
    while len(result) < count:
        last, inputs = result[-1], _inputs(result, monitors)
        error, reference = _free(last["error"], inputs), last["reference"]
        if reference and len({node["reference"] for node in result} - {None}) > 1:
            reference = _free(reference, inputs | {error})
        speaker = _free(last["speaker"], {node["speaker"] for node in result})
        channels = {"reference": reference, "error": error, "speaker": speaker}
        result.append(channels | {"weight": last.get("weight", 1.0)})
    return result


def resized_monitors(
    monitors: list[dict[str, Any]], count: int, nodes: Nodes
) -> list[dict[str, Any]]:
    """Return `count` monitors. Each keeps its input, unless one of the `nodes` has taken it."""
    kept, used = monitors[:count], _inputs(nodes, monitors[:count])
    free = (channel for channel in range(1, limits.MAX_CHANNELS + 1) if channel not in used)
    taken = sorted({one["input"] for one in kept} & _inputs(nodes, ()))
    moves = {channel: {"input": next(free), "full_scale_spl": None} for channel in taken}
    moved = [one | moves.get(one["input"], {}) for one in kept]
    return moved + [{"input": next(free)} for _ in range(count - len(kept))]


def highest_input(nodes: Nodes, monitors: Sequence[dict[str, Any]]) -> int:
    """Return the highest input that control reads, which a virtual monitor's is not."""
    return max(_inputs(nodes, [one for one in monitors if not one.get("virtual")]))


def free_input(nodes: Nodes, monitors: Sequence[dict[str, Any]]) -> int:
    """Return the first free input after all that are in use."""
    taken = _inputs(nodes, monitors)
    return _free(max(taken), taken)


def _inputs(nodes: Nodes, monitors: Sequence[dict[str, Any]]) -> set[int]:
    of_nodes = {node[role] for node in nodes for role in ("reference", "error") if node[role]}
    return of_nodes | {monitor["input"] for monitor in monitors}


def _free(after: int, taken: set[int]) -> int:
    channels = (*range(after + 1, limits.MAX_CHANNELS + 1), *range(1, after))
    return next(channel for channel in channels if channel not in taken)

"""Finding a rig's wiring, by playing some outputs and listening to every input."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from ancrt import limits
from ancrt.devices.backends.names import choose
from ancrt.devices.backends.process import list_devices
from ancrt.errors import InputError
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.wiring import survey
from ancrt.session.supervisor.link import Progress, input_channels
from ancrt.session.supervisor.phases import State
from calibration.measure.wiring import Wiring

Table = dict[str, Any]
"""A node or a monitor, as in a rig file."""


def card_channels(rig: Rig) -> tuple[list[int], list[int]]:
    """Return all the inputs and all the outputs of the rig's device, which has to be closed."""
    if rig.is_virtual:
        return list(dict.fromkeys(input_channels(rig))), [node.speaker for node in rig.nodes]
    recording, playing = choose(rig.audio, list_devices())
    inputs, outputs = (
        list(range(1, min(count, limits.MAX_CHANNELS) + 1))
        for count in (recording.inputs, playing.outputs)
    )
    return inputs, outputs


def find_wiring(
    rig: Rig,
    inputs: Sequence[int],
    outputs: Sequence[int],
    progress: Progress | None = None,
    with_references: bool = True,
) -> Wiring:
    """Open the rig's device, which has to be closed. Only `outputs` make any sound.

    In a rig with both kinds of node, a loudspeaker that had no reference is given none.
    """
    if len(inputs) < len(outputs):
        raise InputError(
            f"{len(outputs)} loudspeakers need {len(outputs)} inputs for their microphones, and "
            f"the device has {len(inputs)}. Choose fewer outputs."
        )
    # Any routing will do that takes in every channel. A virtual room places its microphones by
    # their roles, so this one has a reference only if the rig does.
    first = int(bool(rig.reference_microphones) and len(inputs) > len(outputs))
    nodes = [
        {"reference": inputs[0] if first else None, "error": error, "speaker": speaker}
        for error, speaker in zip(inputs[first:], outputs, strict=False)
    ]
    others = [{"input": channel} for channel in inputs[first + len(nodes) :]]
    every_channel = revise(rig, nodes=nodes, monitors=others[: limits.MAX_MONITORS])
    with closing(InternalSession(every_channel)) as session:
        session.open(progress)
        with session.job(State.CALIBRATING, progress) as job:
            wiring = survey(job, every_channel, with_references, len(_ear_inputs(rig)))
    if not rig.reference_microphones:
        return wiring
    without = {node.speaker for node in rig.nodes if node.reference is None}
    pairings = (
        replace(one, reference=None, lead_ms=None) if one.speaker in without else one
        for one in wiring.nodes
    )
    return replace(wiring, nodes=tuple(pairings))


def rewired(rig: Rig, wiring: Wiring, with_monitors: bool) -> Rig:
    """Return the rig wired anew. What belongs to a loudspeaker or a microphone stays with it.

    Virtual monitors always stay, as their microphones need not be plugged in.
    """
    old = {node.speaker: dict(node) for node in rig.nodes}
    full_scale_spl = {node.error: node.full_scale_spl for node in rig.nodes}
    weight = float(any(node.weight for node in rig.nodes))
    nodes = [
        old.get(one.speaker, {"speaker": one.speaker, "weight": weight})
        | {"error": one.error, "reference": one.reference}
        | {"full_scale_spl": full_scale_spl.get(one.error)}
        for one in wiring.nodes
    ]
    known = {monitor.input: dict(monitor) for monitor in rig.monitors if not monitor.virtual}
    watching = [known.get(channel, {"input": channel}) for channel in wiring.monitors]
    moves = _moved_ears(rig, wiring)
    monitors = [dict(one) | moves.get(one.input, {}) for one in rig.monitors if one.virtual]
    monitors += watching if with_monitors else []
    return revise(rig, nodes=with_somewhere_quiet(nodes, monitors), monitors=monitors)


def with_somewhere_quiet(nodes: list[Table], monitors: list[Table]) -> list[Table]:
    """Return the nodes, with a weight of 1 each if no microphone has any."""
    if any(one.get("weight", 1) for one in nodes) or any(one.get("weight") for one in monitors):
        return nodes
    return [node | {"weight": 1.0} for node in nodes]


def _ear_inputs(rig: Rig) -> list[int]:
    return list(dict.fromkeys(one.input for one in rig.monitors if one.virtual))


def _moved_ears(rig: Rig, wiring: Wiring) -> dict[int, Table]:
    """Return the changes for the virtual monitors on each input that was not found at an ear.

    They get an input that was. Failing that they keep theirs, unless it has another use now.
    """
    before = _ear_inputs(rig)
    if len(before) == len(wiring.ears) and {*before} != {*wiring.ears}:
        # They move together, so that left and right stay in the order of their inputs.
        pairs = zip(sorted(before), wiring.ears, strict=True)
        return {old: {"input": new, "full_scale_spl": None} for old, new in pairs if new != old}
    taken = {*wiring.monitors, *(c for one in wiring.nodes for c in (one.error, one.reference))}
    found = [channel for channel in wiring.ears if channel not in before]
    in_use = taken.union(before, found)
    free = (channel for channel in range(1, limits.MAX_CHANNELS + 1) if channel not in in_use)
    return {
        channel: {"input": found.pop(0) if found else next(free), "full_scale_spl": None}
        for channel in before
        if channel not in wiring.ears and (found or channel in taken)
    }

"""The rig that `ancrt init` writes, fitted to the inputs that its device has."""

from collections.abc import Sequence

from ancrt.cli.output import say
from ancrt.devices.backends.listening import live_inputs
from ancrt.rig.files.rig_file import revise
from ancrt.rig.presets import (
    DEMONSTRATION_NODES,
    channels_in_order,
    channels_without_references,
    seat_rig,
    with_best_settings,
    with_virtual_monitors,
)
from ancrt.rig.rig import Rig
from calibration.wording import numbered

SEAT_NODES = EARS = 2


def new_rig(device: str, nodes: int | None, no_reference: bool, ears: bool) -> Rig:
    """Return a rig with the best settings. If the device is there, only live inputs are used."""
    rig = revise(with_best_settings(Rig.default(nodes=1)), audio={"device": device})
    live = () if rig.is_virtual else live_inputs(rig.audio) or ()
    if rig.is_virtual and (no_reference or ears):
        rig = revise(rig, virtual=dict(seat_rig().virtual))
    for_errors = len(live) - ears  # One spare microphone can go to both ears.
    if nodes is None:
        nodes = SEAT_NODES if no_reference or ears else DEMONSTRATION_NODES
        if live and for_errors <= SEAT_NODES:
            nodes = max(1, for_errors)
    if live and nodes == for_errors and not no_reference:
        no_reference = True
        say(
            f"{_live_only(device, live)}, so there is none to spare for a reference microphone. "
            "This rig has no reference, and cancels hum and other steady tones only.",
            "yellow",
        )
    elif live and nodes > for_errors:
        say(
            f"This rig needs {nodes + (not no_reference) + ears} microphones. "
            f"{_live_only(device, live)}, and any others are loopback, digital or muted. Lower "
            f"--nodes{', leave the ears out' * ears}, or use a device with more inputs.",
            "yellow",
        )
        live = ()
    if no_reference:
        rig = revise(rig, nodes=channels_without_references(nodes, live))
    else:
        # Room for more references is only left where the ears can do without those inputs.
        inputs = live[: max(nodes + 1, len(live) - EARS)] if ears else live
        rig = revise(rig, nodes=channels_in_order(nodes, shared=True, inputs=inputs))
    return _with_ears(rig, live) if ears else rig


def _with_ears(rig: Rig, live: Sequence[int]) -> Rig:
    last = rig.nodes[-1].error
    spare = [one for one in live if one > last] or [last + 1, last + 2]
    if len(spare) == 1:
        say(f"The microphone on input {spare[0]} will go to one ear after the other.")
    rig = with_virtual_monitors(rig, (EARS * spare)[:EARS])
    pairs = zip(rig.monitors, seat_rig().monitors, strict=True)
    named = [dict(one) | {"name": ear.name} for one, ear in pairs]
    return revise(rig, monitors=named)


def _live_only(device: str, live: Sequence[int]) -> str:
    return f"{device!r} has a signal of its own only on {numbered('input', live)}"

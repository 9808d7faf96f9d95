"""From what the user has and wants to a rig that fits their sound card."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from ancrt import limits
from ancrt.devices.backends.suggesting import USUAL_NODES
from ancrt.rig.presets import EARS, channels_in_order, channels_without_references
from calibration.wording import numbered

Table = dict[str, Any]

ONLY_TONES = (
    "With no reference microphone, it cancels hums and steady tones. Voices, traffic and hiss are "
    "left as they are."
)
BROADBAND = (
    "With a reference microphone it cancels tones, and also other noise that reaches the "
    "reference well before it reaches you."
)
AT_THE_EARS = "It makes the quiet at your ears, with no microphone there once it is calibrated."
AT_THE_MICROPHONES = (
    "It is quiet only within about a hand's width of each error microphone, so put those as close "
    "to your ears as you can."
)


@dataclass(frozen=True)
class Wishes:
    """The user's answers."""

    purpose: Literal["seat", "window"] = "seat"
    speakers: int = 2
    reference: bool = False
    """Whether a microphone can stand near the source of the noise."""
    spare_microphones: int = 0
    """Those that can go to the ears while calibrating. They count only at a seat."""

    @classmethod
    def likely(cls, inputs: int, outputs: int) -> Self:
        """Guess the answers from a card's channels. Few buy a large one for a single seat."""
        if inputs > 2 * len(EARS) and outputs > len(EARS):
            return cls("window", min(outputs, inputs - 1, USUAL_NODES), reference=True)
        return cls(speakers=max(1, min(outputs, inputs, len(EARS))))


@dataclass(frozen=True)
class Plan:
    """Nodes and monitors are tables, as in a rig file."""

    nodes: list[Table]
    monitors: list[Table]
    compromises: list[str]
    """Sentences on each wish that the card has no room for, and what would make room."""

    @property
    def connections(self) -> list[tuple[str, str]]:
        """What to plug in where: the sockets, and what goes into them."""
        references = [node["reference"] for node in self.nodes if node["reference"]]
        ears, several = {one["input"] for one in self.monitors}, len(self.nodes) > 1
        parts = [
            (
                "Output",
                [node["speaker"] for node in self.nodes],
                "The loudspeakers" if several else "The loudspeaker",
            ),
            (
                "Input",
                [node["error"] for node in self.nodes],
                "An error microphone in front of each loudspeaker, in the same order"
                if several
                else "The error microphone, in front of the loudspeaker",
            ),
            (
                "Input",
                references,
                "A reference microphone for each loudspeaker, on the side of the noise"
                if len(set(references)) > 1
                else "The reference microphone, near the source of the noise",
            ),
            (
                "Input",
                ears,
                "A microphone at each ear, while you calibrate"
                if len(ears) > 1
                else "A microphone at one ear and then the other, while you calibrate",
            ),
        ]
        return [(numbered(socket, used), what) for socket, used, what in parts if used]

    def promise(self, wishes: Wishes) -> str:
        """Say what the rig can quiet, and where."""
        what = BROADBAND if self.nodes[0]["reference"] else ONLY_TONES
        if wishes.purpose != "seat":
            return what
        return f"{what} {AT_THE_EARS if self.monitors else AT_THE_MICROPHONES}"


def plan_for(wishes: Wishes, inputs: Sequence[int], outputs: int) -> Plan:
    """Share out the inputs: first to the error microphones, then the ears, then the references.

    The ears come before a reference because they gain far more at a seat.
    """
    count = max(1, min(wishes.speakers, outputs, len(inputs), limits.MAX_NODES))
    wanted = wishes.spare_microphones if wishes.purpose == "seat" else 0
    spare = max(0, min(wanted, len(inputs) - count))
    for_nodes = inputs[: len(inputs) - spare]
    has_reference = wishes.reference and len(for_nodes) > count
    if has_reference:
        # Noise that moves across an opening needs a reference for each node.
        shared = wishes.purpose == "seat" or len(for_nodes) < 2 * count
        channels = channels_in_order(count, shared, for_nodes[: count + 1] if shared else for_nodes)
    else:
        channels = channels_without_references(count, for_nodes)
    used = {one[role] for one in channels for role in ("reference", "error") if role in one}
    at_ears = [channel for channel in inputs if channel not in used][:spare]
    monitors = [
        {"input": at_ears[index % spare], "name": name, "weight": 1.0, "virtual": True}
        for index, name in enumerate(EARS if spare else ())
    ]
    nodes = [{"reference": None, "weight": 0.0 if spare else 1.0} | one for one in channels]

    compromises = []
    if count < wishes.speakers:
        compromises.append(
            f"The device has room for only {count} of your loudspeakers, as each needs an output "
            "and an input for its microphone."
        )
    if 0 < spare < wanted:
        compromises.append("Only one input is left for the ears, so they take turns with it.")
    missing = ["a microphone at the ears"] if wanted and not spare else []
    missing += ["a reference"] if wishes.reference and not has_reference else []
    if missing:
        fewer = "fewer loudspeakers, or " if count > 1 else ""
        compromises.append(
            f"No input is left for {' or '.join(missing)}, so this rig does without. To make room, "
            f"use {fewer}a device with more inputs."
        )
    return Plan(nodes, monitors, compromises)

"""A rig: its sound card, its wiring and its control settings. Channels count from 1."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from ancrt import limits
from ancrt.realtime.laws.registry import ALGORITHMS

VIRTUAL = "virtual"

SCENES = {
    "window": ("steady", "places", "two", "roaming", "traffic"),
    "seat": ("hum", "fan", "both", "talk", "snore", "radio"),
}
"""The virtual rig's rooms, and the scenes of each."""
Scene = Literal[
    "steady", "places", "two", "roaming", "traffic", "hum", "fan", "both", "talk", "snore", "radio"
]
KEYWORDS = {
    "device": (VIRTUAL,),
    "algorithm": tuple(ALGORITHMS),
    "mu": ("auto",),
    "alpha": ("auto",),
    "taps": ("auto",),
    "model_taps": ("auto",),
    "center": ("following", "pretrained", "zero"),
    "references": ("own", "all"),
    "room": tuple(SCENES),
    "scene": (*SCENES["window"], *SCENES["seat"]),
    "noise": ("off", "machine", "tones", "band"),
}
"""The words that have a meaning of their own as the value of a key."""

Channel = Annotated[int, Field(ge=1, le=limits.MAX_CHANNELS)]
Taps = Annotated[int, Field(ge=8, le=limits.MAX_TAPS)]
Period = Annotated[float, Field(ge=0.02, le=600)]
Mu = Annotated[float, Field(gt=0)] | Literal["auto"]
Alpha = Annotated[float, Field(ge=0)] | Literal["auto"]


def is_keyword(key: str, value: str) -> bool:
    """Return whether `value` is one of the key's own words, and so no name of a file or device."""
    word = value.strip().casefold()
    return word in KEYWORDS.get(key, ()) or (
        key == "noise" and word.startswith(("tones:", "band:"))
    )


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.5) -> str | None:
    """Return the choice that `word` may be a misspelling of, if there is one."""
    return next(iter(get_close_matches(word.casefold(), list(choices), 1, cutoff)), None)


def plain_fxlms_advice(name: str) -> str | None:
    """Return which algorithm to choose, if `name` is one of those that plain FxLMS goes by."""
    if not re.fullmatch(r"((mc)?fx|filtered.?x)?[-_ ]?n?lms", name.strip().casefold()):
        return None
    return (
        f"{name!r} could be several of the algorithms. For plain FxLMS choose decentralized, where "
        "each node adapts to its own error, or centralized, where every filter adapts to every "
        f"error. The choices are {', '.join(ALGORITHMS)}"
    )


def center_beside(peers: int, center: str) -> str:
    """Return the setting `center`, or "zero" if that would solve for a rig that is not alone."""
    return "zero" if peers and center in ("pretrained", "following") else center


class _Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, protected_namespaces=()
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: object, info: ValidationInfo) -> object:
        key = info.field_name or ""
        if isinstance(value, bool) and cls.model_fields[key].annotation is not bool:
            raise ValueError("this key is no switch; give it a value other than true or false")
        if isinstance(value, str) and is_keyword(key, value):
            return value.strip().casefold()
        return value


class Audio(_Table):
    """The `[audio]` table. What is left out is chosen when the device opens."""

    device: str = Field(min_length=1)
    output_device: str | None = None
    host_api: str | None = None
    sample_rate: int | None = Field(default=None, ge=1000, le=384000)
    buffer_size: int | None = Field(default=None, ge=1, le=8192)
    exclusive: bool = True


class Control(_Table):
    """The `[control]` table."""

    algorithm: str = "sb-wcfxlms"
    sample_rate: int = Field(default=16000, ge=1000, le=96000)
    taps: Taps | Literal["auto"] = 512
    model_taps: Annotated[int, Field(ge=8, le=limits.MAX_MODEL_TAPS)] | Literal["auto"] = "auto"
    mu: Mu = "auto"
    alpha: Alpha = "auto"
    period: Period = 1.0
    center: str = Field(default="pretrained", min_length=1)
    output_limit: float = Field(default=0.5, gt=0, le=1)
    probe_level: float = Field(default=0.05, gt=0, le=0.3)
    strict: bool = False
    references: Literal["own", "all"] = "own"
    low_hz: float | None = Field(default=None, ge=0)
    high_hz: float | None = Field(default=None, gt=0)
    probing: bool = True
    peers: int = Field(default=0, ge=0, le=limits.MAX_PEERS)

    @model_validator(mode="before")
    @classmethod
    def _from_zero_beside_peers(cls, values: object) -> object:
        if isinstance(values, dict) and values.get("peers"):
            return {"center": "zero"} | values
        return values

    @model_validator(mode="after")
    def _center_suits_peers(self) -> Self:
        trains = ALGORITHMS[self.algorithm].centered and not self.strict
        if trains and self.center != center_beside(self.peers, self.center):
            raise ValueError(
                f'center = "{self.center}" solves for this rig alone, and such filters fight those '
                'of its peers; set center = "zero", or a file that was saved beside them'
            )
        return self

    @model_validator(mode="after")
    def _band_has_room(self) -> Self:
        low_hz, nyquist_hz = self.low_hz or 0, self.sample_rate / 2
        if low_hz >= min(self.high_hz or nyquist_hz, nyquist_hz):
            raise ValueError(
                f"low_hz = {low_hz:g} leaves no band to control; keep it under high_hz, and under "
                "half the control rate"
            )
        return self

    @field_validator("algorithm")
    @classmethod
    def _known(cls, name: str) -> str:
        if advice := plain_fxlms_advice(name):
            raise ValueError(advice)
        if name not in ALGORITHMS:
            guess = nearest(name, ALGORITHMS)
            hint = f" (did you mean {guess!r}?)" if guess else ""
            raise ValueError(
                f"there is no algorithm {name!r}{hint}; use one of {', '.join(ALGORITHMS)}"
            )
        return name


class Node(_Table):
    """One `[[node]]` table. `full_scale_spl` is the dB SPL at which its error reads 0 dBFS.

    With no `reference`, it has an internal one: its error less the loudspeakers' modelled sound.
    """

    reference: Channel | None = None
    error: Channel
    speaker: Channel
    name: str | None = None
    mu: Mu | None = None
    alpha: Alpha | None = None
    period: Period | None = None
    full_scale_spl: float | None = None
    weight: float = Field(default=1.0, ge=0, le=100)


class Monitor(_Table):
    """One `[[monitor]]` table: a microphone that belongs to no node.

    A `virtual` one is there only while calibrating. Its noise is estimated afterwards.
    """

    input: Channel
    name: str | None = None
    weight: float = Field(default=0.0, ge=0, le=100)
    full_scale_spl: float | None = None
    virtual: bool = False


class Virtual(_Table):
    """The `[virtual]` table, which applies when the device is "virtual"."""

    noise: str = "machine"
    level_db: float = Field(default=-30.0, ge=-120, le=0)
    latency: int = Field(default=32, ge=1, le=1500)
    feedback: float = Field(default=0.0, ge=0, le=2)
    sources: int = Field(default=1, ge=1, le=limits.MAX_SOURCES)
    primary: str | None = None
    secondary: str | None = None
    seed: int = Field(default=0, ge=0)
    realtime: bool = True
    reverberation: float = Field(default=0.0, ge=0, le=1)
    scene: Scene | None = None
    primary_variable: str | None = None
    primary_axes: str | None = None
    primary_rate: float | None = Field(default=None, gt=0)
    primary_lead_in_ms: float | None = Field(default=None, ge=0)
    secondary_variable: str | None = None
    secondary_axes: str | None = None
    secondary_rate: float | None = Field(default=None, gt=0)
    secondary_lead_in_ms: float | None = Field(default=None, ge=0)
    room: Literal["window", "seat"] = "window"
    distortion: float = Field(default=0.0, ge=0, le=0.3)

    @model_validator(mode="after")
    def _suits_the_room(self) -> Self:
        if self.scene and self.scene not in SCENES[self.room]:
            raise ValueError(
                f"the {self.room} has no scene {self.scene!r}; use one of "
                f"{', '.join(SCENES[self.room])}, or another room"
            )
        if self.room == "seat" and (self.primary or self.secondary):
            raise ValueError(
                'the seat has paths of its own; leave yours out, or set room = "window"'
            )
        return self


class Rig(_Table):
    """Everything in a rig file."""

    audio: Audio
    control: Control = Control()
    nodes: tuple[Node, ...] = Field(min_length=1, max_length=limits.MAX_NODES)
    virtual: Virtual = Virtual()
    monitors: tuple[Monitor, ...] = Field(default=(), max_length=limits.MAX_MONITORS)

    @classmethod
    def default(cls, device: str = VIRTUAL, nodes: int = 6) -> Self:
        """Return a rig whose nodes share input 1, with their errors from input `nodes + 1` on."""
        return cls(
            audio=Audio(device=device),
            nodes=tuple(Node(reference=1, error=nodes + k, speaker=k) for k in range(1, nodes + 1)),
        )

    @property
    def is_virtual(self) -> bool:
        return self.audio.device.casefold() == VIRTUAL

    @property
    def reference_microphones(self) -> tuple[int, ...]:
        """The distinct reference inputs, in the order of the nodes that first use them."""
        return tuple(dict.fromkeys(node.reference for node in self.nodes if node.reference))

    @property
    def references(self) -> tuple[int, ...]:
        """The input of each reference: the microphones, and then the errors of nodes with none."""
        internal = (node.error for node in self.nodes if node.reference is None)
        return (*self.reference_microphones, *internal)

    @property
    def node_references(self) -> tuple[int, ...]:
        """Each node's own place in `references`."""
        references = self.references
        return tuple(references.index(node.reference or node.error) for node in self.nodes)

    @property
    def weights(self) -> tuple[float, ...]:
        """How much each error microphone and then each monitor counts."""
        return (*(node.weight for node in self.nodes), *(one.weight for one in self.monitors))

    @property
    def virtual_monitors(self) -> tuple[int, ...]:
        """The places of the virtual ones in `monitors`, from 0."""
        return tuple(index for index, monitor in enumerate(self.monitors) if monitor.virtual)

    def setting(self, node: int, name: str) -> float | Literal["auto"]:
        """Return a node's "mu", "alpha" or "period": its own, or else that of `[control]`."""
        own = getattr(self.nodes[node - 1], name)
        return getattr(self.control, name) if own is None else own

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for role in ("error", "speaker"):
            owners: dict[int, int] = {}
            for number, node in enumerate(self.nodes, 1):
                channel = getattr(node, role)
                if owners.setdefault(channel, number) != number:
                    raise ValueError(
                        f"nodes {owners[channel]} and {number} both have {role} = {channel}; "
                        "give each node its own"
                    )
        for number, node in enumerate(self.nodes, 1):
            if node.error in self.reference_microphones:
                raise ValueError(
                    f"input {node.error} is both a reference and the error of node {number}; "
                    "use two microphones, or leave the reference out"
                )
            if self.control.peers and node.reference is None:
                raise ValueError(
                    f"node {number} has no reference, so it would take its peers' sound for the "
                    "noise, and howl with them; give it a reference microphone, or set peers = 0"
                )
            mu, alpha = self.setting(number, "mu"), self.setting(number, "alpha")
            if mu != "auto" and alpha != "auto" and mu * alpha >= 1:
                raise ValueError(
                    f"mu times alpha is {mu * alpha:g} at node {number}; lower one, so that "
                    "their product is under 1"
                )
        if not any(self.weights):
            raise ValueError("every weight is 0, so nowhere is to be quiet; give one a weight of 1")
        if self.control.peers and self.virtual_monitors:
            raise ValueError(
                "virtual monitors cannot be estimated beside peers, whose sound at them is "
                "unknown; take them out, or set peers = 0"
            )
        wired = {*self.references, *(node.error for node in self.nodes)}
        taken = set(wired)
        for number, monitor in enumerate(self.monitors, 1):
            # One spare microphone can stand at several virtual monitors in turn.
            shared = monitor.virtual and all(
                other.virtual for other in self.monitors if other.input == monitor.input
            )
            if monitor.input in (wired if shared else taken):
                raise ValueError(
                    f"input {monitor.input} of monitor {number} is in use already; give each "
                    "monitor a microphone of its own"
                )
            taken.add(monitor.input)
        return self

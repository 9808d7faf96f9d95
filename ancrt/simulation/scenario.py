"""What a simulation is run on, and what it runs."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np

from ancrt import limits
from ancrt.devices.virtual.noises import make_noise
from ancrt.devices.virtual.room import Room
from ancrt.errors import InputError
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.centering import Source, center_source
from ancrt.rig.rig import KEYWORDS

Setting = float | str | tuple[float, ...]
"""One value, "auto", or one value per node."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """A room and a noise. Everything that is compared on one scenario gets the same signals."""

    room: Room
    noise: str | np.ndarray = "machine"
    """A generated noise's description, or (channels, samples)."""
    seconds: float = 60.0
    sample_rate: int = 16000
    latency: int = 0
    reference_snr_db: float = 40.0
    seed: int = 0
    separate_references: bool = False
    model: np.ndarray | None = None
    """The secondary paths that the controller is given, if not the true ones."""
    model_error_db: float | None = None
    """A random error of this relative size is added to each path of the model."""
    disturbance: np.ndarray | None = None
    """(microphones, samples), recorded along with `noise`. The primary paths are then not used."""
    no_reference: bool = False
    """Each node's reference is its error microphone less the loudspeakers' modelled sound."""
    virtual_monitors: bool = False
    """The monitors are there only to teach an estimate of their noise. Control never reads them."""
    rig_leak_errors: np.ndarray | None = None
    """(K, F): each node's `leak_error` on the real rig, within which a library has to stay."""

    def __post_init__(self) -> None:
        room, most_latency = self.room, int(limits.MAX_DELAY_SECONDS * self.sample_rate)
        require(1 <= self.seconds <= limits.MAX_SECONDS, "seconds", f"1 to {limits.MAX_SECONDS}")
        require(0 <= self.latency <= most_latency, "latency", f"0 to {most_latency} samples")
        require(self.reference_snr_db >= -60, "reference-snr", "-60 dB or more, or inf")
        require(self.seed >= 0, "seed", "0 or more")
        if self.model_error_db is not None:
            require(-200 <= self.model_error_db <= 20, "model-error", "-200 to 20 dB")
        if len(room.primary) != room.microphones:
            raise InputError(
                f"The primary paths reach {len(room.primary)} microphones and the secondary paths "
                f"{room.microphones}. Give both for the same rig, or name the axes with "
                "--primary-axes."
            )
        if self.model is not None and self.model.shape[:2] != room.secondary.shape[:2]:
            raise InputError(
                f"The model has {self.model.shape[1]} nodes and {len(self.model)} microphones, and "
                f"the secondary paths {room.nodes} and {room.microphones}. Give a model of the "
                "same rig."
            )
        if self.no_reference:
            require(self.latency >= 1, "latency", "1 sample or more with no reference")
        if self.virtual_monitors and room.microphones == room.nodes:
            raise InputError(
                "--virtual-monitors needs paths to microphones that belong to no node. Give "
                "--secondary paths with more microphones than loudspeakers, the errors first."
            )
        if not room.primary.any() or not room.secondary.any():
            raise InputError(
                "The paths are all zero. Check the file and the variable that was read."
            )
        if make_noise(self.noise, self.sample_rate, room.sources, 0).rms == 0:
            raise InputError("The noise is silent, so there is nothing to cancel. Give another.")


@dataclass(frozen=True, eq=False)
class Controller:
    """An algorithm and its settings, as in a rig file's `[control]` table."""

    algorithm: str = "sb-wcfxlms"
    taps: int | Literal["auto"] = 512
    mu: Setting = "auto"
    alpha: Setting = "auto"
    period: float = 1.0
    center: str = "pretrained"
    strict: bool = False
    output_limit: float = math.inf
    references: str = "own"
    monitor_weight: float = 0.0
    """How much each monitor counts in training and following, against an error microphone.

    Where this is 0, virtual monitors alone count.
    """
    group_size: int | None = None
    """The nodes are split into groups of this size, which know only their own paths."""

    @property
    def center_source(self) -> Source:
        """Where the center points come from. With `strict` or in groups, none are trained."""
        untrained = self.strict or (self.group_size and self.center == "pretrained")
        return center_source(self.algorithm, "zero" if untrained else self.center, self.strict)

    @property
    def trains(self) -> bool:
        return self.center_source == "pretrained"

    @property
    def follows(self) -> bool:
        return self.center_source == "following"

    def __post_init__(self) -> None:
        require(self.references in KEYWORDS["references"], "references", "own or all")
        require(self.algorithm in ALGORITHMS, "algorithm", "one of " + ", ".join(ALGORITHMS))
        fits = isinstance(self.taps, Integral) and 8 <= int(self.taps) <= limits.MAX_TAPS
        require(
            fits or self.taps == "auto", "taps", f"a whole number, 8 to {limits.MAX_TAPS}, or auto"
        )
        require(0.02 <= self.period <= 600, "period", "0.02 to 600 seconds")
        require(0 <= self.monitor_weight <= 100, "monitor-weight", "0 to 100")
        require(self.output_limit > 0, "output-limit", "more than 0")
        whole = isinstance(self.group_size, Integral) and int(self.group_size) >= 1
        require(whole or self.group_size is None, "group-size", "a whole number, 1 or more")
        if self.group_size and self.follows:
            raise InputError(
                "Groups that each follow the noise alone fight one another. Start them from zero, "
                "or leave --group-size out."
            )

    def groups(self, nodes: int) -> np.ndarray:
        """Return the group of each node, from 0."""
        return np.arange(nodes) // (self.group_size or nodes)

    def per_node(self, nodes: int) -> list[tuple[float | None, float | None]]:
        """Check μ and α, and return them for each node, with None for automatic."""
        mus, alphas = _spread("mu", self.mu, nodes), _spread("alpha", self.alpha, nodes)
        require(0 not in mus, "mu", "more than 0")
        pairs = list(zip(mus, alphas, strict=True))
        if ALGORITHMS[self.algorithm].penalised and any(m and a and m * a >= 1 for m, a in pairs):
            raise InputError("mu times alpha has to stay under 1. Lower one of them.")
        return pairs


def stand_in_room() -> Room:
    """Return the smallest room, for a scenario that is only checked or only loads the kernels."""
    return Room(np.ones((1, 1, 1)), np.ones((1, 1, 1)))


def _spread(name: str, setting: Setting, nodes: int) -> list[float | None]:
    if isinstance(setting, str):
        require(setting == "auto", name, "a number, or auto")
        return [None] * nodes
    values = np.atleast_1d(np.asarray(setting, float))
    require(values.shape in ((1,), (nodes,)), name, f"one value, or one for each of {nodes} nodes")
    require(bool(np.all(np.isfinite(values) & (values >= 0))), name, "finite and not negative")
    return [float(value) for value in np.broadcast_to(values, nodes)]


def require(condition: bool, name: str, remedy: str) -> None:
    """Refuse the option `name` unless `condition` holds. `remedy` says what it has to be."""
    if not condition:
        raise InputError(f"The value of {name} is out of range. It has to be {remedy}.")

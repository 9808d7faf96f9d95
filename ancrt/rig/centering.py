"""Where the center points come from. Live control and simulation both decide it here."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ancrt.errors import InputError
from ancrt.realtime.engine.orders import Center
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.files.center_file import load_aims, load_center, load_library, saved_peers
from calibration.dsp.paths import fit_length

NOTHING_LEARNT = (
    "Training found no noise to learn from, or none that it could reduce, so the center point "
    "starts from zero."
)

NO_LIBRARY = (
    "There is nothing to save as a library: no noise that control can lower has stayed the same "
    'for four seconds while it was followed. Run with center = "following" while each noise sounds.'
)
TRAINING_FAILED = (
    "Solving for the center points failed on this noise, so the last good ones stay, or zero if "
    "there are none. Retrain, or use fewer taps."
)

Source = Literal["zero", "pretrained", "following", "file"]


def center_source(algorithm: str, center: str, strict: bool) -> Source:
    """Say what the setting `center` comes to. The published equations have no training."""
    if not ALGORITHMS[algorithm].centered or center == "zero":
        return "zero"
    if center == "pretrained":
        return "zero" if strict else "pretrained"
    if center == "following":
        return "zero" if strict else "following"
    return "file"


@dataclass(frozen=True)
class CenterShape:
    """What center points have to fit."""

    nodes: int
    taps: int
    sample_rate: float
    references: int | None
    """The number of references if a node may use them all, or None if it has only its own."""
    paths: tuple[np.ndarray, int] | None = None
    """The secondary paths and their delay, if they are known, which a library has to fit."""
    internal: tuple[int, ...] | None = None
    """The nodes, from 0, that have no reference microphone, if that is known."""
    has_peers: bool = False

    def read(self, path: str | Path) -> Center:
        filters = load_center(path, self.nodes, self.taps, self.sample_rate, self.references)
        library = load_library(path)
        boosted = saved_peers(path) > 0
        if self.has_peers and not boosted:
            raise InputError(
                f"{path} was made for a rig that is alone, and such filters fight those of its "
                'peers. Run with center = "zero" while they play, and save the center points then.'
            )
        if library is None:
            # Nodes go on boosting from where they had got to beside their peers.
            return Center(
                filters,
                trained=bool(filters.any()) and not boosted,
                aims=load_aims(path, self.nodes),
            )
        if self.internal is not None and (others := {*self.internal} ^ {*library.internal}):
            then, now = ("no", "one") if min(others) in library.internal else ("a", "none")
            raise InputError(
                f"The library {path} is another rig's: node {min(others) + 1} had {then} reference "
                f'microphone, and has {now}. Follow the noise with center = "following", and save '
                "a new library."
            )
        library = replace(library, centers=fit_length(library.centers, self.taps))
        if self.paths and (library := library.fitted_to(*self.paths)) is None:
            raise InputError(
                f"The library {path} was made with other paths than this rig has: a loudspeaker or "
                "a microphone has been moved, or it is another rig's. Follow the noise with center "
                '= "following", and save a new library.'
            )
        return Center(0 * filters, trained=False, library=library)

    def first(
        self,
        source: Source,
        setting: str,
        trained: np.ndarray | None,
        aims: np.ndarray | None = None,
    ) -> Center:
        """Return the center points to start from. `trained` and `aims` are what training found."""
        if source == "file":
            return self.read(setting)
        if source == "zero" or trained is None:
            return Center(np.zeros((self.nodes, self.taps)), trained=source == "following")
        return Center(trained, trained=True, aims=aims)

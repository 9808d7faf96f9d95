"""The decibels in which levels are shown: of full scale or of sound pressure, weighted or not."""

from dataclasses import dataclass

import numpy as np

from ancrt.rig.rig import Rig


@dataclass(frozen=True)
class Scale:
    a_weighted: bool = False
    full_scale_spl: tuple[float, ...] = ()
    """For each node and then each monitor, where NaN is unknown; empty for dB of full scale."""

    @property
    def offsets_db(self) -> np.ndarray:
        """(M,), or (1,) if they are all alike."""
        return np.array(self.full_scale_spl or (0.0,))

    @property
    def gains(self) -> np.ndarray:
        """The offsets as factors on power."""
        return 10 ** (self.offsets_db / 10)

    @property
    def unweighted_unit(self) -> str:
        return "dB SPL" if self.full_scale_spl else "dBFS"

    @property
    def unit(self) -> str:
        if self.a_weighted:
            return "dBA" if self.full_scale_spl else "dBFS A"
        return self.unweighted_unit


FULL_SCALE = Scale()


def full_scale_spl(rig: Rig) -> tuple[float, ...]:
    """Return each microphone's full scale in dB SPL, or nothing if an error microphone lacks it."""
    known = tuple(node.full_scale_spl for node in rig.nodes if node.full_scale_spl is not None)
    monitors = (
        np.nan if one.full_scale_spl is None else one.full_scale_spl for one in rig.monitors
    )
    return (*known, *monitors) if len(known) == len(rig.nodes) else ()

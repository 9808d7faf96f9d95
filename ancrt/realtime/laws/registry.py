"""The algorithms on offer. Importing this compiles nothing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Algorithm:
    """A control law, by the name of the module beside this one that has its `build` function."""

    module: str
    label: str
    penalised: bool = False
    """It has the penalty α."""
    centered: bool = False
    """It has a center point that can be other than zero."""
    boosted: bool = False
    """It moves its center point every period T."""


ALGORITHMS = {
    "sb-wcfxlms": Algorithm("wcfxlms", "SB-WCFxLMS", penalised=True, centered=True, boosted=True),
    "wcfxlms": Algorithm("wcfxlms", "WCFxLMS", penalised=True, centered=True),
    "leaky": Algorithm("wcfxlms", "Leaky FxLMS", penalised=True),
    "decentralized": Algorithm("wcfxlms", "Decentralized FxLMS"),
    "collocated": Algorithm("collocated", "Collocated FxLMS"),
    "centralized": Algorithm("centralized", "Centralized FxLMS"),
    "adfxlms": Algorithm("adfxlms", "Augmented diffusion FxLMS"),
}

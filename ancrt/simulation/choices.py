"""Algorithms by name."""

from ancrt.errors import InputError
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.rig import nearest, plain_fxlms_advice


def algorithm_named(name: str) -> str:
    """Return the key of `ALGORITHMS` for a name in any letter case."""
    key = str(name).strip().casefold()
    if advice := plain_fxlms_advice(str(name)):
        raise InputError(f"{advice}.")
    if key not in ALGORITHMS:
        guess = f" Did you mean {near}?" if (near := nearest(key, ALGORITHMS)) else ""
        raise InputError(
            f"There is no algorithm {name!r}.{guess} The choices are {', '.join(ALGORITHMS)}."
        )
    return key


def usual_algorithms(separate_references: bool) -> tuple[str, ...]:
    """Return the algorithms that the paper compares."""
    if separate_references:
        return ("sb-wcfxlms", "collocated", "leaky", "decentralized")
    return ("sb-wcfxlms", "centralized", "adfxlms", "leaky", "decentralized")

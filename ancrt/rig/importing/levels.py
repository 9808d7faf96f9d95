"""Telling levels in decibels from a signal in time, so that they are refused and not played."""

import re

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.importing.frequency_response import are_levels
from ancrt.rig.importing.request import Request
from ancrt.rig.importing.units import DECIBELS

_NO_UNIT = re.compile(r"\d\s*d[Bb]|db")
"""What need not be a unit in a label: a setting, as in `Mic +20 dB`, or a name in lower case."""
_LEVEL_WORD = re.compile(r"level|spl|pegel|niveau", re.IGNORECASE)
_FEWEST_VALUES = 8
_MOST_VALUES = 4096


def refuse_levels(
    values: np.ndarray, label: str, mentions_decibels: bool, origin: str, request: Request
) -> None:
    """Refuse a signal that is labelled as levels, or that looks like them.

    `label` is its name and unit, and `mentions_decibels` is true if its file's text does so.
    """
    is_labelled = DECIBELS.search(_NO_UNIT.sub("", label))
    mentions_decibels = mentions_decibels or bool(
        DECIBELS.search(label) or _LEVEL_WORD.search(label)
    )
    if is_labelled or _look_like_levels(values, mentions_decibels):
        wanted = "the sound itself" if request.role.is_sound else "the impulse response"
        raise InputError(
            f"{origin} {'holds' if is_labelled or mentions_decibels else 'seems to hold'} levels "
            f"in decibels{f' ({label})' if is_labelled else ''}, as in a level meter's log, and a "
            f"waveform cannot be rebuilt from levels. Export {wanted} on a linear scale and "
            f"without an offset, or choose another signal with {request.flag('variable')}."
        )


def _look_like_levels(values: np.ndarray, mentions_decibels: bool) -> bool:
    """Return whether values stay far to one side of zero, and not as a converter's counts do."""
    values = values[:: len(values) // _MOST_VALUES + 1].astype(float)
    if len(values) < (2 if mentions_decibels else _FEWEST_VALUES) or not are_levels(values):
        return False
    middle = float(np.median(values))
    if mentions_decibels:
        return -200 < middle < -1 or 10 < middle < 125
    if not (values % 1).any():
        return False
    # Meters show tenths of a decibel, and the logarithm of a waveform dips at each zero crossing.
    in_tenths = np.allclose(values, values.round(1), 0, 1e-5)
    dips = np.mean((values - values.mean()) ** 3) < -0.9 * values.std() ** 3
    return -200 < middle < -10 or (10 < middle < 125 and bool(in_tenths or dips))

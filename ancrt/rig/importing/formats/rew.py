"""The heading of an impulse response that Room EQ Wizard (REW) has exported as text."""

import re
from dataclasses import dataclass

import numpy as np

from ancrt import limits
from ancrt.rig.importing.formats.dialect import number
from calibration.dsp.paths import delayed

FIELD = re.compile(
    r'"?(\S+?)["\s;,|]*//["\s;,|]*(peak value|peak index|response length|sample interval|start time'
    r"|data offset)",
    re.IGNORECASE,
)
"""A line of the heading that starts with a number, and so looks like data."""
_NORMALISED = re.compile(r"\bIR is normali[sz]ed", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Export:
    values: np.ndarray
    rate: float | None
    zero: int | None
    """The sample at which time is zero."""
    notes: tuple[str, ...]


def read_export(heading: list[str], values: np.ndarray) -> Export:
    """Apply the heading to (samples, columns). Text that is not REW's comes back as it is."""
    found = filter(None, map(FIELD.match, heading))
    fields = {match[2].casefold(): number(match[1]) for match in found}
    stated_length = fields.get("response length") or 0
    if len(values) < stated_length:
        raise EOFError(f"it has {len(values):,} of its {stated_length:,.0f} samples")
    notes = []
    peak = fields.get("peak value")
    if peak and values.any() and any(map(_NORMALISED.search, heading)):
        values = values * (abs(peak) / np.abs(values).max())
        notes.append("Its level before normalisation was restored.")
    interval, start = fields.get("sample interval"), fields.get("start time")
    if not interval:
        return Export(values, None, None, tuple(notes))
    rate, zero = 1 / interval, None
    # An interval of a few digits stands for the nearest whole rate.
    rate = round(rate, -1) if abs(round(rate, -1) - rate) < 3e-5 * rate else round(rate, 2)
    if start is not None and -len(values) < start * rate < limits.MAX_PATH_TAPS:
        zero = round(-start * rate)
        if abs(zero + start * rate) > 0.01:
            values = delayed(values.T, zero + start * rate).T
        values, zero = np.pad(values, ((max(0, -zero), 0), (0, 0))), max(0, zero)
    return Export(values, rate, zero, tuple(notes))

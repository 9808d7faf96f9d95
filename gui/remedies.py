"""Messages in the window's own words, and their remedies as changes of the rig's settings."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from ancrt.rig import Control, Rig
from calibration.limiting import longer_filter

LOUDEST_PROBE = 0.3
_CONTROLS = {
    r'model_taps = "auto"': "Path model on “As long as the room rings”",
    r'center = "following"': "Center point to “Follows the noise”",
    r'references = "all"': "References on “All references”",
    r"taps = (\d+)": r"a Filter of \1 taps",
    r"probe_level": "Probe level",
    r"output_limit": "Output limit",
    r"low_hz = (\S+)": r"a Band from \1 Hz",
    r"high_hz": "the Band's upper end",
    r"buffer_size": "Buffer",
    r"Leave sample_rate out of \[audio\]": "Put Rate on Automatic",
    r"sample_rate = (\d+) in \[audio\]": r"Rate to \1 Hz",
    r"sample_rate(?: in \[audio\])?": "Rate",
    r"`ancrt devices`": "the Rig page",
    r"`ancrt doctor`": "Tools › Check the sound card",
    r"(?:(?<=[Ll]ower )|(?<=set )|(?<=with ))mu": "μ",
    r"μ and alpha (on|to) auto": r"μ and α \1 Auto",
    r"mu times alpha": "μ times α",
    r"sb-wcfxlms": "SB-WCFxLMS",
    r"Start again, and do long work in another process": "Start again",
}
"""Patterns in the session's messages, and the window's words for them.

Each is replaced only where it stands as whole words, and so not inside the name of a file.
"""


@dataclass(frozen=True)
class Remedy:
    """A button's caption, and the keys of `[control]` that it changes first."""

    caption: str
    control: dict[str, Any] = field(default_factory=dict)


def in_window_words(message: str, control: Control | None = None) -> str:
    """Name the window's controls where a message names the rig file's keys.

    Given the rig's `control` settings, it does not advise what is set already.
    """
    if control and control.model_taps == "auto":
        message = message.replace(', and with model_taps = "auto"', "")
    if control and control.center == "following":
        message = message.replace('Setting center = "following"', "The trainer")
    return _translated(message)


@lru_cache(256)
def _translated(message: str) -> str:
    for key, control in _CONTROLS.items():
        message = re.sub(rf"(?<!\S){key}(?=[.,;]?(\s|$))", control, message)
    return message


def finding_remedy(kind: str, rig: Rig) -> Remedy | None:
    """Return the remedy for a calibration's finding, if any. The caller then measures again."""
    control = rig.control
    # The probe's peaks, at three times its level, have to pass the output limit.
    louder = min(2 * control.probe_level, LOUDEST_PROBE, control.output_limit / 3)
    if kind == "short" and control.model_taps != "auto":
        return Remedy("Measure with a longer model", {"model_taps": "auto"})
    if kind == "noise" and louder > 1.2 * control.probe_level:
        return Remedy("Measure with a louder probe", {"probe_level": round(louder, 4)})
    if kind in ("dropout", "jump", "unplugged", "deaf", "clipping", "distortion"):
        return Remedy("Measure all again")
    return None


def forecast_remedy(limit: str, rig: Rig) -> Remedy | None:
    """Return the remedy for what limits a forecast, if there is one.

    The caller changes its keys and forecasts again. A remedy without keys means a new calibration.
    """
    control = rig.control
    if limit == "references" and control.references != "all":
        return Remedy("Use all references", {"references": "all"})
    if limit == "changing" and control.center != "following":
        return Remedy("Follow the noise", {"center": "following"})
    if limit in ("calibration", "output"):
        return Remedy("Calibrate again…")
    if limit == "filter":
        taps = longer_filter(control.taps)
        return Remedy(f"Use {taps} taps", {"taps": taps})
    return None

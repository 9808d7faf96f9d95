"""The remedies that the window offers as buttons, each a change of the rig's settings."""

from dataclasses import dataclass, field
from typing import Any

from ancrt.rig.rig import Rig
from calibration.forecast.limits import longer_filter

LOUDEST_PROBE = 0.3


@dataclass(frozen=True)
class Remedy:
    """A button's caption, and the keys of `[control]` that it changes first."""

    caption: str
    control: dict[str, Any] = field(default_factory=dict)


def finding_remedy(kind: str, rig: Rig) -> Remedy | None:
    """Return the remedy for a calibration's finding, if any. The caller then measures again."""
    control = rig.control
    # The probe's peaks, at three times its level, have to pass the output limit.
    louder = min(2 * control.probe_level, LOUDEST_PROBE, control.output_limit / 3)
    if kind == "short" and control.model_taps != "auto":
        return Remedy("Measure with a longer model", {"model_taps": "auto"})
    if kind == "noise" and louder > 1.2 * control.probe_level:
        return Remedy("Measure with a louder probe", {"probe_level": round(louder, 4)})
    if kind in ("dropout", "jump", "unplugged", "deaf", "clipping", "distortion", "processed"):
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
    if limit == "filter" and control.taps != "auto":
        taps = longer_filter(control.taps)
        return Remedy(f"Use {taps} taps", {"taps": taps})
    return None

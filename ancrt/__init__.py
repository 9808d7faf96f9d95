"""Multichannel active noise control from a sound card.

The names in `__all__` are the public interface, which docs/api.md describes. They load on first
use, so that the commands start quickly.
"""

from importlib import import_module
from typing import Any

from ancrt.version import VERSION as __version__

_HOMES = {
    "AncrtError": "ancrt.errors",
    "Cancelled": "ancrt.errors",
    "InputError": "ancrt.errors",
    "RigError": "ancrt.errors",
    "Rig": "ancrt.rig.rig",
    "Session": "ancrt.session.session",
    "list_devices": "ancrt.devices.backends.process",
    "load_rig": "ancrt.rig.files.rig_file",
    "revise": "ancrt.rig.files.rig_file",
    "save_rig": "ancrt.rig.files.rig_file",
    "load_calibration": "ancrt.rig.files.calibration_file",
    "save_calibration": "ancrt.rig.files.calibration_file",
    "edit_library": "ancrt.rig.files.center_file",
    "simulate": "ancrt.simulation.api",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ancrt' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)

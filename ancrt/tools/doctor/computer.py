"""The system, the versions and the sound devices."""

import os
import platform
from dataclasses import dataclass
from importlib import metadata

from ancrt.devices.backends.process import AudioProcess, ProcessLost
from ancrt.devices.backends.survey import Survey, survey
from ancrt.version import VERSION

LIBRARIES = ("numpy", "scipy", "numba", "sounddevice", "PySide6-Essentials")


@dataclass(frozen=True)
class Computer:
    system: str
    cores: int | None
    versions: dict[str, str]
    audio: Survey


def describe_computer() -> Computer:
    """Look at this computer, without a sound. A driver that crashes is among the findings."""
    process = AudioProcess()
    try:
        audio = process.call(survey)
    except ProcessLost:
        problem = (
            "A sound driver crashed or hung while the devices were listed. Unplug sound devices "
            "one by one to find it; audio.log may name it."
        )
        audio = Survey(problems=(problem,))
    finally:
        process.close()
    versions = {"ancrt": VERSION, "Python": platform.python_version()}
    versions |= {name: _version(name) for name in LIBRARIES}
    system = f"{platform.platform(terse=True)} on {platform.machine()}"
    return Computer(system, os.cpu_count(), versions, audio)


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "missing"

"""Loading PortAudio, which reads its environment once. Only the audio process does this."""

import os
import subprocess
import sys
from contextlib import suppress
from typing import Any

from ancrt.devices.backends import pipewire
from ancrt.errors import RigError
from ancrt.rig.rig import Audio

ASIO_SWITCH = "SD_ENABLE_ASIO"
"""sounddevice takes the Windows library that has ASIO if this is set, whatever its value."""
ASIO_TRIAL_SECONDS = 15.0

warnings: list[str] = []
"""What went wrong in loading, and did not stop it."""


def portaudio(audio: Audio | None = None) -> Any:
    """Return the sounddevice module. The first call loads it, to suit `audio` if that is given."""
    if "sounddevice" not in sys.modules:
        prepare_asio(audio.host_api if audio else None)
        pipewire.prepare(audio)
    try:
        import sounddevice
    except OSError as error:
        command = "sudo apt-get install libportaudio2"
        if sys.platform != "linux":
            command = "pip install --force-reinstall sounddevice"
        raise RigError(
            f"The PortAudio library cannot be loaded ({error}). Install it with: {command}"
        ) from error
    except Exception as error:  # Its own error class is out of reach when the import fails.
        raise RigError(
            f"PortAudio cannot start ({error}). Start the system's sound service, or unplug "
            "sound devices one by one to find the one whose driver fails."
        ) from error
    return sounddevice


def shut_down() -> None:
    """Leave PortAudio, if it was loaded. A JACK server stalls on a client that just vanishes."""
    if library := sys.modules.get("sounddevice"):
        library._terminate()


def prepare_asio(host_api: str | None) -> None:
    """Switch ASIO on only where it may be wanted, and has been seen to start.

    PortAudio loads every installed ASIO driver as it starts, so one that crashes or hangs takes
    the devices of all host APIs with it. So that is first tried in a process of its own.
    """
    refused = os.environ.pop(ASIO_SWITCH, "1").strip().casefold() in ("", "0", "false", "no")
    drivers = asio_drivers()
    if refused or not drivers or (host_api or "").casefold() not in "asio":
        return
    if _asio_starts():
        os.environ[ASIO_SWITCH] = "1"
        return
    problem = (
        f"ASIO cannot be used, as one of its drivers crashes or hangs: {', '.join(drivers)}. "
        'Uninstall those whose hardware is not connected, or set host_api = "WASAPI".'
    )
    if host_api:
        raise RigError(problem)
    warnings.append(problem)


def asio_drivers() -> list[str]:
    """Return the names of the installed ASIO drivers, without loading any."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SOFTWARE\ASIO") as key:
            return [winreg.EnumKey(key, i) for i in range(winreg.QueryInfoKey(key)[0])]
    return []


def _asio_starts() -> bool:
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", "import sounddevice"],
            stdin=subprocess.DEVNULL,
            env={**os.environ, ASIO_SWITCH: "1"},
            timeout=ASIO_TRIAL_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return False
    return trial.returncode == 0

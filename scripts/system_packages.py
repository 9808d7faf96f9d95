"""The libraries and programs that pip cannot install. Uses only the standard library."""

from __future__ import annotations

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

# Each table maps a library, a program or a file to the Debian package that has it.
PORTAUDIO = {"libportaudio.so.2": "libportaudio2"}
QT = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
QT_ON_X11 = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
TEST_TOOLS = {
    "jackd": "jackd2",
    "Xvfb": "xvfb",
    "xauth": "xauth",
    "gcc": "gcc",
    "/usr/include/alsa/asoundlib.h": "libasound2-dev",
    "/usr/include/stdio.h": "libc6-dev",
}


def say(message: str) -> None:
    """Print on standard error. Standard output is left to the program that is being set up."""
    print(message, file=sys.stderr, flush=True)


def missing(needs: dict[str, str]) -> dict[str, str]:
    """Return the needs that are not met. On Windows and macOS the wheels meet them all."""
    if sys.platform != "linux":
        return {}
    return {name: package for name, package in needs.items() if not _is_present(name)}


def provide(needs: dict[str, str]) -> None:
    """Install what is missing where that needs no password, else say how to."""
    lacking = missing(needs)
    if not lacking or apt_install(list(lacking.values())):
        return
    if shutil.which("apt-get"):
        remedy = f"Run: {apt_command(list(lacking.values()))}"
    elif shutil.which("dnf"):
        files = [
            f"{name}()(64bit)" if ".so" in name else str("/usr/bin" / Path(name))
            for name in lacking
        ]
        remedy = f"Run: sudo dnf install {shlex.join(files)}"
    else:
        remedy = "Install the packages that have them."
    say(f"Missing: {', '.join(lacking)}.\n{remedy}\nGoing on without them.")


def apt_command(packages: list[str]) -> str:
    return f"sudo apt-get update && sudo apt-get install {' '.join(packages)}"


def apt_install(packages: list[str]) -> bool:
    """Install the packages if that needs no password, and return whether it worked."""
    if not shutil.which("apt-get"):
        return False
    apt = [
        "env",
        "DEBIAN_FRONTEND=noninteractive",
        "apt-get",
        "-q",
        "-o",
        "DPkg::Lock::Timeout=120",
    ]
    if os.geteuid() != 0:
        if not shutil.which("sudo") or not _succeeds(["sudo", "-n", "true"], quiet=True):
            return False
        apt = ["sudo", "-n", *apt]
    say(f"Installing {', '.join(packages)}")
    # One unreachable source fails the update, and the others may still have the packages.
    _succeeds([*apt, "update"])
    return _succeeds([*apt, "install", "-y", "--no-install-recommends", "--no-remove", *packages])


def _succeeds(command: list[str], quiet: bool = False) -> bool:
    output = subprocess.DEVNULL if quiet else sys.stderr
    return subprocess.call(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output) == 0


def _is_present(name: str) -> bool:
    if name.startswith("/"):
        return Path(name).exists()
    if ".so" not in name:
        return shutil.which(name) is not None
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True

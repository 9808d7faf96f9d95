"""The project's .venv. Uses only the standard library, and loads on older Pythons to say so."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from system_packages import apt_command, apt_install, say

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
CONSTRAINTS = ROOT / "constraints.txt"

_OLDEST_PYTHON = (3, 11)


def program(name: str, venv: Path = VENV) -> Path:
    return venv / "Scripts" / f"{name}.exe" if os.name == "nt" else venv / "bin" / name


def install(dev: bool = False) -> None:
    """Make .venv and install the project in it, unless nothing has changed since the last time."""
    stamp = VENV / "ancrt-installed"
    sources = (os.fsencode(ROOT), (ROOT / "pyproject.toml").read_bytes(), CONSTRAINTS.read_bytes())
    state = hashlib.sha256(b"\0".join(sources)).hexdigest()
    wanted = f"{state} dev" if dev else state
    if program("ancrt").exists() and program("python").exists() and _has(stamp, wanted):
        return
    if not _has_pip():
        _create()
    say("Installing ancrt and its libraries in .venv. The first time takes a few minutes.")
    pip = [str(program("python")), "-m", "pip", "install", "--disable-pip-version-check"]
    # Relative names, since pip splits some of its arguments at spaces and brackets.
    pip += ["--quiet", "-c", CONSTRAINTS.name, "-e", ".[dev]" if dev else "."]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit(
            "The installation failed; pip's message is above. Check the network, and that this "
            "is 64-bit Python 3.11, 3.12 or 3.13. To start afresh, delete .venv."
        )
    stamp.write_text(wanted)


def hand_over(name: str, arguments: list[str]) -> NoReturn:
    """Become a program of .venv, so that signals and the exit status are its own."""
    command = [str(program(name)), *arguments]
    os.environ["PATH"] = os.pathsep.join([str(program(name).parent), *os.get_exec_path()])
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows has no exec. Ctrl-C reaches the child too, which needs time to fade out.
    child = subprocess.Popen(command)
    while child.poll() is None:
        with suppress(KeyboardInterrupt):
            child.wait()
    sys.exit(child.returncode)


def _has(stamp: Path, wanted: str) -> bool:
    return stamp.exists() and stamp.read_text().startswith(wanted)


def _has_pip() -> bool:
    python = program("python")
    check = [str(python), "-c", "import pip"]
    return python.exists() and subprocess.call(check, stderr=subprocess.DEVNULL) == 0


def _create() -> None:
    major, minor = sys.version_info[:2]
    if (major, minor) < _OLDEST_PYTHON:
        sys.exit(f"This is Python {major}.{minor}. Run the script with Python 3.11 or later.")
    # Debian and Ubuntu ship this part of the standard library apart.
    package = [f"python{major}.{minor}-venv"]
    if importlib.util.find_spec("ensurepip") is None and not apt_install(package):
        sys.exit(f"This Python cannot make a virtual environment. Run: {apt_command(package)}")
    say("Making .venv")
    clear = ["--clear"] if (VENV / "pyvenv.cfg").exists() else []
    if subprocess.call([sys.executable, "-m", "venv", *clear, str(VENV)], stdout=sys.stderr):
        sys.exit(f"Cannot make {VENV}. Check that its folder is writable and has room.")

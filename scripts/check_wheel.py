"""Build the wheel, install it away from the checkout, and run its commands there.

Run it with the Python of .venv, after `scripts/test.py` has installed the development tools.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from environment import CONSTRAINTS, ROOT, program

_SECONDS = 3


def run(folder: Path, *command: str | Path) -> str:
    """The command's standard output. A failure ends the check."""
    shown = " ".join(map(str, command))
    print(shown, flush=True)
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=folder, env=variables, stdout=subprocess.PIPE, text=True)
    if result.returncode:
        sys.exit(f"{result.stdout}{shown} failed with status {result.returncode}.")
    return result.stdout


def check(folder: Path) -> None:
    # Built from a copy, so that nothing left by an earlier build can get into the wheel.
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")
    source = Path(shutil.copytree(ROOT, folder / "source", ignore=leftovers))
    run(folder, sys.executable, "-m", "build", "--outdir", folder, source)
    shutil.rmtree(source)
    (wheel,) = folder.glob("*.whl")

    venv = folder / "venv"
    run(folder, sys.executable, "-m", "venv", venv)
    pip = (program("python", venv), "-m", "pip", "install", "--disable-pip-version-check")
    run(folder, *pip, "--no-compile", "-c", CONSTRAINTS, wheel)

    version = wheel.name.split("-")[1]
    for name in ("ancrt", "ancrt-gui"):
        printed = run(folder, program(name, venv), "--version")
        if version not in printed:
            sys.exit(f"{name} --version printed {printed!r}, and the wheel is version {version}.")
    simulate = (program("ancrt", venv), "simulate", "--seconds", str(_SECONDS), "--json")
    result = json.loads(run(folder, *simulate))
    if result["diverged"] or len(result["anse_db"]) != _SECONDS or result["anse_db"][-1] >= 0:
        sys.exit(f"The installed simulation did not reduce the noise: {result}")
    demo = json.loads(run(folder, program("ancrt", venv), "demo", "--seconds", "4", "--json"))
    if demo["faults"] or demo["anse_db"][-1] > -20:
        sys.exit(f"The installed demonstration did not quiet the virtual rig: {demo}")
    print(f"{wheel.name} installs and runs.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="ancrt-wheel-") as scratch:
        check(Path(scratch))

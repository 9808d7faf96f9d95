"""Build the wheel, install it away from the checkout, and run its commands there.

Run it with the Python of .venv, after `scripts/test.py` has installed the development tools.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from environment import ROOT, program
from packaging.requirements import Requirement

_SECONDS = 3
# It is off the clock, so that the result does not depend on what else the computer is doing.
_RIG = """
format = 1
audio = { device = "virtual" }
control = { center = "following", sample_rate = 4000, taps = 128 }
virtual = { realtime = false, noise = "tones", latency = 8 }
node = [{ reference = 1, error = 2, speaker = 1 }]
"""


def run(folder: Path, *command: str | Path) -> str:
    """The command's standard output. A failure ends the check."""
    shown = " ".join(map(str, command))
    print(shown, flush=True)
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=folder, env=variables, stdout=subprocess.PIPE, text=True)
    if result.returncode:
        sys.exit(f"{result.stdout}{shown} failed with status {result.returncode}.")
    return result.stdout


def lend_dependencies(package: metadata.Distribution, site: Path) -> None:
    """Link what a package declares that it needs, and nothing else, from .venv into `site`."""
    for requirement in map(Requirement, package.requires or ()):
        if requirement.marker and not requirement.marker.evaluate({"extra": ""}):
            continue
        needed = metadata.distribution(requirement.name)
        if not requirement.specifier.contains(needed.version, prereleases=True):
            sys.exit(f"{package.name} needs {requirement}, and {needed.version} is tested.")
        tops = {file.parts[0] for file in needed.files or ()} - {"..", "__pycache__"}
        if new := [top for top in tops if not (site / top).exists()]:
            for top in new:
                (site / top).symlink_to(str(needed.locate_file(top)))
            lend_dependencies(needed, site)


def check(folder: Path) -> None:
    # Built from a copy, so that nothing left by an earlier build can get into the wheel.
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")
    source = Path(shutil.copytree(ROOT, folder / "source", ignore=leftovers))
    run(folder, sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    shutil.rmtree(source)
    (wheel,) = folder.glob("*.whl")

    venv = folder / "venv"
    run(folder, sys.executable, "-m", "venv", "--without-pip", venv)
    python = program("python", venv)
    pip = (sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check")
    run(folder, *pip, "install", "--no-compile", "--no-deps", wheel)
    site = Path(
        run(folder, python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    )
    lend_dependencies(next(metadata.distributions(name="ancrt", path=[str(site)])), site)

    version = wheel.name.split("-")[1]
    for name in ("ancrt", "ancrt-gui"):
        printed = run(folder, program(name, venv), "--version")
        if version not in printed:
            sys.exit(f"{name} --version printed {printed!r}, and the wheel is version {version}.")
    simulate = (program("ancrt", venv), "simulate", "--seconds", str(_SECONDS), "--json")
    result = json.loads(run(folder, *simulate))
    if result["diverged"] or len(result["anse_db"]) != _SECONDS or result["anse_db"][-1] >= 0:
        sys.exit(f"The installed simulation did not reduce the noise: {result}")
    (folder / "rig.toml").write_text(_RIG, encoding="utf-8")
    run(folder, program("ancrt", venv), "calibrate", "rig.toml", "-o", "paths.npz")
    control = ("run", "rig.toml", "--calibration", "paths.npz", "--seconds", str(_SECONDS))
    result = json.loads(run(folder, program("ancrt", venv), *control, "--json"))
    if result["faults"] or result["anse_db"][-1] > -20:
        sys.exit(f"The installed program did not quiet the virtual rig: {result}")
    print(f"{wheel.name} installs and runs.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="ancrt-wheel-") as scratch:
        check(Path(scratch))

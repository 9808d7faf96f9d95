import os
import subprocess
import sys

import pytest

import ancrt
from tests.jack_loop import DEVICE, JackLoop, missing_parts

ANCRT = [sys.executable, "-c", "from ancrt.cli.main import main; main()"]


@pytest.fixture(scope="session", autouse=True)
def _jack_is_there():
    if reason := missing_parts():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def serve(monkeypatch, **settings):
    loop = JackLoop(**settings)
    for name, value in loop.environment.items():
        monkeypatch.setenv(name, value)
    return loop


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """A four-node rig file, and its calibration as the command makes it through PortAudio."""
    folder = tmp_path_factory.mktemp("jack")
    rig, calibration = folder / "rig.toml", folder / "paths.npz"
    ancrt.save_rig(ancrt.Rig.default(DEVICE, nodes=4), rig)
    with JackLoop(nodes=4, noise="off", feedback=0.3) as loop:
        command = [*ANCRT, "calibrate", rig, "-o", calibration]
        subprocess.run(command, env=os.environ | loop.environment, check=True, timeout=240)
    return rig, calibration


@pytest.fixture
def loop(monkeypatch, files):
    with serve(monkeypatch, nodes=4, noise="tones", feedback=0.3) as running:
        yield running


@pytest.fixture
def session(loop, files):
    with ancrt.Session(ancrt.load_rig(files[0]), ancrt.load_calibration(files[1])) as opened:
        yield opened

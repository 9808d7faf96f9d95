import os
import subprocess
import sys
from pathlib import Path

import pytest

from ancrt.rig.files.rig_file import revise, save_rig
from ancrt.rig.rig import Rig
from ancrt.version import VERSION
from gui.main import main
from tests.session.conftest import SMALL

DISPLAYS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="others always have a display")

UNTIL_QUIET = """
import functools, signal, sys, gui.main, gui.window, gui.model.session_model as model

def tick(model, usual=model.SessionModel.poll):
    if not model.work.busy:
        model.session.wait(0.5)
    usual(model)
    if model.running and model.status.anse_db < -15 or model.session.faults:
        print(model.session.state, "numba" in sys.modules)
        signal.raise_signal(signal.SIGTERM)

model.SessionModel.poll = tick
gui.window.Window = functools.partial(gui.window.Window, realtime=False)
gui.main.main()
"""


UNTIL_PAINTED = """
import os, sys, gui.main, gui.window

gui.window.Window.paintEvent = lambda *_: (print(*sys.modules, flush=True), os._exit(0))
gui.main.main()
"""


def run(*arguments, program=("-m", "gui.main"), **display):
    environment = {name: value for name, value in os.environ.items() if name not in DISPLAYS}
    result = subprocess.run(
        [sys.executable, *program, *map(str, arguments)],
        env=environment | display,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "Traceback" not in result.stderr
    return result


def test_the_window_is_up_before_the_slow_libraries_are_loaded():
    loaded = set(run(program=("-c", UNTIL_PAINTED), QT_QPA_PLATFORM="offscreen").stdout.split())
    assert "gui.window" in loaded
    assert not loaded & {"scipy.fft", "scipy.linalg", "scipy.ndimage", "scipy.special", "numba"}


def test_the_version_needs_no_display():
    result = run("--version")
    assert (result.returncode, result.stdout.strip()) == (0, f"ancrt {VERSION}")


@linux_only
@pytest.mark.parametrize("display", [{}, {"QT_QPA_PLATFORM": "absent"}])
def test_without_a_display_it_points_to_the_terminal(display):
    result = run(**display)
    assert result.returncode == 3
    assert "ancrt demo" in result.stderr


def test_a_bad_rig_file_is_refused(tmp_path):
    result = run(tmp_path / "absent.toml")
    assert result.returncode == 2
    assert "absent.toml" in result.stderr


def test_the_demo_never_plays_on_a_real_device(tmp_path):
    save_rig(Rig.default("card"), tmp_path / "rig.toml")
    result = run("--demo", tmp_path / "rig.toml")
    assert result.returncode == 2
    assert "virtual rig" in result.stderr


def test_the_demo_gets_to_quiet_by_itself_and_without_numba(tmp_path):
    save_rig(
        revise(Rig.default(nodes=1), control=SMALL, virtual={"latency": 8}), tmp_path / "rig.toml"
    )
    result = run(
        "--demo", tmp_path / "rig.toml", program=("-c", UNTIL_QUIET), QT_QPA_PLATFORM="offscreen"
    )
    assert result.stdout.splitlines()[0] == "controlling False"
    assert result.returncode == 0


@pytest.mark.parametrize(("argument", "words"), [("--wrong", "--wrong"), ("--demo", "no plugin")])
def test_without_a_terminal_a_failed_start_is_shown(monkeypatch, argument, words):
    def fail():
        raise OSError("no plugin")

    shown = []
    monkeypatch.setattr(sys, "argv", ["ancrt-gui", argument])
    monkeypatch.setattr(sys, "stderr", None)
    monkeypatch.setattr("gui.main._show", shown.append)
    monkeypatch.setattr("gui.main.start_qt", fail)
    with pytest.raises((SystemExit, OSError)):
        main()
    assert words in shown[0]

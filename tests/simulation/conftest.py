import json
import signal
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from ancrt.cli.main import main
from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.recording import Recorder
from ancrt.simulation import figures
from calibration.dsp.paths import propagate


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a line of `ancrt` arguments in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["ancrt", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        result = json.loads(out, parse_constant=pytest.fail) if out.startswith("{") else None
        return SimpleNamespace(status=ending.value.code, out=out, err=err, json=result)

    return run


@pytest.fixture
def without_drawing(monkeypatch):
    """Figures are made, and written as empty files, because rendering them takes seconds."""
    monkeypatch.setattr(figures, "png", lambda figure: b"")


@pytest.fixture
def record(tmp_path):
    """Records a room at 4 kHz while its loudspeakers play, as a session would."""

    def make(nodes=2, references=1, seconds=4):
        room, random = window_room(nodes, references, 4000), np.random.default_rng(3)
        noise = random.normal(0, 0.05, (references, 4000 * seconds)).astype(np.float32)
        outputs = np.roll(noise[:1], 3) * random.normal(0, 1, (nodes, 1))
        errors = propagate(room.primary, noise) + propagate(room.secondary, outputs, 7)
        names = [f"reference, input {j + 1}" for j in range(references)]
        names += [f"{role}, node {k + 1}" for role in ("error", "output") for k in range(nodes)]
        recorder = Recorder(tmp_path / "take.wav", 4000, names)
        recorder.write(np.vstack([noise, errors, outputs]))
        recorder.close()
        return SimpleNamespace(path=tmp_path / "take.wav", room=room, noise=noise, delay=7)

    return make

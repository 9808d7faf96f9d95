import json
import os

import numpy as np
import pytest
from scipy import io

from ancrt.rig.files.calibration_file import load_calibration
from ancrt.rig.files.rig_file import load_rig, revise, save_rig
from tests.session.conftest import SMALL


@pytest.fixture(scope="module")
def ancrt(command):
    """The same, with a calibrated rig in the folder."""
    run, folder = command, command.folder
    run("init", "rig.toml", "--nodes", "3")
    rig, virtual = folder / "rig.toml", {"realtime": False, "latency": 8}
    save_rig(revise(load_rig(rig), control=SMALL, virtual=virtual), rig)
    run.calibrated = run("calibrate", "rig.toml", "-o", "paths.npz", "--json")
    return run


def test_calibrate_reports_every_path_and_writes_a_plain_file(ancrt):
    report = json.loads(ancrt.calibrated.stdout)
    assert np.shape(report["fit_db"]) == np.shape(report["coherence"]) == (4, 3)
    assert np.max(report["fit_db"][:3]) < -35
    with np.load(ancrt.folder / "paths.npz") as saved:
        assert saved["secondary"].shape == (3, 3, 64)
        assert (saved["format"], saved["sample_rate"], saved["delay"]) == (
            1,
            4000,
            report["delay"],
        )


@pytest.fixture
def no_portaudio(tmp_path, monkeypatch):
    """Processes that are started from now on cannot load PortAudio."""
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


def test_a_virtual_run_needs_no_portaudio_prints_json_and_keeps_its_files(ancrt, no_portaudio):
    options = ["--seconds", "4", "--json", "--record", "take.wav", "--save-center", "center.npz"]
    options += ["--save-calibration", "final.npz"]
    done = ancrt("run", "rig.toml", "--calibration", "paths.npz", *options, apart=True)
    (line,) = done.stdout.splitlines()
    result = json.loads(line)
    assert (len(result["anse_db"]), len(result["center_updates"]), result["faults"]) == (4, 3, [])
    assert max(result["anse_db"][-1], result["forecast"]["anse_db"]) < -30
    assert min(result["handovers"]) > 0
    assert {"take.wav", "take-rnl.csv", "center.npz"} <= {p.name for p in ancrt.folder.iterdir()}
    assert (result["guard_cuts"], result["library_picks"]) == (0, [0, 0, 0])
    assert load_calibration(ancrt.folder / "final.npz").usable


def test_a_saved_library_runs_with_no_trainer(ancrt):
    run = ["--calibration", "paths.npz", "--json", "--seconds"]
    short = ancrt("run", "rig.toml", *run, "1", "--save-library", "library.npz", status=2)
    assert "nothing to save" in short.stderr
    assert len(json.loads(short.stdout)["anse_db"]) == 1
    done = ancrt("run", "rig.toml", *run[:2], "--seconds", "6", "--save-library", "library.npz")
    assert "Estimated ANSE over the last 5 s: -" in done.stdout
    assert "This holds at the error microphones, and for about" in done.stdout
    library = {"center": str(ancrt.folder / "library.npz")}
    save_rig(
        revise(load_rig(ancrt.folder / "rig.toml"), control=library), ancrt.folder / "own.toml"
    )
    result = json.loads(ancrt("run", "own.toml", *run, "3").stdout)
    assert result["anse_db"][-1] < -20
    assert (result["handovers"], min(result["library_picks"])) == ([0, 0, 0], 1)
    refused = ancrt("run", "own.toml", *run, "1", "--save-library", "other.npz", status=2)
    assert "needs a rig that follows" in refused.stderr


def test_a_pretrained_run_reaches_its_forecast(ancrt):
    rig = revise(load_rig(ancrt.folder / "rig.toml"), control={"center": "pretrained"})
    save_rig(rig, ancrt.folder / "fixed.toml")
    done = ancrt("run", "fixed.toml", "--calibration", "paths.npz", "--seconds", "4", "--json")
    result = json.loads(done.stdout)
    assert result["anse_db"][-1] == pytest.approx(result["forecast"]["anse_db"], abs=3)


def test_exported_paths_come_back_as_a_calibration(ancrt):
    ancrt("export", "paths.npz", "-o", "paths.mat")
    assert len(io.whosmat(ancrt.folder / "paths.mat")) > 1
    ancrt("calibrate", "rig.toml", "--secondary", "paths.mat", "-o", "imported.npz")
    done = ancrt("run", "rig.toml", "--calibration", "imported.npz", "--seconds", "3", "--json")
    assert json.loads(done.stdout)["anse_db"][-1] < -25


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("init rig.toml", "exists already"),
        ("calibrate absent.toml -o x.npz", "absent.toml"),
        ("calibrate rig.toml -o nowhere/x.npz", "Cannot write"),
        ("calibrate rig.toml -o rig.toml", "is an input"),
        ("calibrate rig.toml -o x.npz --listen 0", "Listen for over 0"),
        ("calibrate rig.toml -o x.npz --monitor 1", "goes with --teach"),
        ("calibrate rig.toml -o x.npz --teach paths.npz", "no virtual monitor"),
        ("run rig.toml --calibration paths.npz --save-calibration paths.npz", "is an input"),
        ("run rig.toml --calibration paths.npz --forecast --record a.wav", "leave --record out"),
        ("run rig.toml --calibration rig.toml", "rig.toml"),
        ("run rig.toml --calibration paths.npz --seconds nan", "more than 0"),
        (
            "run rig.toml --calibration paths.npz --seconds 1 --record a --save-center a",
            "both",
        ),
    ],
)
def test_bad_input_gets_one_message_and_status_2(ancrt, arguments, message):
    # The last case gets furthest, so it shows that a whole process prints nothing more.
    done = ancrt(*arguments.split(), status=2, apart=message == "both")
    assert done.stdout == ""
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "arguments",
    [
        "export kept.wav -o kept.wav",
        "calibrate reads.toml -o kept.wav",
        "run reads.toml --calibration paths.npz --seconds 1 --record kept.wav",
    ],
)
def test_a_file_that_a_command_reads_is_not_written_over(ancrt, arguments):
    kept, content = ancrt.folder / "kept.wav", (ancrt.folder / "paths.npz").read_bytes()
    kept.write_bytes(content)
    rig = revise(load_rig(ancrt.folder / "rig.toml"), virtual={"secondary": str(kept)})
    save_rig(rig, ancrt.folder / "reads.toml")
    assert "is an input" in ancrt(*arguments.split(), status=2).stderr
    assert kept.read_bytes() == content


def test_devices_says_that_portaudio_is_missing(ancrt, no_portaudio):
    assert "PortAudio library cannot be loaded" in ancrt("devices", apart=True).stderr


def test_a_forecast_alone_names_the_level_and_runs_no_control(ancrt):
    done = ancrt("run", "rig.toml", "--calibration", "paths.npz", "--forecast")
    assert float(done.stdout.split()[1]) < -30
    assert "probe" not in done.stderr


def test_help_loads_no_heavy_library(ancrt):
    watch = "import atexit, sys; atexit.register(lambda: print('numpy' in sys.modules))"
    assert ancrt("--help", apart=True, prelude=watch).stdout.endswith("False\n")


def test_init_writes_a_rig_with_peers_that_starts_from_zero(command):
    command("init", "node.toml", "--nodes", "1", "--peers", "5")
    control = load_rig(command.folder / "node.toml").control
    assert (control.peers, control.center) == (5, "zero")

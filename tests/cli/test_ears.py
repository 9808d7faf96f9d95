"""A rig with no reference, whose one spare microphone goes to one ear after the other."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from ancrt.cli import calibrating, reports
from ancrt.rig.files.calibration_file import load_calibration
from ancrt.rig.files.rig_file import revise, save_rig
from ancrt.rig.presets import channels_without_references, with_virtual_monitors
from ancrt.rig.rig import Rig
from ancrt.session.status import Status
from ancrt.session.supervisor.phases import State
from ancrt.tools.assessment.folder import FILES
from tests.session.conftest import SMALL

RIG = with_virtual_monitors(
    revise(
        Rig.default(),
        nodes=channels_without_references(2),
        control=SMALL,
        virtual={"realtime": False, "latency": 8, "noise": "tones:200,310"},
    ),
    [3, 3],
)
RUN = ("ears.toml", "--calibration", "ears.npz")


@pytest.fixture(scope="module")
def taught(command):
    """The first lesson fails, as the noise is off. The paths that it kept are then taught."""
    save_rig(RIG, command.folder / "ears.toml")
    save_rig(revise(RIG, virtual={"noise": "off"}), command.folder / "quiet.toml")
    failed = command("calibrate", "quiet.toml", "-o", "paths.npz", "--listen", "1", status=3)
    options = ["--teach", "paths.npz", "-o", "ears.npz", "--listen", "5", "--json"]
    return failed, json.loads(command("calibrate", "ears.toml", *options).stdout)


def test_a_failed_lesson_names_its_cause_and_keeps_the_paths(command, taught):
    assert "It heard no noise" in taught[0].stderr
    assert "paths.npz as the file for --teach, and --monitor 1" in taught[0].stderr
    kept = load_calibration(command.folder / "paths.npz")
    assert kept.usable
    assert kept.monitor_paths[0].any()
    refused = command("run", "ears.toml", "--calibration", "paths.npz", status=2)
    assert "does not know how the noise reaches" in refused.stderr


def test_each_ear_is_taught_in_its_turn_and_gets_a_forecast(command, taught):
    assert taught[1]["untaught_monitors"] == []
    assert max(taught[1]["forecast"]["monitor_db"]) < -15
    left, right = load_calibration(command.folder / "ears.npz").monitor_paths
    assert np.linalg.norm(left - right) > 0.1 * np.linalg.norm(left)


def test_a_further_noise_is_added_to_the_first(command, taught):
    save_rig(revise(RIG, virtual={"noise": "tones:430"}), command.folder / "other.toml")
    options = ["--teach", "ears.npz", "-o", "more.npz", "--listen", "5", "--monitor", "2"]
    command("calibrate", "other.toml", *options)
    before, after = (load_calibration(command.folder / name) for name in ("ears.npz", "more.npz"))
    assert after.lessons.monitors.tolist() == [0, 1, 1]
    np.testing.assert_array_equal(after.lessons.spectra[:2], before.lessons.spectra)
    np.testing.assert_array_equal(after.secondary, before.secondary)


def test_run_leads_with_the_ears_and_names_a_recording_s_channels(command, taught):
    done = command("run", *RUN, "--seconds", "2", "--record", "take.wav")
    words = done.stdout.splitlines()[0].split("at the ears ")[1].split()
    assert float(words[0]) < -10
    assert words[1:] == ["dB", "(estimate)"]
    assert "These tones can be lowered: 200 Hz" in done.stderr
    channels = (command.folder / "take-channels.csv").read_text(encoding="utf-8-sig")
    assert "reference, internal to node 2" in channels
    assert channels.count("virtual") == 2


def test_the_estimate_is_null_for_a_noise_that_was_not_taught(command, taught):
    save_rig(revise(RIG, virtual={"noise": "tones:430"}), command.folder / "other.toml")
    done = command("run", "other.toml", *RUN[1:], "--seconds", "2", "--json")
    assert [series[-1] for series in json.loads(done.stdout)["monitor_db"]] == [None, None]


def test_assess_gives_the_estimate_beside_the_measurement_and_keeps_its_report(command, taught):
    options = ["--cycles", "3", "--settle", "1", "--monitor", "2", "-o", "report", "--json"]
    result = json.loads(command("assess", *RUN, *options).stdout)
    assert result["microphones"] == ["Node 1", "Node 2", "Monitor 2"]
    left, right = result["virtual_monitors"]
    assert left["measured_db"] is None
    assert max(left["estimate_db"], right["measured_db"]) < -15
    # Pure tones fall further than the estimate can vouch for, so it may only understate.
    assert right["measured_db"] - 1 < right["estimate_db"] < -15
    assert {file.name for file in (command.folder / "report").iterdir()} == set(FILES)
    assert "--force" in command("assess", *RUN, "-o", "report", status=2).stderr
    with (command.folder / "report/microphones.csv").open(encoding="utf-8-sig") as file:
        rows = [
            (row["reduction_db"], float(row["estimate_db"] or 0)) for row in csv.DictReader(file)
        ]
    assert rows[2:] == [
        ("", left["estimate_db"]),
        (str(right["measured_db"]), right["estimate_db"]),
    ]


@pytest.mark.parametrize(
    ("terminal", "typed", "moved"), [(True, "\n", True), (True, "", False), (False, "\n", False)]
)
def test_only_enter_at_a_terminal_says_that_the_microphone_has_moved(
    monkeypatch, terminal, typed, moved
):
    keyboard = io.StringIO(typed)
    keyboard.isatty = lambda: terminal
    monkeypatch.setattr("sys.stdin", keyboard)
    assert calibrating.has_moved_microphones(RIG, 1) is moved


def test_the_summary_withdraws_an_estimate_that_cannot_be_trusted_and_counts_cuts():
    lines = list(reports.run_summary(RIG, [1, 1], [[-20, -20], [-20, np.nan]], 3, None))
    assert "at the ears unknown" in lines[0]
    assert lines[-1] == "The guard cut control 3 times."


def test_a_cut_and_a_pause_are_each_told_once():
    before = Status(State.CONTROLLING, 7.0, 0, (), 0, 0, 0, 0, 0, False, False, 0, (0, 1), ())
    now = replace(before, state=State.RECOVERING, guard_cuts=1)
    cut, pause = reports.interruptions(before, now)
    assert ("cut control at 7.0 s" in cut, "pauses" in pause) == (True, True)
    assert not list(reports.interruptions(now, now))

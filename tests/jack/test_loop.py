"""The whole product through real PortAudio."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import ancrt
from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.calibration_file import calibration_from_paths
from ancrt.rig.files.rig_file import revise
from benchmarks.peers import calibrated_rigs, started
from calibration.dsp.paths import fit_length
from tests.jack.conftest import ANCRT, CONTROL, PERIOD, RATE, ROOM
from tests.jack_loop import DEVICE


def start_run(files, *options):
    """With SIGINT ignored, as a script's background job has it."""
    command = [*ANCRT, "run", files[0], "--calibration", files[1], "--json", *options]
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    finally:
        signal.signal(signal.SIGINT, handler)


def until_quiet(loop, process):
    while process.poll() is None:
        time.sleep(0.5)
        if np.min(loop.change()["anse_db"], initial=0) < -30:
            return
    pytest.fail(process.stderr.read())


def test_calibration_finds_the_true_paths(files):
    with np.load(files[1]) as saved:
        found = np.pad(saved["secondary"], [(0, 0), (0, 0), (int(saved["delay"]), 0)])
    true = np.pad(window_room(4, sample_rate=RATE).secondary, [(0, 0), (0, 0), (PERIOD, 0)])
    error = np.square(fit_length(found, 400) - fit_length(true, 400)).sum(axis=-1)
    assert 10 * np.log10(error / np.square(true).sum(axis=-1)).max() < -40


def test_run_quiets_the_room_and_knows_by_how_much(loop, files):
    loop.change(noise="machine")
    process = start_run(files, "--seconds", "4")
    output, messages = process.communicate(timeout=120)
    result, heard = json.loads(output), np.sort(loop.change()["seconds_db"])[:2].mean()
    assert (process.returncode, result["faults"], len(result["anse_db"])) == (0, [], 4)
    assert heard < -25
    assert np.sort(result["anse_db"])[:2].mean() == pytest.approx(heard, abs=3)
    assert "Forecast" in messages


def test_faults_are_silenced_named_and_survived(loop, session):
    loop.change(gain=0.5)
    session.start()
    for fault, name in (
        ({"gain": 1.5}, None),
        ({"delay": 8}, ("delay", None)),
        ({"flipped": [2]}, ("polarity", 2)),
        ({"dead": [3]}, ("dead-microphone", 3)),
    ):
        session.wait(1)
        known = len(session.faults)
        loop.change(**fault)
        session.wait(4 if name else 3)
        heard = loop.change()
        assert [(f.kind, f.node) for f in session.faults[known:]] == [name] * bool(name)
        assert heard["seconds_db"].max() < 6
        assert np.count_nonzero(heard["seconds_db"] > 3) <= 1
        assert heard["anse_db"][-5:].mean() < (-3 if name and name[1] else -25)
        assert heard["peak"].max() <= 0.5


HOLD_THE_GIL = """
import ctypes, sys
from ancrt.devices.backends.host import Host
from ancrt.rig.files.rig_file import load_rig
from ancrt.session.supervisor.link import layout_of

host, rig = Host(), load_rig(sys.argv[1])
host.choose(rig, layout_of(rig))
host.build()
host.start()
header = host.engine._header
before = int(header["card"]["card_frames"][0])
ctypes.PyDLL(None).usleep(1_000_000)  # PyDLL keeps the GIL for the whole call.
print(int(header["card"]["card_frames"][0]) - before, flush=True)
host.leave()
"""


def test_callbacks_go_on_while_another_thread_holds_the_gil(loop, files):
    command = [sys.executable, "-c", HOLD_THE_GIL, files[0]]
    frames = int(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)
    # A callback that needed the GIL would get in one block, or a few after its release.
    assert frames > 10 * PERIOD


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for the audio process in /proc")
@pytest.mark.parametrize("ending", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_ending_the_parent_silences_the_room_and_leaves_nothing(loop, following_files, ending):
    shared_memory = {path for path in Path("/dev/shm").iterdir() if "jack" not in path.name}
    process = start_run(following_files)
    until_quiet(loop, process)
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    children = [pid for task in tasks for pid in (task / "children").read_text().split()]
    loop.change()
    os.kill(process.pid, ending)
    output, _ = process.communicate(timeout=30)
    time.sleep(1.5)
    peaks = loop.change()["peak"]
    assert len(peaks) > 3
    assert peaks[min(10, len(peaks) - 1) :].max() == 0
    assert len(children) == 2  # They are the audio process and the trainer.
    for child in children:
        status = Path(f"/proc/{child}/status")
        assert not status.exists() or "zombie" in status.read_text()
    assert {path for path in Path("/dev/shm").iterdir() if "jack" not in path.name} <= shared_memory
    if ending == signal.SIGINT:
        assert (process.returncode, json.loads(output)["faults"]) == (0, [])


def test_devices_and_wrong_rigs(loop, files):
    room = next(device for device in ancrt.list_devices() if device.name == DEVICE)
    assert (room.inputs, room.outputs, room.sample_rates) == (8, 4, (RATE,))
    rig = ancrt.load_rig(files[0])
    for wrong, message in (
        (revise(rig, audio={"device": "nowhere"}), "no device .* 'nowhere'"),
        (revise(rig, audio={"host_api": "ASIO"}), "host API 'ASIO'"),
        (revise(rig, audio={"sample_rate": 44100}), "does not run at 44100"),
        (
            revise(ancrt.Rig.default(DEVICE, nodes=5), control=CONTROL),
            "input 10, and 'room' has only 8",
        ),
    ):
        with pytest.raises(ancrt.InputError, match=message):
            ancrt.Session(wrong).open()
    two = revise(
        ancrt.Rig.default(DEVICE, nodes=2), control=CONTROL, audio={"output_device": "system"}
    )
    with ancrt.Session(two) as session:
        assert any("separate devices" in note for note in session.notes)
    assert not loop.change()["peak"].any()


def test_run_exits_with_3_when_the_server_dies(loop, following_files):
    process = start_run(following_files)
    until_quiet(loop, process)
    loop.kill_server()
    output, messages = process.communicate(timeout=30)
    assert process.returncode == 3
    assert json.loads(output)["faults"][-1]["kind"] == "device-lost"
    assert "has gone away" in messages
    assert "Traceback" not in messages


def test_a_48_khz_card_with_an_uneven_period_and_a_dropout(serve, brief_listening):
    stages = []

    def glitch(stage, fraction):
        stages.append(stage)
        if stage == "Measuring loudspeaker 1 of 1":
            loop.change(delay=100 if 0.2 < fraction < 0.25 else 0)

    rig = ancrt.Rig.default(DEVICE, nodes=1)
    loop = serve("off", nodes=1, rate=48000, period=128)
    with ancrt.Session(rig) as session:
        assert session.calibrate(glitch).findings == ()
        assert any("loudspeaker 1 again" in stage for stage in stages)
        loop.change(noise="tones")
        session.start()
        session.wait(1.5)
        assert loop.change()["anse_db"][-5:].mean() < -35
        assert (session.stream.device_rate, session.stream.sample_rate) == (48000, 16000)


def test_two_instances_share_a_room_and_nothing_else(serve, brief_listening):
    whole = revise(ancrt.Rig.default(DEVICE, nodes=4), control=CONTROL)
    halves = [revise(whole, nodes=whole.nodes[i : i + 2]) for i in (0, 2)]
    known = calibration_from_paths(window_room(4, sample_rate=RATE).secondary[:2, :2], RATE)
    loop = serve("off", **ROOM | {"feedback": 0.0})
    with ancrt.Session(halves[0], known) as first, ancrt.Session(halves[1]) as second:
        second.calibrate()
        loop.change(noise="tones")
        starting = threading.Thread(target=second.start)
        starting.start()
        first.start()
        starting.join()
        loop.change()
        first.wait(8)
        levels = loop.change()["seconds_db"]
        assert levels[1:].max() < 1
        assert levels[-1] < -6
        assert first.state == second.state == "controlling"


def test_processes_with_peers_quiet_the_room_from_zero(serve, tmp_path):
    loop = serve("off", **ROOM)
    rigs = calibrated_rigs(loop, tmp_path, ROOM["nodes"], 2, CONTROL)
    loop.change(noise="tones")
    runs = [started(loop, rig, 10) for rig in rigs]
    reports = [json.loads(run.communicate(timeout=240)[0]) for run in runs]
    levels = loop.change()["seconds_db"]
    assert [report["faults"] for report in reports] == [[], []]
    assert np.sort(levels)[:3].max() < -12 and np.count_nonzero(levels > 3) <= 2

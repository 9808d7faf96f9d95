"""What the user last asked holds, whatever else goes on."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import soundfile

import ancrt
from ancrt.devices.backends.host import Host
from ancrt.log import logger
from ancrt.realtime.engine.orders import Probe
from ancrt.rig.files.growing import GrowingFile
from ancrt.session.jobs import start
from ancrt.session.meters.estimate import credible
from ancrt.session.meters.levels import Meters
from ancrt.session.supervisor.phases import State
from tests.session.conftest import SMALL, virtual_rig

posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")


def until_recovering(session):
    session.change_virtual_rig(latency=12)
    with session.readings() as readings:
        for _ in range(100):
            next(readings)
            if session.state == "recovering":
                return
    pytest.fail("the guard did not trip")


def is_silent(session):
    with session.readings() as readings:
        latest = [next(readings) for _ in range(3)][-1]
    return not latest.signals[session.link.layout.rows.outputs].any()


@pytest.fixture
def gate(monkeypatch):
    """Holds jobs up just before they switch control on, while it is cleared."""
    opened, engage = threading.Event(), start.engage
    opened.set()
    opened.reached = threading.Event()

    def held(*args, **keywords):
        if not opened.is_set():
            opened.reached.set()
        opened.wait()
        engage(*args, **keywords)

    monkeypatch.setattr(start, "engage", held)
    yield opened
    opened.set()


def test_bypass_and_freeze_last_through_a_recovery_and_a_change_of_algorithm(small, gate):
    session = small()
    gate.clear()
    until_recovering(session)
    session.bypass()
    session.freeze()
    gate.set()
    for step in (lambda: session.wait(1), lambda: session.set_algorithm("wcfxlms")):
        step()
        assert (session.state, is_silent(session)) == ("controlling", True)
        assert session.link.latest.engine["frozen"]
    session.bypass(False)
    assert not is_silent(session)


def test_stop_wins_over_a_recovery_and_over_a_change_of_algorithm(small, gate):
    session, outcome = small(), []

    def switch():
        with pytest.raises(ancrt.Cancelled):
            session.set_algorithm("wcfxlms")
        outcome.append("cancelled")

    switching = threading.Thread(target=switch)
    for begin in (lambda: until_recovering(session), switching.start):
        gate.clear()
        gate.reached.clear()
        begin()
        assert gate.reached.wait(120)
        session.stop()
        gate.set()
        assert (is_silent(session), session.state) == (True, "idle")
        session.start()
    switching.join()
    assert outcome == ["cancelled"]


def test_an_error_in_a_recovery_keeps_its_cause(small, tmp_path):
    session = small()
    session.save_center(tmp_path / "center.npz")
    session.load_center(tmp_path / "center.npz")
    (tmp_path / "center.npz").unlink()
    session.change_virtual_rig(latency=12)
    session.wait(8)
    assert (session.state, session.faults[-1].kind) == ("faulted", "recovery")
    assert "center.npz" in session.faults[-1].message


def test_a_refused_algorithm_leaves_the_old_one_small(small, monkeypatch):
    session = small()
    load = start.load

    def refuse_centralized(job):
        if job.now.rig.control.algorithm == "centralized":
            job.silence()
            raise ancrt.InputError("It needs over 512 MB.")
        load(job)

    monkeypatch.setattr(start, "load", refuse_centralized)
    with pytest.raises(ancrt.InputError, match="needs over"):
        session.set_algorithm("centralized")
    session.wait(2.5)
    assert (session.rig.control.algorithm, session.state) == ("sb-wcfxlms", "controlling")
    assert session.true_levels_db()[-1].mean() < -30


def test_a_given_mu_adapts_once_the_noise_comes(small):
    mu = small(noise="machine", control={"center": "zero"}).status().nodes[0].auto_mu
    session = small(noise="off", control={"mu": mu})
    session.change_virtual_rig(noise="machine")
    session.wait(8)
    assert session.true_levels_db()[-2:].mean() < -10
    assert session.status().nodes[0].mu == pytest.approx(mu, rel=0.5)


def test_a_stalled_disk_and_stalled_meters_do_not_stop_supervision(
    opened, small_calibrations, tmp_path, monkeypatch
):
    moving = threading.Event()
    rig = {"nodes": 2, "control": SMALL, "noise": "tones", "latency": 8, "realtime": True}
    session = opened(small_calibrations(2, 0.0), **rig)
    session.record(tmp_path / "take.wav")

    def stalled(function):
        return lambda *args: (moving.wait(), function(*args))[1]

    session.start()
    monkeypatch.setattr(GrowingFile, "append", stalled(GrowingFile.append))
    monkeypatch.setattr(Meters, "feed", stalled(Meters.feed))
    monkeypatch.setattr(logger(), "handle", stalled(logger().handle))
    try:
        session.change_virtual_rig(dead=(2,))
        deadline = time.monotonic() + 60
        while not session.faults and time.monotonic() < deadline:
            time.sleep(0.05)
        assert [(fault.kind, fault.node) for fault in session.faults] == [("dead-microphone", 2)]
        assert session.status().state == "recovering"
    finally:
        moving.set()
    session.record(None)
    assert "missing" not in (tmp_path / "take-events.csv").read_text(encoding="utf-8")


def test_a_gap_in_a_recording_is_noted_and_the_tables_skip_it(small, tmp_path):
    session = small()
    session.record(tmp_path / "take.wav")
    session.wait(1)
    session.link.process.call(Host.exchange, -1, None, 0.5)  # These samples reach nobody.
    session.wait(1)
    session.record(None)
    seconds = soundfile.info(tmp_path / "take.wav").duration
    times = np.loadtxt(tmp_path / "take-rnl.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert "0.50 s are missing" in (tmp_path / "take-events.csv").read_text(encoding="utf-8")
    assert times[-1, 0] == pytest.approx(seconds, abs=0.11)


def test_no_reduction_is_claimed_where_the_room_has_got_louder():
    modelled, expected = np.full(3, 100.0), np.ones(3)
    quieter, louder = np.array([0.1, 0.1, 2.0]), np.array([0.9, 4.0, 4.0])
    assert credible(np.array([quieter, modelled, expected]), 3).tolist() == [100, 100, 2]
    assert credible(np.array([louder, modelled, expected]), 3).tolist() == louder.tolist()


@posix
def test_a_frozen_audio_process_is_given_up_during_a_large_write(opened):
    session = opened(nodes=2, control=SMALL, realtime=True)
    os.kill(session.link.process.pid, signal.SIGSTOP)
    with (
        pytest.raises(ancrt.RigError, match="has gone away"),
        session.job(State.CALIBRATING) as job,
    ):
        job.take(1, Probe(np.zeros((2, 1 << 21), np.float32)))
    assert (session.state, session.faults[-1].kind) == ("faulted", "device-lost")


PROGRAM = """
import multiprocessing, sys, time, ancrt
from ancrt.session.internal import InternalSession

with InternalSession(ancrt.load_rig(sys.argv[1]), ancrt.load_calibration(sys.argv[2])) as session:
    session.start()
    session.wait(1)
    print(session.link.process.pid, flush=True)
    input()
    while session.state == "controlling":
        time.sleep(0.05)
    last_db = session.true_levels_db()[-1].mean()
    print(session.state, session.faults[-1].kind, abs(last_db) < 0.01, flush=True)
    session.start()
    worker = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,))
    worker.start()
    print(session.state, worker.pid, flush=True)
    time.sleep(60)
"""


def is_alive(pid):
    found = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return found.stdout.strip()[:1] not in ("", "Z")


@posix
def test_the_sound_ends_when_its_program_is_frozen_or_killed_after_a_fork(
    small_calibrations, tmp_path
):
    control, files = SMALL | {"center": "following"}, (tmp_path / "rig.toml", tmp_path / "p.npz")
    rig = virtual_rig(2, control=control, noise="tones", latency=8, realtime=True)
    ancrt.save_rig(rig, files[0])
    ancrt.save_calibration(small_calibrations(2, 0.0), files[1])
    command, worker = [sys.executable, "-c", PROGRAM, *files], None
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as program:
        try:
            audio = int(program.stdout.readline())
            program.send_signal(signal.SIGSTOP)
            time.sleep(8)  # A busy machine stretches the virtual rig's time.
            program.send_signal(signal.SIGCONT)
            print(file=program.stdin, flush=True)
            assert program.stdout.readline().split() == ["faulted", "unattended", "True"]
            state, worker = program.stdout.readline().split()
            assert state == "controlling"
            program.kill()
            deadline = time.monotonic() + 20
            while is_alive(audio) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert (is_alive(audio), is_alive(worker)) == (False, True)
        finally:
            program.kill()
            if worker:
                os.kill(int(worker), signal.SIGKILL)


EXIT_WHILE_COMPUTING = """
import sys, threading
import numpy as np, scipy.fft
import ancrt
from ancrt.session.jobs import start

began = threading.Event()

def long_forecast(job):
    began.set()
    while True:
        for _ in range(50):
            scipy.fft.rfft(np.ones(1 << 16))
        job.check()

start.foresee = long_forecast
control = {"sample_rate": 4000, "taps": 128, "center": "following"}
virtual = {"realtime": False, "latency": 8}
rig = ancrt.revise(ancrt.Rig.default(nodes=2), control=control, virtual=virtual)
session = ancrt.Session(rig, ancrt.load_calibration(sys.argv[2]))
session.open()
session.start()
threading.Thread(target=session.wait, args=(60,), daemon=True).start()
began.wait()
if sys.argv[1] == "closed":
    session.close()
"""


@pytest.mark.parametrize("session", ["closed", "left open"])
def test_a_program_ends_cleanly_while_a_forecast_is_being_made(
    small_calibrations, tmp_path, session
):
    ancrt.save_calibration(small_calibrations(2, 0.0), tmp_path / "paths.npz")
    command = [sys.executable, "-c", EXIT_WHILE_COMPUTING, session, tmp_path / "paths.npz"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "terminate" in done.stderr) == (0, False), done.stderr

import errno

import numpy as np
import pytest

import ancrt
from ancrt.log import log_path
from ancrt.rig.files.growing import GrowingWav
from ancrt.session.internal import InternalSession
from benchmarks.guard import CASES, room_levels
from tests.rooms import ringing_room
from tests.session.conftest import SMALL, virtual_rig


def after(session, seconds, **fault):
    """The true ANSE of each second since the fault."""
    begun = len(session.true_levels_db())
    session.change_virtual_rig(**fault)
    session.wait(seconds)
    return session.true_levels_db()[begun:].mean(axis=1)


def named(session):
    return [(fault.kind, fault.node) for fault in session.faults]


@pytest.mark.parametrize("noise", ["tones", "machine"])
@pytest.mark.parametrize(
    ("fault", "name"),
    [
        ({"flipped": (2,)}, ("polarity", 2)),
        ({"dead": (3,)}, ("dead-microphone", 3)),
        ({"unplugged": (5,)}, ("dead-loudspeaker", 5)),
    ],
)
def test_a_broken_node_is_named_and_the_others_go_on(running, small, noise, fault, name):
    # Five tones say the least about a missing loudspeaker, so that case has the full rig.
    hardest = noise == "tones" and "unplugged" in fault
    session = running(noise=noise) if hardest else small(6, noise=noise)
    session.wait(4)
    levels = after(session, 8, **fault)
    assert named(session) == [name]
    assert levels.max() < 3
    assert levels[-1] < (-30 if "dead" in fault else -10)
    assert session.anse_db[-1] > levels[-1] - 3
    assert session.status().nodes[name[1] - 1].state == "faulty"
    assert session.faults[0].message in log_path().read_text(encoding="utf-8")


@pytest.mark.parametrize("latency", [12, 5, 9])
def test_it_resumes_by_itself_after_a_latency_step(small, small_calibrations, latency):
    session = small()
    session.wait(4)
    levels = after(session, 7, latency=latency)
    assert named(session) == [("delay", None)]
    assert session.calibration.delay == small_calibrations(2, 0.0).delay + latency - 8
    assert levels.max() < 3
    assert levels[:15].min() < -40


@pytest.mark.parametrize(
    ("fault", "names"),
    [
        ({"flipped": (1, 2)}, [("path-changed", None)]),
        ({"dead": (1, 2)}, [("dead-microphone", 1), ("dead-microphone", 2)]),
    ],
)
def test_a_rig_that_is_mostly_broken_stays_off(small, fault, names):
    session = small(3)
    levels = after(session, 5, **fault)
    assert (session.state, named(session)) == ("faulted", names)
    assert levels.max() < 3


@pytest.mark.parametrize("gain", [10, 30])
def test_the_probe_at_start_is_not_loud_through_amplifiers_that_were_turned_up(small, gain):
    session = small(before_start={"gains": (gain, gain)})
    levels = session.true_levels_db().mean(axis=1)
    assert levels.max() < 4 and np.count_nonzero(levels > 3) <= 1 and levels[-1] < -30
    assert f"{20 * np.log10(gain):+.0f} dB, which has been corrected" in session.notes[-1]


def test_an_unstable_setting_ends_in_a_named_fault(small):
    session = small(control={"algorithm": "decentralized", "mu": 3.0})
    session.wait(60)
    assert session.state == "faulted"
    assert named(session)[-1] == ("unstable", None)


@pytest.mark.parametrize("seed", range(3))
def test_a_ringing_room_with_a_short_model_is_never_left_louder(opened, tmp_path, seed):
    room = ringing_room(1, 0.5, 4000, seed)
    for name in ("primary", "secondary"):
        np.save(tmp_path / f"{name}.npy", getattr(room, name))
    files = {name: str(tmp_path / f"{name}.npy") for name in ("primary", "secondary")}
    rates = {"primary_rate": 4000, "secondary_rate": 4000}
    control = {"sample_rate": 4000, "model_taps": 256, "taps": 128}
    session = opened(nodes=1, control=control, noise="tones:55,60,120", **files, **rates)
    session.use_calibration(session.measure_in_quiet())
    begun = len(session.true_levels_db())
    session.start()
    session.wait(30)
    levels = session.true_levels_db()[begun + 1 :, 0]
    assert np.count_nonzero(levels > 3) <= 2
    assert levels[-5:].mean() < 1


def test_reversed_loudspeakers_are_believed_at_a_low_rate_with_a_long_model(opened):
    session = opened(
        nodes=3, control={"sample_rate": 2000, "model_taps": 1024}, noise="tones", latency=4
    )
    session.use_calibration(session.measure_in_quiet())
    session.start()
    session.wait(2)
    levels = after(session, 10, flipped=(1, 2, 3))
    assert (session.state, named(session)) == ("faulted", [("path-changed", None)])
    assert np.count_nonzero(levels > 3) <= 1
    assert max(session.anse_db[3:], default=0) >= 0


def test_a_louder_noise_is_no_fault(small):
    session = small()
    assert after(session, 5, level_db=-20)[2:].max() < -40
    assert session.faults == ()


def test_a_lost_audio_process_keeps_the_data_and_can_reconnect(real_process, small):
    session = small()
    session.link.process.kill()
    session.wait(1)
    assert (session.state, named(session)) == ("faulted", [("device-lost", None)])
    assert len(session.anse_db) == session.status().seconds // 1 == 3
    session.open()
    session.start()
    session.wait(3)
    assert session.anse_db[-1] < -35


def test_a_full_disk_ends_the_recording_and_not_the_control(small, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    session = small()
    session.record(tmp_path / "take.wav")
    monkeypatch.setattr(GrowingWav, "append", full)
    session.wait(3)
    assert named(session) == [("recording", None)]
    assert "No space left" in session.faults[0].message
    assert session.recorder is None
    assert session.anse_db[-1] < -35


@pytest.fixture(scope="module")
def band_db(small_calibrations):
    """What the small rig reaches on a band of noise while nothing is wrong with it."""
    rig = virtual_rig(2, control=SMALL, noise="band", latency=8)
    with InternalSession(rig, small_calibrations(2, 0.0)) as session:
        session.start()
        session.wait(3)
        return session.true_levels_db()[-1].mean()


@pytest.mark.parametrize("gain", [0.6, 0.8, 1.3])
@pytest.mark.parametrize("when", ["before Start", "under control"])
def test_a_loudspeaker_whose_gain_has_changed_is_corrected_for(small, band_db, gain, when):
    change = {"gains": (gain,)}
    session = small(noise="band", before_start=change if when == "before Start" else None)
    session.wait(3 if when == "under control" else 0)
    assert after(session, 12, **change)[-2:].mean() < band_db + 4
    assert session.faults == ()


def test_a_dead_reference_is_named_on_a_rig_with_leakage():
    """The other node plays on, so what is subtracted from the dead input never falls silent."""
    rig = virtual_rig(2, control=SMALL, noise="tones", latency=8, feedback=0.4)
    nodes = [{"reference": k, "error": 2 + k, "speaker": k} for k in (1, 2)]
    with InternalSession(ancrt.revise(rig, nodes=nodes)) as session:
        session.use_calibration(session.measure_in_quiet())
        session.start()
        session.wait(2)
        levels = after(session, 4, dead=(0,))
        assert named(session)[0] == ("dead-reference", 2)
        assert levels.max() < 3


def test_a_clipping_reference_is_named_and_control_goes_on(opened, tmp_path):
    np.save(tmp_path / "p.npy", np.eye(40)[30] - np.eye(40)[31])
    control = {"sample_rate": 4000, "taps": 128, "center": "following"}
    room = {"primary": str(tmp_path / "p.npy"), "primary_rate": 4000, "latency": 4}
    session = opened(nodes=1, control=control, noise="band:100-200", level_db=-5, **room)
    session.use_calibration(session.measure_in_quiet())
    session.start()
    session.wait(6)
    assert named(session) == [("clipping", 1)]
    assert session.true_levels_db()[-2:].mean() < -8


def test_caution_is_lifted_once_a_rig_has_proved_itself(small):
    session = small(control={"mu": 1e-9})  # Adaptation would mend the center points.
    session.set_center(-session.filters()[1])
    session.wait(6)

    def caution():
        node = session.status().nodes[0]
        return node.alpha / node.auto_alpha

    assert (named(session), caution()) == ([("louder", None)], pytest.approx(2))
    session.wait(40)
    assert caution() == pytest.approx(1)


def test_harm_does_not_become_familiar_by_a_chance_look_at_an_unsteady_noise(tmp_path):
    levels, _ = room_levels(4, CASES[0], tmp_path)
    assert np.count_nonzero(levels > 3) <= 2

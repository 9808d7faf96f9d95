"""Moving noise, monitors and a program's own center points, in a running session."""

import time
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile

import ancrt
from ancrt.session.internal import InternalSession
from ancrt.session.remarks import Topic
from ancrt.session.trainer.client import FollowingTrainer
from tests.session.conftest import SMALL, virtual_rig

NODES = [{"reference": k, "error": 3 + k, "speaker": k} for k in (1, 2, 3)]


def rig_with(scene="places", **control):
    rig = virtual_rig(3, control=SMALL | control, scene=scene, latency=8)
    return ancrt.revise(rig, nodes=NODES, monitors=[{"input": 7, "name": "sofa"}])


@pytest.fixture(scope="module")
def paths():
    with InternalSession(rig_with()) as session:
        return session.measure_in_quiet()


def test_a_following_rig_keeps_up_with_the_noise_and_knows_its_monitor(paths, tmp_path):
    with InternalSession(rig_with(center="following", references="all"), paths) as session:
        session.start()
        session.record(tmp_path / "take.wav")
        session.wait(16)
        true_db = session.true_levels_db().mean(axis=1)
        assert len(true_db) < 20  # It did not listen first.
        assert (true_db.max() < 2, true_db[-3:].mean() < -20, session.faults) == (True, True, ())
        assert session.forecast.anse_db < -15
        monitor_db = session.true_monitor_levels_db()[-3:].mean()
        assert np.mean(session.monitor_db[0][-3:]) == pytest.approx(monitor_db, abs=1.5)
        session.freeze()
        session.wait(0.3)
        handovers = session.status().nodes[0].handovers
        session.wait(6)
        assert session.status().nodes[0].handovers == handovers > 10
        session.save_center(tmp_path / "center.npz")
        session.load_center(tmp_path / "center.npz")
    assert soundfile.info(tmp_path / "take.wav").channels == 10
    assert "monitor, sofa" in (tmp_path / "take-channels.csv").read_text("utf-8").splitlines()[-1]


def test_start_waits_for_a_trainer_that_is_slow_to_load(paths, monkeypatch):
    stages, greet = [], FollowingTrainer._greet

    def load_until_waited_for(trainer, process):
        while not {"Starting the trainer", "started"} & set(stages):
            time.sleep(0.01)
        stages.append("loaded")
        greet(trainer, process)

    monkeypatch.setattr(FollowingTrainer, "_greet", load_until_waited_for)
    rig = ancrt.revise(rig_with("steady", center="following"), virtual={"realtime": True})
    with InternalSession(rig, paths) as session:
        try:
            session.start(lambda stage, _: stages.append(stage))
        finally:
            stages.append("started")
        assert stages[-3:] == ["Starting the trainer", "loaded", "started"]
        assert session.state == "controlling"


def test_a_trainer_that_cannot_start_is_named_and_holds_up_no_start(paths, monkeypatch):
    monkeypatch.setattr(FollowingTrainer, "_greet", Mock(side_effect=EOFError))
    rig = ancrt.revise(rig_with("steady", center="following"), virtual={"realtime": True})
    with InternalSession(rig, paths) as session:
        session.start()
        assert session.state == "controlling" and Topic.TRAINER_ENDED().text in session.notes


def test_a_pretrained_rig_is_not_blamed_when_the_noise_moves(paths):
    with InternalSession(rig_with(), paths) as session:
        session.start()
        session.wait(35)
        assert (session.state, session.faults) == ("controlling", ())
        assert np.count_nonzero(session.true_levels_db().mean(axis=1) > 3) <= 2


def test_a_programs_own_center_points_are_used_and_guarded(paths):
    with InternalSession(rig_with("steady", algorithm="wcfxlms", mu=1e-9), paths) as session:
        with pytest.raises(ancrt.InputError, match="not running"):
            session.set_center(np.zeros((3, 128)))
        session.start()
        good = session.filters()[1]
        for wrong in (good[:2], good * np.nan, np.zeros((3, 129)), "text", 1j * good):
            with pytest.raises(ancrt.InputError):
                session.set_center(wrong)
        for share, expected_db in ((0.5, -6), (0.9, -20)):
            session.set_center(share * good)
            session.wait(2.2)
            assert session.true_levels_db()[-1].mean() == pytest.approx(expected_db, abs=3)
        session.set_center(-good)
        session.wait(8)
        assert [fault.kind for fault in session.faults] == ["louder"]
        assert np.count_nonzero(session.true_levels_db().mean(axis=1) > 3) <= 2


@pytest.mark.parametrize(
    ("fault", "kind"), [({"unplugged": (2,)}, "dead-loudspeaker"), ({"flipped": (2,)}, "polarity")]
)
def test_the_trainer_hides_no_broken_loudspeaker(paths, fault, kind):
    with InternalSession(
        rig_with("steady", center="following", references="all"), paths
    ) as session:
        session.start()
        session.wait(4)
        session.change_virtual_rig(**fault)
        session.wait(10)
        assert [(one.kind, one.node) for one in session.faults] == [(kind, 2)]
        assert session.true_levels_db()[-1].mean() < -5


@pytest.mark.parametrize("center", ["following", "pretrained"])
def test_a_dead_reference_is_named_and_control_goes_on(paths, center):
    references = "all" if center == "following" else "own"
    with InternalSession(
        rig_with("steady", center=center, references=references), paths
    ) as session:
        session.start()
        session.wait(3)
        session.change_virtual_rig(dead=(0,))  # The input before the first error microphone.
        session.wait(6)
        assert ("dead-reference", 3) in [(fault.kind, fault.node) for fault in session.faults]
        assert session.state == "controlling"
        assert session.true_levels_db()[-1].mean() < (-15 if center == "following" else 0)

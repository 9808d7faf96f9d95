import csv
import re

import numpy as np
import pytest

import ancrt
from ancrt.errors import Cancelled
from ancrt.rig.files.rig_file import revise
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.take import Take
from ancrt.session.supervisor.phases import State
from ancrt.tools.assessment.ears import attended
from ancrt.tools.assessment.folder import write_assessment
from ancrt.tools.assessment.procedure import assess

NAME = r"=sofa $\undefined{$ <b>"
RIG = revise(
    ancrt.Rig.default(nodes=2),
    control={"sample_rate": 4000, "taps": 128, "model_taps": 1024},
    virtual={"realtime": False, "reverberation": 0.5, "latency": 4, "noise": "band:200-600"},
    monitors=[{"input": 5, "name": NAME, "full_scale_spl": 120}],
)


@pytest.fixture(scope="module")
def session():
    with InternalSession(RIG) as session:
        session.use_calibration(session.measure_in_quiet())
        yield session


@pytest.fixture(scope="module")
def assessment(session):
    """The noise steps up and down meanwhile, and is louder on average when control is on."""
    levels, stages = iter([-27, -34, -30, -31, -26, -33]), set()

    def wander(stage, _fraction):
        if stage.startswith("Cycle") and stage not in stages:
            stages.add(stage)
            session.change_virtual_rig(level_db=next(levels))

    return assess(session, wander, "rig.toml", cycles=3, settle_seconds=3)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_it_measures_what_the_room_heard_and_leaves_control_on(session, assessment):
    session.wait(4)
    true_db = np.c_[session.true_levels_db(), session.true_monitor_levels_db()][-2:].mean(axis=0)
    assert true_db.max() < -10
    np.testing.assert_allclose(assessment.measured.overall.reduction_db, true_db, atol=2)
    assert "louder while control was on" in " ".join(assessment.notes)


def test_stop_ends_it(session, assessment):
    def stop(stage, _fraction):
        if stage.endswith("off"):
            session.stop()

    with pytest.raises(Cancelled):
        assess(session, stop, cycles=3, settle_seconds=0)
    assert session.state is State.IDLE
    session.start()
    session.wait(2)
    assert session.true_levels_db()[-1].max() < -10


def test_the_folder_has_the_same_numbers_and_names_stay_text(assessment, tmp_path):
    report, microphones, bands, setup = write_assessment(assessment, tmp_path / "new")
    assert len(re.findall(rb"/Type /Page\b", report.read_bytes())) == 2
    error, _, monitor = rows(microphones)
    assert (error["unit"], monitor["unit"], monitor["name"]) == ("dBFS", "dB SPL", "'" + NAME)
    overall = assessment.measured.overall
    assert float(monitor["on_db"]) == pytest.approx(overall.on_db[2] + 120, abs=0.01)
    assert float(monitor["reduction_db"]) == pytest.approx(overall.reduction_db[2], abs=0.01)
    powers = [10 ** (float(row["off_db"]) / 10) for row in rows(bands) if row["role"] == "monitor"]
    assert 10 * np.log10(sum(powers)) == pytest.approx(float(monitor["off_db"]), abs=0.02)
    assert {"Rig", "Round trip", "Algorithm", "Software"} < {row["item"] for row in rows(setup)}


def test_an_input_that_only_hisses_is_not_taken_for_a_microphone_at_an_ear():
    sound = np.random.default_rng(0).standard_normal((3, 1000)) * [[0.03], [1e-4], [0.01]]
    off = Take(sound[:0], sound[:1], sound[1:], sound[:0], False, np.zeros(3, bool))
    assert attended([0, 1], [off]) == [1]

"""A failure in one part of a session is told, and does not take the others with it."""

import threading

import numpy as np

from ancrt.realtime.engine import engine
from ancrt.session.jobs import recover, start
from ancrt.session.meters.journal import Journal
from ancrt.session.remarks import Topic
from ancrt.session.supervisor.phases import State
from calibration.filters.equations import Equations
from calibration.filters.solver import Solver
from tests.calibration.rooms import reverberant


def fail(*_, **__):
    raise np.linalg.LinAlgError("The matrix is not positive definite.")


def true_db(session):
    return session.true_levels_db()[-1].mean()


def test_a_reverberant_room_with_a_short_model_runs(opened, tmp_path):
    seed = 8  # In this room, rounding leaves the matrix of the three tones indefinite.
    np.save(tmp_path / "s.npy", reverberant(seed)[0, 0])
    np.save(tmp_path / "p.npy", reverberant(seed + 50, hertz=(20, 2000), delay_ms=15)[0, 0])
    files = {"primary": str(tmp_path / "p.npy"), "secondary": str(tmp_path / "s.npy")}
    session = opened(
        nodes=1, control={"model_taps": 256}, noise="tones:55,60,120", latency=64, **files
    )
    session.use_calibration(session.measure_in_quiet())
    begun = len(session.true_levels_db())
    session.start()
    session.wait(6)
    assert np.count_nonzero(session.true_levels_db()[begun:] > 3) <= 2
    assert not [note for note in session.notes if "failed" in note]
    assert session.forecast.limit == "calibration"


def test_when_retraining_fails_the_last_good_filters_stay(small, monkeypatch):
    session = small()
    monkeypatch.setattr(Equations, "solve", fail)
    assert session.retrain() is session.forecast
    session.wait(2)
    assert (session.state, true_db(session) < -25) == ("controlling", True)
    assert "failed" in session.notes[-1]


def test_when_the_first_training_fails_control_starts_from_zero(small, monkeypatch):
    monkeypatch.setattr(Equations, "solve", fail)
    session = small(seconds=8)
    assert true_db(session) < -6 and any("failed" in note for note in session.notes)


def test_when_the_trainers_solver_fails_the_last_good_filters_stay(small, monkeypatch):
    session = small(control={"center": "following"})
    with monkeypatch.context() as patch:
        patch.setattr(Solver, "with_own", fail)
        session.wait(2)
    session.wait(1)
    assert session.true_levels_db()[-3:].max() < -25
    assert sum("trainer" in note and "failed" in note for note in session.notes) == 1


def test_a_listener_that_raises_is_no_lost_device(small):
    session = small()
    session._supervisor.subscribe(fail)
    session.wait(1)
    assert (session.state, session.faults) == ("controlling", ())


def test_an_investigation_that_fails_leaves_control_on(small, monkeypatch):
    monkeypatch.setattr(recover, "check", fail)
    session = small(seconds=6)
    session.change_virtual_rig(gains=(1, 0.7))
    session.wait(4)
    assert (session.state, session.faults) == ("controlling", ())
    assert any("could not be checked" in note for note in session.notes)


def test_reading_the_filters_while_a_model_loads_holds_up_no_reading(small, monkeypatch):
    session, loading, go_on = small(), threading.Event(), threading.Event()
    prepare = engine.prepare

    def slow(*args):
        loading.set()
        go_on.wait(60)
        return prepare(*args)

    monkeypatch.setattr(engine, "prepare", slow)
    switching = threading.Thread(target=session.set_algorithm, args=("wcfxlms",))
    switching.start()
    assert loading.wait(60)
    reader = threading.Thread(target=session.filters)
    reader.start()
    reader.join(20)
    answered = not reader.is_alive()
    go_on.set()
    switching.join()
    assert answered


def test_a_job_can_recall_more_than_the_session_keeps(opened):
    session = opened(nodes=1, control={"sample_rate": 2000, "taps": 64})
    seconds = start.FORECAST_SECONDS + 8192 / 2000
    with session.job(State.CALIBRATING) as job:
        watchdog = threading.Timer(20, session.stop)
        watchdog.start()
        try:
            assert job.recall(seconds).errors.shape == (1, round(2000 * seconds))
        finally:
            watchdog.cancel()


def test_notes_do_not_grow_without_bound():
    journal = Journal()
    for number in range(3000):
        journal.note(Topic.FINDING(number))
    assert len(list(journal.notes)) <= 1000 and list(journal.notes)[-1] == Topic.FINDING(2999)
    assert journal.notes.since(2998) == ([Topic.FINDING(2998), Topic.FINDING(2999)], 3000)

from dataclasses import replace

import numpy as np
import pytest
import soundfile

import ancrt
from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.calibration_file import calibration_from_paths
from ancrt.rig.files.rig_file import revise
from tests.session.conftest import SMALL, virtual_rig


def true_db(session, seconds=1):
    return session.true_levels_db()[-seconds:].mean()


def test_forecast_estimate_and_truth_agree(running):
    session = running()
    session.wait(2)
    assert true_db(session, 3) < -35
    assert np.mean(session.anse_db[-3:]) == pytest.approx(true_db(session, 3), abs=2)
    assert session.forecast.anse_db == pytest.approx(true_db(session, 3), abs=3)
    assert len(session.anse_db) == 5
    assert {node.state for node in session.status().nodes} == {"adapting"}


@pytest.mark.parametrize(("rate", "control_rate"), [(44100, 14700), (96000, 16000)])
def test_a_fast_card_with_leakage(opened, rate, control_rate):
    control = {"taps": 256, "model_taps": 256}
    rig = {"audio": {"sample_rate": rate}, "control": control, "feedback": 0.5}
    session = opened(nodes=2, noise="band", **rig)
    session.use_calibration(session.measure_in_quiet())
    session.start()
    session.wait(3)
    assert session.stream.sample_rate == control_rate
    assert f"control at {control_rate} Hz" in session.notes[0]
    assert true_db(session, 2) < -30
    assert session.faults == ()


def test_the_controls_reach_the_engine(small):
    session = small()
    session.tune(alpha=0.5, period=0.25)
    session.tune(2, mu=1e-4, alpha="auto")
    session.wait(0.3)
    first, second = session.status().nodes[:2]
    assert (first.alpha, second.mu) == pytest.approx((0.5, 1e-4), rel=0.05)
    assert (first.mu, second.alpha) == (first.auto_mu, second.auto_alpha)
    assert (session.rig.control.alpha, session.rig.nodes[1].mu) == (0.5, 1e-4)

    session.freeze()
    session.wait(0.2)
    held = session.filters()[0]
    session.wait(0.5)
    np.testing.assert_array_equal(session.filters()[0], held)
    session.freeze(False)
    session.wait(0.2)
    assert (session.filters()[0] != held).any()

    session.bypass()
    session.wait(0.2)
    held = session.filters()[0]
    session.wait(2.3)
    assert true_db(session) == pytest.approx(0, abs=0.01)
    np.testing.assert_array_equal(session.filters()[0], held)
    session.bypass(False)
    session.wait(2.5)
    assert true_db(session) < -40

    session.mute(2)
    session.wait(0.4)
    assert session.status().nodes[1].state == "muted"
    assert session.status().nodes[1].output_peak_db < -200
    with pytest.raises(ancrt.InputError, match="under 1"):
        session.tune(mu=1, alpha=2)
    with pytest.raises(ancrt.InputError, match="no node 3"):
        session.mute(3)


def test_algorithms_switch_while_it_runs(small):
    session = small()
    for name in ("centralized", "leaky", "sb-wcfxlms"):
        session.set_algorithm(name)
        session.wait(2.5)
        assert true_db(session) < -5
        assert session.filters()[1].any() == (name == "sb-wcfxlms")


@pytest.mark.parametrize("algorithm", ["centralized", "leaky"])
def test_an_algorithm_that_starts_from_zero_is_forecast_where_it_gets_to(small, algorithm):
    session = small(noise="band", seconds=0)
    trained_db = session.forecast.anse_db
    session.set_algorithm(algorithm)
    forecast = session.forecast
    session.wait(30)
    assert forecast.anse_db == pytest.approx(true_db(session), abs=3)
    assert forecast.anse_db > trained_db + 6 and forecast.limit == "algorithm"


def test_an_algorithm_that_will_diverge_is_forecast_as_unstable(opened, calibration):
    session = opened(calibration, noise="band", control={"algorithm": "decentralized"})
    forecast = session.listen()
    assert (forecast.limit, forecast.anse_db) == ("algorithm", 0) and "unstable" in forecast.message
    session.start()
    for _ in range(30):
        if not session.faults:
            session.wait(1)
    assert "louder" in [fault.kind for fault in session.faults]


def test_retraining_follows_a_new_noise_and_center_points_come_back(small, tmp_path):
    session = small()
    session.change_virtual_rig(noise="band")
    session.wait(5)
    before = true_db(session)
    session.retrain()
    session.wait(2.5)
    assert true_db(session) < min(-35, before - 10)
    session.freeze()
    session.save_center(tmp_path / "center.npz")
    saved = session.filters()[1]
    session.retrain()
    session.load_center(tmp_path / "center.npz")
    session.wait(0.2)
    np.testing.assert_array_equal(session.filters()[1], saved)


def test_with_no_noise_it_starts_from_zero_and_cancels_what_comes(small):
    session = small(noise="off")
    assert "starts from zero" in session.notes[-1]
    session.change_virtual_rig(noise="machine")
    session.wait(10)
    assert true_db(session, 3) < -12
    assert session.faults == ()


def test_stop_cancels_a_measurement_and_keeps_the_calibration(opened, calibration):
    session = opened(calibration)

    def cancel(stage, fraction):
        if "loudspeaker 2" in stage and fraction > 0.25:
            session.stop()

    with pytest.raises(ancrt.Cancelled):
        session.calibrate(cancel)
    drives = session.link.latest.signals[-6:]
    assert drives[:, :100].any()
    assert not drives[:, 400:].any()
    assert session.calibration is calibration
    assert session.state == "idle"


def test_a_changed_delay_is_corrected_at_start(small, small_calibrations):
    session = small(latency=19)
    assert session.calibration.delay == small_calibrations(2, 0.0).delay + 11
    assert "+2.75 ms" in session.notes[-1]
    assert true_db(session) < -40


def test_a_changed_room_is_refused_after_only_a_quiet_probe(opened, calibration):
    session = opened(calibration, seed=5)
    with pytest.raises(ancrt.RigError, match=r"paths of the rig .*calibrate again"):
        session.start()
    assert session.true_levels_db().mean(axis=1).max() < 1
    assert session.state == "faulted"


def test_another_rigs_calibration_is_refused_before_any_sound(calibration):
    rig = virtual_rig()
    swapped = [dict(node) | {"speaker": 7 - node.speaker} for node in rig.nodes]
    for other, message in (
        (ancrt.Rig.default(nodes=5), "of 6 nodes"),
        (revise(rig, nodes=swapped), "another rig: node 1"),
    ):
        with pytest.raises(ancrt.InputError, match=message):
            ancrt.Session(other, calibration)
    for changes, message in (({"device": "Card"}, "'Card'"), ({"sample_rate": 8000}, "8000 Hz")):
        with pytest.raises(ancrt.InputError, match=message):
            ancrt.Session(rig, replace(calibration, **changes)).open()


def test_imported_paths_in_other_units_serve_as_a_calibration(opened):
    imported = calibration_from_paths(40 * window_room(3, sample_rate=4000).secondary, 4000)
    session = opened(imported, nodes=3, control=SMALL, noise="tones", latency=8)
    session.start()
    session.wait(5)
    assert true_db(session) < -30


def test_a_recording_holds_the_signals(small, tmp_path):
    session = small()
    session.record(tmp_path / "take.wav")
    session.wait(1)
    session.tune(period=2)
    session.record(None)
    sound, rate = soundfile.read(tmp_path / "take.wav")
    assert (sound.shape, rate) == ((4000, 5), 4000)
    assert sound[:, 1:3].std() < 0.05 * sound[:, 0].std()
    assert "T = 2" in (tmp_path / "take-events.csv").read_text(encoding="utf-8")
    assert len((tmp_path / "take-rnl.csv").read_text().splitlines()) == 11

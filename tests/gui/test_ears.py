from functools import partial

import numpy as np
import pytest

from ancrt.rig.files.rig_file import revise
from ancrt.rig.presets import seat_rig, with_virtual_monitors
from ancrt.session.internal import InternalSession
from ancrt.tools.assessment import procedure
from ancrt.tools.assessment.folder import FILES
from gui.dialogs.assessment import AssessmentDialog
from gui.model import comparing
from gui.shell import welcome
from gui.widgets.asking import Answer
from tests.gui.driving import choose, click, settle


@pytest.fixture
def seat(brief_listening):
    control = {"sample_rate": 2000, "taps": 64, "model_taps": 256, "center": "pretrained"}
    return revise(seat_rig(), control=control, virtual={"latency": 16, "realtime": False})


def press(window, *buttons):
    for button in buttons:
        click(button)
        settle(window)


def level_db(text):
    return float(text.split()[0].replace("−", "-"))


def test_the_virtual_seat_quiets_the_ears_can_be_compared_and_learns_a_further_noise(
    window, seat, monkeypatch, tmp_path
):
    monkeypatch.setattr(welcome, "seat_rig", lambda: seat)
    ears, model = window.wizard.ears, window.model
    ears.seconds.setValue(5)
    press(window, window.welcome.seat)
    model.session.record_noise(tmp_path / "noise.wav", 3)
    assert model.session.true_monitor_levels_db()[-1].max() < -8

    choices = comparing.Choices(
        model.calibration, tmp_path / "noise.wav", (), 3, model.rig, False, tmp_path
    )
    scenario, notes = comparing.scenario_of(choices)
    assert scenario.no_reference
    assert comparing.WITHOUT_MONITORS in notes

    first = model.calibration.lessons.spectra
    model.session.change_virtual_rig(scene="fan")
    window.menus.items["Teach the ears a further noise"].trigger()
    settle(window)
    assert not model.running
    press(window, ears.listen)
    in_use = model.session.calibration.lessons
    assert in_use.monitors.tolist() == [0, 1, 0, 1]
    assert np.array_equal(in_use.spectra[:2], first)
    assert ears.table.text_at(0, 4) == "2"


def test_one_microphone_does_both_ears_and_a_failed_lesson_loses_nothing(window, seat):
    wizard, ears, model = window.wizard, window.wizard.ears, window.model
    window.document.begin(with_virtual_monitors(seat, [3, 3]))
    ears.seconds.setValue(5)
    press(window, window.setup.next)
    assert [wizard.levels.table.text_at(line, 0) for line in range(4)] == ["1", "2", "3", "3"]
    press(window, wizard.next, wizard.measure.start, wizard.next)
    paths = window.document.candidate.secondary
    assert "input 3 at “Monitor 1”" in ears.steps[0].text()

    model.session.change_virtual_rig(noise="off")
    press(window, ears.listen)
    assert "Turn the noise on" in ears.remark.text()
    assert np.array_equal(window.document.candidate.secondary, paths)
    model.session.change_virtual_rig(noise="machine")
    press(window, ears.listen)
    assert "input 3 at “Monitor 2”" in ears.steps[0].text()
    assert not wizard.next.isEnabled()

    press(window, ears.measure, ears.listen)
    assert all(level_db(ears.table.text_at(line, 5)) < -8 for line in range(2))
    assert ears.forecast.tones.text().split()[:2] == ["100", "Hz:"]
    assert not model.calibrated


def test_an_assessment_shows_the_estimate_beside_the_measurement_and_is_saved(
    window, seat, user, tmp_path, monkeypatch
):
    rig, model = with_virtual_monitors(seat, [3, 3]), window.model
    with InternalSession(rig) as session:
        first_ear = session.taught(session.measure_in_quiet(), 0, seconds=5)
        both_ears = session.taught(session.measured_for(first_ear, 1), 1, seconds=5)
    window.document.begin(rig)
    model.use(both_ears, lambda: None)
    settle(window)
    # The center points are pre-trained, so control needs no time to settle.
    monkeypatch.setattr(procedure, "assess", partial(procedure.assess, settle_seconds=0))
    dialog = AssessmentDialog(window, model, "rig.toml")
    dialog.open()
    dialog.cycles.setValue(3)
    choose(dialog.put_back, "Monitor 2")
    press(window, dialog.measure)
    assert dialog.table.text_at(2, 2) == "not measured"
    estimate_db, measured_db = (level_db(dialog.table.text_at(3, column)) for column in (1, 2))
    model.session.wait(2)
    assert abs(measured_db - model.session.true_monitor_levels_db()[-1, 1]) < 3
    assert abs(estimate_db - measured_db) < 3
    assert measured_db < -8

    user.will(Answer.Cancel, tmp_path)
    dialog.reject()
    press(window, dialog.save)
    assert all((tmp_path / name).is_file() for name in FILES)
    dialog.reject()
    assert model.running
    assert not dialog.isVisible()

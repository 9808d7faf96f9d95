from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QLabel
from scipy import io

from ancrt.rig.files.calibration_file import export_calibration, load_calibration
from ancrt.rig.files.rig_file import load_rig, revise
from ancrt.session.internal import InternalSession
from gui.dialogs.import_paths import ImportDialog
from gui.dialogs.sound_pressure import SoundPressureDialog
from gui.widgets.meter import Meter
from gui.wizard.wiring_dialog import WiringDialog
from tests.gui.driving import advance, click, enter, is_silent, settle, true_db, until


def test_from_set_up_to_quiet_and_back_to_silence(
    window, small_rig, user, tmp_path, brief_listening
):
    wizard, model = window.wizard, window.model
    window.document.begin(small_rig)
    click(window.setup.next)
    settle(window)
    assert "Pass" in wizard.levels.verdict.text()
    assert wizard.levels.table.text_at(2, 3).startswith(("−29", "−30"))
    click(wizard.next)
    assert not wizard.next.isEnabled()
    click(wizard.measure.start)
    settle(window)

    review, measured = wizard.review, window.document.candidate
    assert wizard.page is review
    assert review.round_trip.text() == f"{measured.round_trip_ms:.2f} ms"
    review.matrices["Impulse"].grid.setCurrentCell(1, 0)
    assert np.array_equal(review.detail.series[0].y, measured.secondary[1, 0])
    for tab, matrix in enumerate(review.matrices.values()):
        review.matrix_card.tabs.setCurrentIndex(tab)
        header, rows = matrix.rows()
        assert len(header) == len(rows[0])
        assert not matrix.grab().isNull()
    click(review.forecast.start)
    settle(window)
    foreseen_db = float(review.forecast.level.text().replace("−", "-").removesuffix(" dB"))
    assert review.forecast.limit.isVisible()
    assert not model.calibrated

    click(wizard.next)
    user.will(tmp_path / "rig", tmp_path / "paths.npz", tmp_path / "paths.mat")
    click(wizard.save.save_rig)
    click(wizard.save.save_calibration)
    window.menus.items["Export paths to MATLAB"].trigger()
    settle(window)
    assert load_rig(tmp_path / "rig.toml") == small_rig
    assert np.array_equal(load_calibration(tmp_path / "paths.npz").secondary, measured.secondary)
    assert io.loadmat(tmp_path / "paths.mat")["secondary"].shape[:2] == (2, 2)

    click(wizard.next)
    settle(window)
    forecast_db = model.session.forecast.anse_db
    assert window.dashboard.summary.forecast.text() == f"−{-forecast_db:.1f} dB"
    assert abs(foreseen_db - forecast_db) < 3
    assert is_silent(window)
    click(window.top_bar.start)
    settle(window)
    advance(window, 3)
    shown_db = float(
        window.dashboard.summary.headline.level.text().replace("−", "-").removesuffix(" dB")
    )
    assert true_db(window) < -20
    assert abs(shown_db - true_db(window)) < 4
    assert not window.setup.count.isEnabled()
    click(window.top_bar.stop)
    assert is_silent(window)

    window.filing.open_rig(tmp_path / "rig.toml")
    settle(window)
    assert window.pages.currentWidget() is window.dashboard
    assert np.array_equal(model.session.calibration.secondary, measured.secondary)


def test_cancelling_silences_and_keeps_the_calibration(running):
    model, wizard = running.model, running.wizard
    click(running.top_bar.stop)
    before = model.session.calibration
    running.turn_to(wizard)
    wizard.turn_to(wizard.measure)
    click(wizard.measure.start)
    until(lambda: "loudspeaker" in wizard.measure.stage.text() or not model.work.busy)
    click(wizard.measure.cancel)
    settle(running)
    assert is_silent(running)
    assert model.session.calibration is before
    assert running.document.candidate is None
    assert "still in use" in wizard.measure.stage.text()


def test_an_unplugged_loudspeaker_fails_and_is_measured_again_alone(window, small_rig):
    wizard = window.wizard
    window.document.begin(small_rig)
    settle(window)
    window.model.session.change_virtual_rig(unplugged=(2,))
    window.turn_to(wizard)
    wizard.measure.measure()
    settle(window)
    failed = window.document.candidate
    assert "Failure" in wizard.review.verdict.text()
    assert any("unplugged" in one.text() for one in wizard.review.nodes.findChildren(QLabel))
    assert not wizard.next.isEnabled()

    window.model.session.change_virtual_rig(unplugged=())
    until(wizard.review.nodes.again[1].isVisible)
    click(wizard.review.nodes.again[1])
    settle(window)
    assert wizard.next.isEnabled()
    assert np.array_equal(window.document.candidate.secondary[:, 0], failed.secondary[:, 0])


def test_imported_paths_control_the_rig(
    window, small_rig, small_calibration, user, tmp_path, brief_listening
):
    export_calibration(small_calibration, tmp_path / "paths.mat")
    window.document.begin(small_rig)
    settle(window)
    window.menus.items["Import paths as a calibration"].trigger()
    dialog = window.findChild(ImportDialog)
    user.will(tmp_path / "paths.mat")
    click(dialog.browse)
    enter(dialog.variable, "secundary")
    settle(window)
    assert "Did you mean 'secondary'" in dialog.notes.text()
    assert "--" not in dialog.notes.text()
    assert not dialog.review.isEnabled()

    enter(dialog.variable, "secondary")
    settle(window)
    click(dialog.review)
    for step in (window.wizard.next, window.wizard.next, window.top_bar.start):
        settle(window)
        click(step)
    settle(window)
    advance(window, 3)
    assert true_db(window) < -20


def test_a_finding_names_the_windows_control_and_its_button_mends_it(window, small_rig):
    wizard = window.wizard
    window.document.begin(revise(small_rig, control={"model_taps": 8}))
    window.turn_to(wizard)
    wizard.measure.measure()
    settle(window)
    texts = [
        one.text() for one in wizard.review.nodes.findChildren(QLabel) if "short" in one.text()
    ]
    assert len(texts) == 1
    assert "Path model" in texts[0]
    assert "model_taps" not in texts[0]
    remedy = wizard.review.nodes.remedies["Measure with a longer model"]
    until(remedy.isVisible)
    click(remedy)
    settle(window)
    assert (window.model.rig.control.model_taps, window.document.candidate.findings) == ("auto", ())


def test_the_wiring_is_found_from_the_ticked_outputs_and_used_on_approval(window, small_rig):
    window.document.begin(small_rig)
    window.wizard.find_wiring()
    dialog = window.findChild(WiringDialog)
    settle(window)
    assert not dialog.use.isEnabled()
    until(dialog.outputs[2].isVisible)
    click(dialog.outputs[2])
    click(dialog.look)
    settle(window)
    assert [dialog.table.text_at(0, n) for n in (1, 2, 3)] == ["Output 1", "Input 3", "Input 1"]
    assert (dialog.table.rowCount(), window.model.rig) == (1, small_rig)
    click(dialog.use)
    settle(window)
    assert window.model.rig.nodes == small_rig.nodes[:1]
    assert "Pass" in window.wizard.levels.verdict.text()


def test_the_wiring_of_a_rig_with_no_spare_input_is_found(window, small_rig):
    window.document.begin(revise(small_rig, nodes=[{"error": 1, "speaker": 1}]))
    window.wizard.find_wiring()
    dialog = window.findChild(WiringDialog)
    settle(window)
    click(dialog.look)
    settle(window)
    assert [dialog.table.text_at(0, n) for n in (1, 2, 3)] == ["Output 1", "Input 1", "None"]
    click(dialog.use)
    settle(window)
    assert window.wizard.levels.table.rowCount() == 1
    assert "Pass" in window.wizard.levels.verdict.text()


def test_every_input_has_a_meter_that_moves(window, small_rig):
    window.document.begin(revise(small_rig, monitors=[{"input": 5}]))
    click(window.setup.next)
    settle(window)
    window.model.ticked.emit()
    table = window.wizard.levels.table
    assert table.rowCount() == 4
    assert [meter.level_db > -60 for meter in table.findChildren(Meter)] == [True] * 4


def test_a_dialog_whose_work_is_stopped_says_so(window, small_rig):
    window.document.begin(small_rig)
    settle(window)
    pressure = SoundPressureDialog(window, window.model, window.view)
    pressure.measures[0].click()
    window.model.stop()
    settle(window)
    assert pressure.remark.text() == "Stopped."

    wiring = WiringDialog(window, window.model, lambda: None)
    settle(window)
    wiring.look.click()
    window.model.stop()
    settle(window)
    assert wiring.remark.text() == "Stopped."


def test_a_real_rigs_calibration_is_kept_without_save(
    window, small_rig, small_calibration, tmp_path, monkeypatch
):
    measured = replace(small_calibration, device="a card")
    monkeypatch.setattr(InternalSession, "measure_in_quiet", lambda *_: measured)
    window.document.begin(small_rig, tmp_path / "rig.toml")
    window.wizard.measure.measure()
    settle(window)
    kept = window.preferences.recent()[str(tmp_path / "rig.toml")]
    assert np.array_equal(load_calibration(kept).secondary, measured.secondary)
    assert load_rig(Path(kept).with_suffix(".toml")) == small_rig
    assert window.filing.nothing_unsaved


def test_going_on_to_control_accepts_a_first_calibration_but_replaces_none(
    window, small_rig, small_calibration, brief_listening, monkeypatch
):
    monkeypatch.setattr(InternalSession, "measure_in_quiet", lambda *_: replace(small_calibration))
    wizard, model = window.wizard, window.model
    window.document.begin(small_rig)
    settle(window)
    measured = []
    for _ in range(2):
        click(window.top_bar.steps[1])
        wizard.turn_to(wizard.measure)
        click(wizard.measure.start)
        settle(window)
        measured.append(window.document.candidate)
        click(window.top_bar.steps[2])
        settle(window)
        assert window.pages.currentWidget() is window.dashboard
        assert model.calibration is measured[0]
        assert window.top_bar.start.isEnabled()
    assert measured[1] is not measured[0]

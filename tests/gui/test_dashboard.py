import csv

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QCoreApplication, QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QTextDocument, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from ancrt.realtime.codes import AUTO
from ancrt.rig.files.rig_file import revise
from gui.dashboard import node_table
from tests.gui.driving import (
    advance,
    choose,
    click,
    engine,
    enter,
    is_silent,
    look,
    message,
    settle,
    true_db,
    until,
)


def test_tuning_reaches_the_engine_and_is_marked(running):
    dashboard = running.dashboard
    alpha, mu, period = dashboard.tuning.parameters.values()
    enter(alpha.field, "0,25")
    assert engine(running).nodes["alpha"].tolist() == [0.25, 0.25]
    assert "α = 0.25" in [mark.text for mark in dashboard.overview.rnl.marks]
    assert not alpha.auto.isChecked()

    dashboard.nodes.selectRow(2)
    assert dashboard.tuning.scope.currentText() == "Node 2"
    auto_mu = engine(running).nodes["tuner"]["auto_mu"][1]
    assert mu.remark.text().startswith("auto 0.")
    QTest.keyClick(mu.slider, Qt.Key.Key_PageDown)
    click(alpha.auto)
    enter(period.field, "0.2")
    nodes = engine(running).nodes
    assert nodes["mu"].tolist() == [AUTO, pytest.approx(auto_mu / 10**0.5, rel=0.3)]
    assert nodes["alpha"].tolist() == [0.25, AUTO]
    assert nodes["period_ticks"][0] == 5 * nodes["period_ticks"][1]

    wheel = QWheelEvent(
        QPointF(5, 5), QPointF(5, 5), QPoint(), QPoint(0, 120), Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False,
    )  # fmt: skip
    QCoreApplication.sendEvent(mu.slider, wheel)
    for text in ("fast", "-1", "nan", "1e999"):
        running.banner.hide()
        enter(mu.field, text)
        assert message(running)
    assert engine(running).nodes["mu"][1] == nodes["mu"][1]


def test_the_switches_act_on_the_engine(running, user, tmp_path):
    controls, nodes = running.dashboard.controls, running.dashboard.nodes
    click(controls.bypass)
    assert is_silent(running)
    assert "A/B" in running.top_bar.state.text()
    click(controls.bypass)
    click(controls.freeze)
    assert engine(running).engine["frozen"]
    assert not is_silent(running)
    click(controls.freeze)

    click(nodes.mutes[0])
    assert engine(running).nodes["muted"].tolist() == [1, 0]
    assert nodes.text_at(1, node_table.STATE) == "muted"
    click(nodes.mutes[0])

    def centers_after(button):
        click(button)
        settle(running)
        advance(running, 0.2)
        return running.model.session.filters()[1]

    user.will(tmp_path / "center.npz", tmp_path / "center.npz")
    click(controls.freeze)
    saved = centers_after(controls.save_center)
    running.model.session.change_virtual_rig(noise="tones")
    retrained = centers_after(controls.retrain)
    assert not np.allclose(retrained, saved, atol=1e-3)
    running.model.session.set_center(0.5 * retrained)
    np.testing.assert_array_equal(centers_after(controls.reset), retrained)
    np.testing.assert_array_equal(centers_after(controls.load_center), saved)
    click(controls.freeze)
    told = [event.text for event in running.model.meters.timeline.events()]
    assert {"Center points retrained", "Filters reset"} <= set(told)

    choose(controls.algorithm, "Leaky")
    settle(running)
    assert not engine(running).engine["boosted"]
    assert not running.dashboard.tuning.parameters["period"].isEnabled()

    running.activateWindow()
    until(running.isActiveWindow)
    QTest.keyClick(running, Qt.Key.Key_Escape)
    assert is_silent(running)

    # A Stop that comes before the worker has begun to start still wins.
    click(running.top_bar.start)
    click(running.top_bar.stop)
    settle(running)
    assert not running.model.running
    assert is_silent(running)


def test_the_virtual_noise_changes_and_the_plots_follow(running):
    dashboard = running.dashboard
    choose(dashboard.noise.noise, "Five tones")
    enter(dashboard.noise.level, "-36")
    settle(running)
    advance(running, 5)
    off, on = dashboard.spectrum.series
    assert round(off.x[off.y.argmax()], -1) in (300, 400, 500, 600, 700)
    assert on.y.max() < off.y.max() - 15
    assert engine(running).references["fast_power"][0] == pytest.approx(10**-3.6, rel=0.5)
    for _ in range(3):
        QTest.keyClick(dashboard.spectrum.chart(), Qt.Key.Key_Right)
    assert "Hz" in dashboard.spectrum.legend.text()

    dashboard.detail_card.tabs.setCurrentIndex(1)
    assert np.nanmax(dashboard.spectrogram.levels_db[-1]) == pytest.approx(on.y.max(), abs=10)
    running.view.choose(microphone=2)
    dashboard.detail_card.tabs.setCurrentIndex(2)
    settle(running)
    assert np.array_equal(dashboard.filter.series[1].y, running.model.session.filters()[0][1])
    assert not dashboard.filter.reference.isVisible()
    dashboard.time_card.tabs.setCurrentIndex(1)
    until(lambda: dashboard.grid.plots and dashboard.grid.plots[1].series)
    rnl, average, best, updates, *_ = dashboard.grid.plots[1].series
    assert best.y[-1] <= average.y[-1] < rnl.y.max() - 15
    events = running.model.meters.timeline.events()
    assert len(updates.x) == sum(event.kind == "center" and event.node == 2 for event in events)


def test_recording_and_export_keep_names_as_plain_text(running, user, tmp_path):
    name, dashboard, model = "=1+1 <b>{x}</b>", running.dashboard, running.model
    first, second = model.rig.nodes
    model.revise(revise(model.rig, nodes=[dict(first) | {"name": name}, second]))
    running.view.choose(microphone=1)
    user.will(
        *(tmp_path / file for file in ("take.wav", "levels.png", "levels.csv", "spectrum.csv"))
    )
    click(dashboard.controls.record)
    settle(running)
    advance(running, 1)
    assert "Recording" in running.health.recording.text()
    click(dashboard.controls.record)
    for action in (*dashboard.time_card.menu.actions(), dashboard.detail_card.menu.actions()[1]):
        action.trigger()
    settle(running)

    assert soundfile.read(tmp_path / "take.wav")[0].shape == (4000, 5)
    assert QImage(str(tmp_path / "levels.png")).width() == dashboard.overview.width()
    header, *rows = csv.reader((tmp_path / "levels.csv").read_text("utf-8").splitlines())
    assert header[2] == f"1 {name} RNL (dBFS)"
    assert float(rows[-1][1]) == pytest.approx(model.status.anse_db, abs=0.01)
    spectrum = np.loadtxt(tmp_path / "spectrum.csv", delimiter=",", skiprows=1, encoding="utf-8")
    assert np.allclose(spectrum[:, 2], dashboard.spectrum.series[1].y)

    assert dashboard.nodes.text_at(1, node_table.NAME) == name
    for rich in (
        dashboard.overview.rnl.legend.text(),
        dashboard.nodes.item(1, node_table.NAME).toolTip(),
    ):
        document = QTextDocument()
        document.setHtml(rich)
        assert name in document.toPlainText()
    guessing = [
        one for one in running.findChildren(QLabel) if one.textFormat() == Qt.TextFormat.AutoText
    ]
    assert not any("<b>" in one.text() for one in guessing)


def test_the_comparison_runs_on_the_rigs_own_noise_until_cancelled_or_closed(
    running, user, tmp_path
):
    running.menus.items["Compare algorithms"].trigger()
    dialog = running.menus.comparison
    for box in dialog.algorithms.values():
        box.setChecked(False)
    click(dialog.run)
    assert "at least one" in dialog.stage.text()

    click(dialog.algorithms["sb-wcfxlms"])
    dialog.seconds.setValue(3)
    click(dialog.run)
    settle(running)
    until(dialog.run.isEnabled)
    table = dialog.results.table
    assert table.text_at(0, 0) == "SB-WCFxLMS", dialog.stage.text()
    assert float(table.text_at(0, 1).replace("−", "-")) < -20
    assert true_db(running) < -20
    assert dialog.results.tabs.isTabEnabled(1)
    user.will(tmp_path)
    click(dialog.results.save)
    settle(running)
    assert (
        QImage(str(tmp_path / "anse.png")).size()
        == dialog.results.pictures["anse.png"].pixmap.size()
    )

    dialog.sweep.setChecked(True)
    for end in (dialog.cancel.click, dialog.reject):
        click(dialog.run)
        settle(running)
        assert dialog.task_queue.busy
        end()
        until(lambda: not dialog.task_queue.busy)
        assert dialog.results.pictures["sweep.png"].pixmap.isNull()
    assert table.rowCount() == 2
    assert running.model.running


def test_the_badges_stay_in_their_rows_when_the_rows_change_height(window, small_rig):
    window.document.begin(small_rig, connect=False)
    window.turn_to(window.dashboard)
    table, heights = window.dashboard.nodes, set()
    for height in (110, 170, 125):
        table.setFixedHeight(height)
        QCoreApplication.processEvents()
        heights.add(table.rowHeight(2))
        assert table.cellWidget(2, node_table.BADGE).y() == table.rowViewportPosition(2)
    assert len(heights) == 3


def test_a_window_that_is_not_seen_draws_nothing_and_control_goes_on(running):
    dashboard, model, frames = running.dashboard, running.model, []
    model.ticked.connect(lambda: frames.append(None))

    def shown():
        return dashboard.overview.rnl.series, dashboard.spectrum.series, dashboard.insights.truth

    for leave in (running.hide, running.showMinimized):
        settle(running)
        leave()
        frames.clear()
        before = shown()
        model.session.tune(period=0.5)
        look(running, 1)
        model._tick()
        assert not frames
        assert shown() == before
        assert true_db(running) < -20

        running.showNormal()
        until(lambda: frames)
        assert dashboard.overview.rnl.series[0].x[-1] == model.meters.time

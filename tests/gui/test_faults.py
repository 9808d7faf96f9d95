import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from ancrt.session.faults import MESSAGES, Fault, FaultKind, advice_on_harm
from ancrt.session.remarks import Topic
from gui.dashboard import node_table
from gui.wording import in_window_words
from tests.gui.driving import advance, click, is_silent, message, pause, settle, true_db


def test_a_lost_device_keeps_the_data_and_reconnects(running):
    plot, model = running.dashboard.overview.rnl, running.model
    before = plot.series[0]
    model.session.link.process.kill()
    advance(running, 1)
    assert "gone away" in message(running)
    assert "fault" in running.top_bar.state.text()
    assert np.array_equal(plot.series[0].y, before.y)
    assert "Fault" in [mark.text for mark in plot.marks]

    click(running.banner.remedy)
    settle(running)
    assert not message(running)
    click(running.top_bar.start)
    settle(running)
    advance(running, 2)
    assert true_db(running) < -20
    after = plot.series[0]
    assert np.array_equal(after.y[: len(before.y)], before.y)
    assert np.allclose(after.x[: len(before.x)], before.x)
    assert (np.diff(after.x) > 0).all()


def test_a_dead_microphone_is_named_with_its_remedy(running):
    running.model.session.change_virtual_rig(dead=(2,))
    advance(running, 3)
    assert "Node 2's error microphone is dead. Check its cable" in message(running)
    assert running.dashboard.nodes.text_at(2, node_table.STATE) == "faulty"
    assert running.health.faults.text() == "Faults 1"
    events = running.dashboard.events
    running.dashboard.detail_card.tabs.setCurrentIndex(3)
    assert message(running) in [events.text_at(line, 3) for line in range(events.rowCount())]

    # A note leaves the fault in view.
    running.model.noted.emit(Topic.FINDING("There is hum."))
    assert running.notices.notes.message.text() == "There is hum."
    assert "microphone is dead" in message(running)

    running.model.session.change_virtual_rig(dead=())
    click(running.banner.remedy)
    settle(running)
    advance(running, 0.5)
    assert running.dashboard.nodes.text_at(2, node_table.STATE) in ("holding", "adapting")


def test_escape_stops_the_sound_from_a_dialog_or_a_list_and_only_then_closes_it(running):
    question = QMessageBox(running)
    question.open()
    pause(0.1)
    assert QApplication.testAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QTest.keyClick(question.windowHandle(), Qt.Key.Key_Escape)
    assert is_silent(running)
    assert question.isVisible()
    QTest.keyClick(question.windowHandle(), Qt.Key.Key_Escape)
    assert not question.isVisible()

    click(running.top_bar.start)
    settle(running)
    running.dashboard.span.showPopup()
    pause(0.1)
    QTest.keyClick(running.windowHandle(), Qt.Key.Key_Escape)
    assert is_silent(running)
    running.dashboard.span.hidePopup()


def test_each_fault_offers_the_remedy_that_it_names(window, small_rig):
    window.document.begin(small_rig, connect=False)
    model, remedy = window.model, window.banner.remedy

    def offered(kind):
        model.faulted.emit(Fault.of(kind, 0.0, 1, advice_on_harm(model.rig, outdated=False)))
        return remedy.text() if remedy.isVisible() else None

    for kind in (FaultKind.UNATTENDED, FaultKind.INCONCLUSIVE, FaultKind.RECOVERY):
        assert offered(kind) == "Start again"
    assert offered(FaultKind.LOUDER) is None
    model.session.tune(2, mu=0.1)
    assert offered(FaultKind.LOUDER) == "Set μ and α to Auto"
    assert "set μ and α to Auto" in message(window)
    click(remedy)
    assert model.rig.setting(2, "mu") == "auto"
    assert offered(FaultKind.MOVED) == "Save the new calibration…"
    assert offered(FaultKind.CLIPPING) == "Stop and calibrate"
    assert offered(FaultKind.MOVING_NOISE) == "Follow the noise"
    click(remedy)
    assert model.rig.control.center == "following"
    window.turn_to(window.dashboard)
    offered(FaultKind.OVERLOAD)
    click(remedy)
    assert window.setup.isVisible()


@pytest.mark.parametrize("text", MESSAGES.values())
def test_no_fault_names_a_key_of_the_rig_file(text):
    words = {word.strip(".,") for word in in_window_words(text).split()}
    assert not words & {"mu", "alpha", "sb-wcfxlms"}
    assert not any("_" in word for word in words)


def test_the_names_of_files_are_not_taken_for_keys():
    text = "Cannot read runs/output_limit or probe_level.toml, with mu-3."
    assert in_window_words(text) == text

import threading

import pytest
from PySide6.QtGui import QGuiApplication

from ancrt.devices.backends.survey import Survey
from ancrt.rig.rig import Rig
from ancrt.tools.doctor import examination
from ancrt.tools.doctor.computer import Computer
from gui.dialogs.doctor import DoctorDialog
from gui.setup import device_panel
from tests.backends.computers import listed
from tests.doctor.test_trials import SIZES, opening
from tests.gui.driving import click, settle, until


@pytest.fixture
def dialog(window, monkeypatch):
    """The dialog, on a card that drops out below 64 frames."""
    survey = Survey("19.7", ("ALSA",), tuple(listed("ALSA", ("absent card", 8, 8))), True)
    opened = []

    def try_opening(rig, *_):
        opened.append(size := rig.audio.buffer_size)
        return opening(size, dropouts=int(size < 64))

    monkeypatch.setattr(examination, "describe_computer", lambda: Computer("Test", 2, {}, survey))
    monkeypatch.setattr(examination, "_buffer_sizes", lambda *_: SIZES)
    monkeypatch.setattr(examination, "try_opening", try_opening)
    monkeypatch.setattr(device_panel, "list_devices", list)
    monkeypatch.setattr(window.model, "connect_device", lambda: None)
    window.document.begin(Rig.default("absent card", 2), connect=False)
    result = DoctorDialog(window, window.model)
    result.open()
    settle(window)
    assert "makes sound" in result.notice.text()
    assert opened == []
    return result


def test_the_smallest_stable_size_is_applied_with_one_click(window, dialog):
    click(dialog.run)
    settle(window)
    assert [dialog.table.text_at(line, 0) for line in range(5)] == ["16", "32", "48", "64", "96"]
    assert "1.7 m nearer" in dialog.remark.text()
    click(dialog.copy)
    assert "Use buffer_size = 64" in QGuiApplication.clipboard().text()
    click(dialog.apply)
    assert window.model.rig.audio.buffer_size == 64


def test_closing_the_dialog_ends_the_check(window, dialog, monkeypatch):
    began = threading.Event()

    def endless(rig, calibration, seconds, progress):
        while not threading.Event().wait(0.01):
            began.set()
            progress("", None)

    monkeypatch.setattr(examination, "try_opening", endless)
    click(dialog.run)
    until(began.is_set)
    dialog.reject()
    settle(window)
    assert window.model.rig.audio.buffer_size is None

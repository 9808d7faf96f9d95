from dataclasses import replace

import pytest

from ancrt.rig.files.calibration_file import load_calibration, save_calibration
from ancrt.rig.files.rig_file import load_rig, save_rig
from ancrt.rig.rig import Rig
from gui import theme
from gui.widgets.asking import Answer
from tests.gui.driving import click, is_silent, message, open_window, settle, until


def test_closing_silences_and_asks_before_work_is_lost(running, user, tmp_path, small_calibration):
    running.model.session.tune(alpha=0.5)
    running.document.propose(replace(small_calibration, device="A card"))
    user.will(Answer.Cancel)
    running.close()
    assert "the rig and the calibration" in user.questions[0]
    assert running.isVisible()
    assert is_silent(running)

    user.will(Answer.Save, tmp_path / "missing" / "rig.toml")
    running.close()
    settle(running)
    assert "Cannot write" in message(running)

    user.will(Answer.Save, tmp_path / "rig.toml", tmp_path / "paths.npz")
    running.close()
    until(running.isHidden)
    assert load_rig(tmp_path / "rig.toml").control.alpha == 0.5
    assert load_calibration(tmp_path / "paths.npz").device == "A card"


def test_bad_files_are_refused_and_the_rig_stays(window, user, tmp_path, small_calibration):
    window.document.begin(Rig.default(nodes=1))
    settle(window)
    (tmp_path / "bad").write_text("[audio]\ndevize = 'x'")
    save_calibration(small_calibration, tmp_path / "two.npz")
    user.will(tmp_path / "bad", tmp_path / "bad", tmp_path / "two.npz")
    for item, said in (("Open rig", "'device'"), ("Open calibration", "bad")):
        window.menus.items[item].trigger()
        settle(window)
        assert said in message(window)
    window.menus.items["Open calibration"].trigger()
    for _ in range(2):
        settle(window)
        click(window.wizard.next)
    settle(window)
    assert "of 2 nodes, and the rig has 1" in message(window)
    assert window.model.rig == Rig.default(nodes=1)
    assert not window.top_bar.start.isEnabled()


def test_layout_theme_and_recent_files_are_remembered(qtbot, tmp_path, small_rig):
    path = tmp_path / "a&b.toml"
    save_rig(small_rig, path)
    with open_window(tmp_path, realtime=True) as first:
        first.document.begin(small_rig, path, connect=False)
        assert first.model.session.rig.virtual.realtime
        assert not first.document.rig_unsaved
        first.turn_to(first.dashboard)
        first.menus.items["Light theme"].trigger()
        first.dashboard.time_card.parent().setSizes([1, 1000])
        first.close()
    theme.apply("dark")
    with open_window(tmp_path) as second:
        assert theme.current() is theme.LIGHT
        click(second.welcome.recent[0])
        settle(second)
        assert second.document.path == path
        second.turn_to(second.dashboard)
        assert second.dashboard.time_card.height() < second.dashboard.detail_card.height()


@pytest.mark.parametrize(
    "content", [b"\xff\x00[[", b"[General]\nrecent=3\ntheme=[\n[layout]\nwindow=7"]
)
def test_damaged_preferences_count_as_none(qtbot, tmp_path, content):
    (tmp_path / "window.ini").write_bytes(content)
    with open_window(tmp_path) as window:
        assert window.welcome.virtual.isVisible()
        assert not window.welcome.recent


def test_every_page_fits_a_small_screen(window):
    window.document.begin(Rig.default(nodes=64), connect=False)
    for page in window.steps:
        window.turn_to(page)
        settle(window)
        least = window.minimumSizeHint()
        assert least.width() <= 1366
        assert least.height() <= 700
    assert window.dashboard.nodes.rowCount() == 65

"""The dashboard on the virtual seat, where nodes have no reference and the ears no microphone."""

import numpy as np
import pytest

from ancrt.rig.files.calibration_file import load_calibration
from ancrt.rig.files.rig_file import revise
from ancrt.rig.presets import seat_rig
from gui.dashboard import node_table
from tests.gui.driving import calibrate_and_start, choose, click, figure, look, message, settle
from tests.session.conftest import SMALL

LEFT_EAR = 3


def test_the_level_at_the_ears_leads_is_withdrawn_and_outlasts_a_nudge(
    window, user, tmp_path, brief_listening
):
    control = SMALL | {"model_taps": 512, "center": "pretrained"}
    window.wizard.ears.seconds.setValue(5)
    calibrate_and_start(window, revise(seat_rig(), control=control, virtual={"latency": 32}))
    model, dashboard = window.model, window.dashboard
    headline = dashboard.summary.headline
    window.document.save_calibration(model.calibration, tmp_path / "old.npz")
    look(window, 3)
    true_db = model.session.true_monitor_levels_db()[-1].mean()
    assert headline.heading.text() == "AT THE EARS, ESTIMATED"
    assert figure(headline.level.text()) == pytest.approx(true_db, abs=3)
    assert figure(headline.aside.text()) > true_db + 6
    assert figure(headline.truth.text().split(": ")[1]) == pytest.approx(true_db, abs=0.06)
    assert "estimated, average at the ears" in dashboard.spectrum.legend.text()
    assert not headline.caveat.isVisible()
    dashboard.detail_card.tabs.setCurrentIndex(2)
    settle(window)
    assert np.array_equal(dashboard.filter.series[-2].y, model.session.filters()[0][0])
    dashboard.detail_card.tabs.setCurrentIndex(0)

    choose(dashboard.noise.scene, "A fan")
    look(window, 2)
    assert headline.level.text() == "Unknown"
    assert "not the noise that was taught" in headline.caveat.text()
    for column in (node_table.LEVEL, node_table.REDUCTION):
        assert dashboard.nodes.text_at(LEFT_EAR, column) == "–"
    assert not dashboard.spectrum.series
    click(headline.mend)
    assert window.wizard.ears.isVisible()

    window.turn_to(dashboard)
    choose(dashboard.noise.scene, "Hum through")
    look(window, 0)
    click(window.top_bar.start)
    look(window, 2)
    old_file = (tmp_path / "old.npz").read_bytes()
    click(dashboard.noise.nudge)
    for _ in range(10):
        look(window, 1)
        if message(window):
            break
    assert "loudspeaker 1 have changed" in message(window)
    user.will(tmp_path / "new.npz")
    click(window.banner.remedy)
    settle(window)
    assert (tmp_path / "old.npz").read_bytes() == old_file
    old, new = (load_calibration(tmp_path / name).secondary for name in ("old.npz", "new.npz"))
    assert np.array_equal(new, model.session.calibration.secondary)
    assert np.linalg.norm(new[0, 0]) < 0.7 * np.linalg.norm(old[0, 0])
    assert "A loudspeaker rests" in headline.caveat.text()

    cuts = model.status.guard_cuts
    dashboard.detail_card.tabs.setCurrentIndex(3)
    events = [dashboard.events.text_at(line, 3) for line in range(dashboard.events.rowCount())]
    assert sum(" cut" in text for text in events[: events.index("Control started")]) == cuts > 0
    assert window.health.cuts.text() == f"Guard cuts {cuts}"
    assert "Guard cut" in [mark.text for mark in dashboard.overview.rnl.marks]

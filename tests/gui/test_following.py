"""A rig as new ones are: it follows the noise, from every reference. This one has a monitor too."""

import numpy as np
import pytest

from ancrt.rig.files.rig_file import revise
from ancrt.rig.presets import demonstration_rig
from calibration.forecast.forecast import Forecast
from gui import theme
from gui.dashboard import node_table
from gui.dialogs.assessment import AssessmentDialog
from gui.dialogs.sound_pressure import SoundPressureDialog
from tests.gui.driving import advance, calibrate_and_start, choose, click, figure, settle, until
from tests.session.conftest import SMALL


def test_the_dashboard_shows_the_trainer_the_references_and_the_monitors(window):
    rig = demonstration_rig()
    monitors = [{"input": 13, "name": "Sofa"}, {"input": 14}]
    calibrate_and_start(
        window,
        revise(rig, nodes=rig.nodes[:2], monitors=monitors, control=SMALL, virtual={"latency": 8}),
    )
    model, dashboard = window.model, window.dashboard
    summary, table = dashboard.summary, dashboard.nodes
    assert model.session.forecast is None
    advance(window, 5)
    status = model.status
    assert figure(summary.forecast.text()) < 0
    assert figure(summary.headline.aside.text()) == pytest.approx(status.anse_db, abs=0.06)
    at_monitors_db = np.mean([monitor.reduction_db for monitor in status.monitors])
    assert figure(summary.headline.level.text()) == pytest.approx(at_monitors_db, abs=0.06)
    assert f"{status.nodes[0].handovers} by the trainer" in summary.headline.centers.text()
    assert 0 < len(dashboard.overview.anse.series[-1].x) <= status.nodes[0].handovers

    table.selectRow(3)
    assert table.text_at(3, node_table.NAME) == "Sofa"
    true_db = model.session.true_monitor_levels_db()[-1, 0]
    assert figure(table.text_at(3, node_table.REDUCTION)) == pytest.approx(true_db, abs=3)
    assert "Sofa" in dashboard.spectrum.legend.text()
    assert dashboard.spectrum.series[1].y[-1] == pytest.approx(
        model.meters.analyser.spectra().error_db[2, -1], abs=6
    )
    assert dashboard.tuning.scope.currentText() == "All nodes"

    table.selectRow(1)
    dashboard.detail_card.tabs.setCurrentIndex(2)
    until(dashboard.filter.reference.isVisible)
    choose(dashboard.filter.reference, "Input 2")
    behind, _, in_front, _ = dashboard.filter.series
    assert np.array_equal([behind.y, in_front.y], model.session.all_filters()[0][0])

    click(summary.assess)
    assessment = window.findChild(AssessmentDialog)
    assert assessment.table.rowCount() == 4
    assessment.close()
    click(window.top_bar.stop)
    check_sound_pressure(window)


def check_sound_pressure(window):
    model, table, spectrum = window.model, window.dashboard.nodes, window.dashboard.spectrum
    window.dashboard.detail_card.tabs.setCurrentIndex(0)
    assert not window.menus.items["Levels in dB SPL"].isEnabled()
    window.menus.items["Calibrate dB SPL"].trigger()
    dialog = window.findChild(SoundPressureDialog)
    click(dialog.measures[2])
    settle(window)
    assert "Monitor 1 hears no steady tone" in dialog.remark.text()

    model.session.change_virtual_rig(noise="tones:250", scene="steady")
    choose(dialog.calibrator, "114")
    for one in (dialog.measures[0], *dialog.measures[:3]):  # The first lets the change settle.
        click(one)
        settle(window)
    levels = [table.text_at(line, node_table.LEVEL) for line in (2, 3, 4)]
    assert [*map(float, levels[:2]), levels[2]] == [*[pytest.approx(114, abs=0.3)] * 2, "–"]
    assert spectrum.y_axis.unit == "dB SPL"
    window.menus.items["A-weighting"].trigger()
    assert float(table.text_at(2, node_table.LEVEL)) == pytest.approx(114 - 8.6, abs=0.3)
    table.selectRow(4)
    assert spectrum.y_axis.unit == "dBFS A"


def test_the_forecasts_remedy_is_one_button(window, small_rig, small_calibration, monkeypatch):
    model, summary, listened = window.model, window.dashboard.summary, []
    window.document.begin(small_rig, connect=False)
    message = 'The noise moves. Setting center = "following" keeps up.'
    forecast = Forecast(-3.0, (-3.0, -3.0), 0.9, 1.0, "changing", message)
    monkeypatch.setattr(type(model.session), "forecast", forecast)
    monkeypatch.setattr(model, "listen", lambda: listened.append(model.rig.control.center))
    model.calibration = small_calibration
    settle(window)
    window.turn_to(window.dashboard)
    assert "Center point to “Follows the noise”" in summary.advice.text()
    click(summary.mend)
    assert listened == ["following"]
    assert not summary.mend.isVisible()


@pytest.mark.parametrize("name", ["dark", "light"])
def test_every_node_has_a_colour_of_its_own(qtbot, name):
    theme.apply(name)
    colours = np.array([theme.colour(node).getRgb()[:3] for node in range(1, 65)])
    distances = np.linalg.norm(colours[:, None] - colours, axis=-1) + 999 * np.eye(64)
    assert distances[:24, :24].min() > 25
    assert distances.min() > 15

"""What the center points give and what adaptation adds: the split, the library, the experiment."""

import numpy as np
import pytest

from ancrt import edit_library
from gui.dashboard import work_table
from gui.widgets.asking import Answer
from tests.gui.driving import (
    calibrate_and_start,
    choose,
    click,
    enter,
    figure,
    is_silent,
    look,
    settle,
    true_db,
    until,
)
from tests.session.conftest import SMALL, virtual_rig

WORK_TAB = 4


def split(window, node):
    table = window.dashboard.work
    return [
        figure(table.text_at(node - 1, one)) for one in (work_table.CENTER, work_table.ADAPTATION)
    ]


def test_the_work_is_the_trained_centers_and_from_zero_the_nodes(running):
    dashboard, model = running.dashboard, running.model
    dashboard.detail_card.tabs.setCurrentIndex(WORK_TAB)
    look(running, 2)
    true_node_db = model.session.true_levels_db()[-1, 1]
    assert split(running, 2) == [pytest.approx(true_node_db, abs=2), pytest.approx(0, abs=0.5)]
    assert figure(dashboard.summary.headline.aside.text()) == round(model.status.band_db, 1)
    assert "hardly matter" in dashboard.tuning.remark.text()
    assert "holds at the error microphones" in dashboard.summary.headline.caveat.text()

    model.restart_with({"center": "zero"})
    look(running, 4)
    true_node_db = model.session.true_levels_db()[-1, 1]
    assert true_node_db < -10
    assert split(running, 2) == [0, pytest.approx(true_node_db, abs=3)]
    assert not dashboard.tuning.remark.isVisible()
    click(dashboard.controls.freeze)
    look(running, 0.6)
    assert "adaptation is frozen" in dashboard.tuning.remark.text()
    click(dashboard.controls.freeze)

    # Leaky FxLMS is drawn to zero, so a large α costs it at once.
    choose(dashboard.controls.algorithm, "Leaky")
    look(running, 3)
    assert "no T" in dashboard.tuning.remark.text()
    true_before_db = true_db(running)
    enter(dashboard.tuning.parameters["alpha"].field, "0.02")
    look(running, 3)
    (mark,) = (one.text for one in dashboard.overview.anse.marks if one.text.startswith("α"))
    assert true_db(running) > true_before_db + 6
    shown_db = [figure(one) for one in mark.removeprefix("α = 0.02: ").split(" → ")]
    assert shown_db == pytest.approx([true_before_db, true_db(running)], abs=2.5)


def test_a_library_is_saved_edited_and_picked_from(running, user, tmp_path):
    model, path, name = running.model, tmp_path / "library.npz", "<b>Pump</b>"
    click(running.dashboard.controls.library)
    dialog = running.library
    assert not dialog.save.isEnabled()
    click(dialog.follow)
    look(running, 6)
    model.session.change_virtual_rig(noise="tones")
    look(running, 6)
    user.will(path, Answer.Yes, tmp_path / "window.ini")
    click(dialog.save)
    settle(running)
    assert dialog.entries.count() == 2
    for text, said in ((" ", "a word or two"), (name, "Saved")):
        dialog.entries.item(1).setText(text)
        settle(running)
        assert said in dialog.remark.text()

    click(dialog.use)
    running.dashboard.detail_card.tabs.setCurrentIndex(WORK_TAB)
    look(running, 2)
    table = running.dashboard.work
    assert [table.text_at(line, work_table.ENTRY) for line in range(2)] == [name, name]
    assert table.text_at(0, work_table.PICKS) == str(model.status.nodes[0].library_picks) != "0"
    assert split(running, 1)[0] < -15

    click(dialog.remove)
    settle(running)
    assert edit_library(path) == (name,)
    click(dialog.open_file)
    settle(running)
    assert "window.ini" in dialog.remark.text()
    assert dialog.path == path


def test_the_papers_experiment_runs_in_one_click_and_gives_the_settings_back(
    window, brief_listening
):
    control = SMALL | {"alpha": 0.7, "period": 0.4}
    calibrate_and_start(window, virtual_rig(6, control=control, latency=8, noise="tones"))
    model, dialog, rig = window.model, window.experiment, window.model.rig
    dialog.seconds.setValue(8)
    click(window.dashboard.controls.experiment)
    window.turn_to(window.welcome)  # Drawing the dashboard as well would only take time.
    settle(window)
    decentralized, leaky, boosted = dialog.curves.values()
    assert decentralized.tripped
    assert "stopped by the guard" in dialog.results.table.text_at(0, 1)
    assert "Stalled" in dialog.results.table.text_at(1, 1)
    assert boosted.final_db < leaky.final_db - 6
    assert (model.rig, model.running) == (rig, True)

    model.stop()
    alpha, period = dialog.parameters.values()
    enter(period.field, "-1")
    assert "period" in dialog.stage.text()
    enter(period.field, "2")
    enter(alpha.field, f"{30 * boosted.auto_alpha:.3g}")
    dialog.seconds.setValue(3)
    click(dialog.again)
    settle(window)
    *kept, timid = dialog.curves.values()
    assert kept == [decentralized, leaky, boosted]
    assert timid.update_times() == pytest.approx([2], abs=0.3)
    assert timid.final_db > boosted.at(np.array(2.5)) + 6
    assert len(dialog.results.rows()[0]) == 1 + 4

    dialog.seconds.setValue(300)
    click(dialog.run)
    until(lambda: dialog.curves)
    dialog.reject()
    settle(window)
    assert model.rig == rig
    assert is_silent(window)

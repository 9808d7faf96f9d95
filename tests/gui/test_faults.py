import numpy as np

from gui.dashboard import node_table
from tests.gui.driving import advance, click, message, settle, true_db


def test_a_lost_device_keeps_the_data_and_reconnects(running):
    plot, model = running.dashboard.overview.rnl, running.model
    before = plot.series[0]
    model.session.link.process.kill()
    advance(running, 1)
    assert "gone away" in message(running)
    assert "fault" in running.top_bar.state.text()
    assert np.array_equal(plot.series[0].y, before.y)
    assert any(event.kind == "fault" for event in plot.marks)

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

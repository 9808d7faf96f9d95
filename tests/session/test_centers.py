"""Who supplies the center points, and that the user's last word on them holds."""

import time

import numpy as np
import pytest

from ancrt.session.remarks import Topic
from ancrt.session.trainer_feed import Following

FOLLOWING = {"center": "following"}


def centers(session):
    session.wait(0.2)
    return session.filters()[1]


def handovers(session):
    return session.status().nodes[0].handovers


@pytest.mark.parametrize("command", ["load_center", "set_center"])
def test_a_following_rig_that_is_given_center_points_guards_them_as_fixed_ones(
    small, tmp_path, command
):
    session = small(control=FOLLOWING)
    session.save_center(tmp_path / "center.npz")
    getattr(session, command)(
        tmp_path / "center.npz" if command == "load_center" else session.filters()[1]
    )
    session.wait(1)
    assert session.true_levels_db()[-1].mean() < -25
    session.change_virtual_rig(noise="band:700-900")
    session.wait(5)
    assert "rearm" in [event.kind for event in session.meters.timeline.events()]


def test_a_rig_whose_trainer_is_down_runs_as_one_with_fixed_center_points(small):
    session = small(control=FOLLOWING, realtime=True, seconds=0)

    def await_following(wanted):
        deadline = time.monotonic() + 60
        while session.link.latest.engine["following"] != wanted:
            assert time.monotonic() < deadline
            time.sleep(0.005)

    await_following(True)
    session._following.trainer._process.kill()
    await_following(False)
    assert Topic.TRAINER_ENDED().text in session.notes
    await_following(True)


def test_center_points_that_are_set_while_frozen_are_played(small):
    session = small(control=FOLLOWING)
    session.freeze()
    half = centers(session) / 2
    session.set_center(half)
    np.testing.assert_array_equal(centers(session), half)


@pytest.mark.parametrize("center", ["following", "pretrained"])
def test_reset_restores_the_center_points_that_control_started_from(small, center):
    session = small(control={"center": center}, seconds=0)
    session.freeze()
    first = centers(session)
    session.set_center(np.full_like(first, 1e-4))
    assert not np.allclose(centers(session), first)
    session.reset()
    np.testing.assert_array_equal(centers(session), first)


def test_a_solution_that_was_on_its_way_does_not_undo_a_reset(small, monkeypatch):
    delayed, hand_in = [], Following.hand_in

    def late(self, *solution):
        delayed.append(lambda: hand_in(self, *solution))

    monkeypatch.setattr(Following, "hand_in", late)
    session = small(control=FOLLOWING, seconds=2)
    session.reset()
    delayed[-1]()
    assert not centers(session).any()


def test_bypass_keeps_the_filters_of_a_following_rig(small):
    session = small(control=FOLLOWING)
    session.bypass()
    kept, count = centers(session), handovers(session)
    session.change_virtual_rig(noise="band:700-900")
    session.wait(3)
    assert handovers(session) == count
    np.testing.assert_array_equal(centers(session), kept)
    session.bypass(False)
    session.wait(3)
    assert session.true_levels_db()[-1].mean() < -15

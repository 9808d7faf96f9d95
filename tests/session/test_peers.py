"""Rigs that share their room with nodes of which they know nothing."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import ancrt
from ancrt.devices.backends.host import Host
from ancrt.realtime.codes import Command, Notice
from ancrt.rig.files.center_file import save_center, saved_peers
from ancrt.session.internal import InternalSession
from ancrt.session.remarks import Topic
from tests.session.conftest import SMALL, virtual_rig

FIXTURES = Path(__file__).parents[1] / "files/fixtures"
NODES = 6


def group(size, center="zero", **virtual):
    control = SMALL | {"peers": NODES - size, "center": center}
    return {"nodes": size, "control": control, "noise": "tones", "latency": 8} | virtual


@cache
def calibration_of(size):
    with InternalSession(virtual_rig(**group(size, noise="off"))) as session:
        return session.calibrate()


@pytest.fixture
def beside_peers(opened):
    def start(size=1, seconds=20, absent=(), **settings):
        session = opened(calibration_of(size), **group(size, **settings))
        session.change_virtual_rig(absent=absent)
        session.start()
        session.wait(seconds)
        return session

    return start


def room_db(session):
    """Return each second's true ANSE over all the nodes in the room."""
    peers = session.link.process.call(Host.peer_levels)[0]
    return np.hstack([session.true_levels_db(), peers]).mean(axis=1)


def cuts(session):
    return session.status().guard_cuts + session.link.process.call(Host.peer_levels)[1]


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize(("noise", "wanted_db"), [("tones", -20), ("machine", -6)])
def test_groups_that_exchange_nothing_quiet_the_room(beside_peers, size, noise, wanted_db):
    session = beside_peers(size, noise=noise)
    levels = room_db(session)
    assert levels[-5:].mean() < wanted_db and levels.max() < 3
    assert session.faults == () and cuts(session) <= 6


def test_the_others_settle_when_a_peer_leaves_and_when_it_returns(beside_peers):
    session = beside_peers()
    session.change_virtual_rig(absent=(2,))
    session.wait(20)
    assert room_db(session)[-3:].mean() < -12
    session.change_virtual_rig(absent=())
    session.wait(25)
    assert room_db(session)[-3:].mean() < -20 and session.faults == ()


def test_a_node_gives_up_a_best_level_that_it_reached_alone(beside_peers):
    session = beside_peers(absent=(2, 3, 4, 5, 6))
    updates = session.link.latest.nodes["boosting"]["center_updates"][0]
    session.change_virtual_rig(absent=())
    session.wait(10)
    assert session.link.latest.nodes["boosting"]["center_updates"][0] > updates + 1


def test_a_reversed_node_names_that_and_its_peers_go_on(beside_peers):
    session = beside_peers(seconds=10)
    session.change_virtual_rig(flipped=(1,))
    session.wait(10)
    assert [(fault.kind, fault.node) for fault in session.faults] == [("polarity", 1)]
    assert session.state == "faulted"
    assert np.count_nonzero(room_db(session) > 3) <= 2
    assert session.link.process.call(Host.peer_levels)[0][-1].mean() < -10


def test_a_healthy_node_goes_on_beside_a_reversed_peer(beside_peers):
    session = beside_peers(seconds=10)
    session.change_virtual_rig(flipped=(2,))
    session.wait(20)
    assert (session.state, session.faults) == ("controlling", ())
    assert room_db(session)[-3:].mean() < -10


def test_trips_that_its_own_paths_do_not_explain_make_a_node_cautious_and_no_fault(beside_peers):
    session = beside_peers(seconds=5)
    for _ in range(4):
        session.link.process.call(_trip)
        session.wait(8)
    assert (session.state, session.faults) == ("controlling", ())
    assert Topic.LOUDER_BESIDE_PEERS().text in session.notes
    assert session.link.latest.nodes["caution"][0] > 4


def test_a_strict_node_gives_up_as_it_cannot_become_cautious(opened):
    settings = group(1)
    settings["control"] |= {"strict": True}
    session = opened(calibration_of(1), **settings)
    session.start()
    session.link.process.call(_trip)
    session.wait(8)
    assert [fault.kind for fault in session.faults] == ["unstable"]


def _trip(host):
    """End the run as the guard does after strikes that would make a lone rig give up."""
    host.engine.send(Command.STOP)
    host.engine._state.set("guard", trip=Notice.LOUDER, account=8.0)


def test_a_node_is_calibrated_while_its_peers_play(beside_peers):
    session = beside_peers(seconds=10)
    session.stop()
    paths, wanted = session.calibrate().secondary, calibration_of(1).secondary
    gains = np.abs(np.fft.rfft(paths, 4000)), np.abs(np.fft.rfft(wanted, 4000))
    assert np.square(gains[0] - gains[1]).sum() < 0.01 * np.square(gains[1]).sum()
    session.start()
    session.wait(15)
    assert room_db(session)[-3:].mean() < -15


def test_a_node_starts_from_what_it_had_boosted_to(beside_peers, tmp_path):
    session, path = beside_peers(), tmp_path / "center.npz"
    session.save_center(path)
    saved = session.filters()[1]
    session.stop()
    session.load_center(path)
    session.start()
    session.wait(3)
    assert saved_peers(path) == 5 and saved.any()
    assert np.linalg.norm(session.filters()[1] - saved) < 0.2 * np.linalg.norm(saved)
    assert room_db(session)[-1] < -15


def test_center_points_of_a_rig_that_was_alone_are_refused(opened, tmp_path):
    save_center(np.ones((1, 8)), SMALL["sample_rate"], tmp_path / "alone.npz")
    with pytest.raises(ancrt.InputError, match="alone, and such filters fight"):
        opened(calibration_of(1), **group(1)).load_center(tmp_path / "alone.npz")


def test_the_forecast_and_a_note_say_what_the_rig_cannot_know(beside_peers):
    session = beside_peers(seconds=1)
    assert Topic.PEERS().text in session.notes
    assert session.forecast.message.endswith("is unknown to it.")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"control": {"center": "pretrained"}}, "fight those of its peers"),
        ({"control": {"center": "following"}}, "fight those of its peers"),
        ({"nodes": [{"error": 1, "speaker": 1}]}, "give it a reference microphone"),
        ({"monitors": [{"input": 3, "virtual": True}]}, "cannot be estimated beside peers"),
    ],
)
def test_what_is_not_safe_beside_peers_is_refused_with_the_reason(change, reason):
    with pytest.raises(ancrt.InputError, match=reason):
        ancrt.revise(ancrt.load_rig(FIXTURES / "rig-1-peers.toml"), **change)


def test_stored_files_keep_their_peers_and_a_rig_with_peers_starts_from_zero():
    control = ancrt.load_rig(FIXTURES / "rig-1-peers.toml").control
    assert (control.peers, control.center) == (5, "zero")
    assert [saved_peers(FIXTURES / f"center-1{end}.npz") for end in ("-peers", "")] == [5, 0]


@pytest.mark.parametrize("size", [1, 2, 3])
def test_simulated_groups_are_stable_on_tones(size):
    result = ancrt.simulate(group_size=size, noise="tones", seconds=20)
    assert result.final_db < -20 and result.anse_db.max() < 0
    assert min(result.alpha) > max(ancrt.simulate(center="zero", noise="tones", seconds=1).alpha)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"group_size": 0}, "a whole number"),
        ({"group_size": 2, "center": "following"}, "fight one another"),
        ({"group_size": 2, "no_reference": True}, "howl"),
    ],
)
def test_simulated_groups_refuse_what_live_ones_do(options, reason):
    with pytest.raises(ancrt.InputError, match=reason):
        ancrt.simulate(seconds=1, **options)

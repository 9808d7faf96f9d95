from dataclasses import replace

import numpy as np

from ancrt.devices.virtual.room import window_room
from ancrt.rig.presets import with_virtual_monitors
from ancrt.rig.rig import Rig
from ancrt.session.jobs.wiring import survey
from ancrt.session.wiring import rewired
from tests.calibration.rooms import Room


def rewire(room, order):
    """The microphones are plugged in in another order. Inputs are 1, and then 4 to 6."""
    room.microphones = lambda heard: heard[order]
    return survey(room, room.rig())


def channels(wiring):
    return [(node.speaker, node.error, node.reference) for node in wiring.nodes]


def test_each_output_finds_its_microphone_whatever_the_gains():
    room = Room(noise=[100, 1500], leak=0.3)
    room.microphones = lambda heard: heard[[2, 3, 0, 1]] * [[0.2], [3], [1], [1]]
    wiring = survey(room, room.rig())
    assert (channels(wiring), wiring.notes) == ([(1, 6, 5), (2, 1, 5), (3, 4, 5)], ())
    assert all(3 < node.lead_ms < 7 for node in wiring.nodes)
    assert [node.error for node in rewired(room.rig(), wiring, True).nodes] == [6, 1, 4]


def test_a_silent_output_is_left_out_and_its_microphone_becomes_a_monitor():
    room = Room(noise=[100, 1500])
    room.secondary = room.secondary * [[1], [1], [0]]
    wiring = rewire(room, np.arange(4))
    assert (channels(wiring), wiring.monitors) == ([(1, 4, 1), (2, 5, 1)], (6,))
    assert "output 3" in wiring.notes[0]


def test_without_noise_the_reference_is_called_a_guess():
    wiring = rewire(Room(), [1, 0, 2, 3])
    assert channels(wiring) == [(1, 1, 4), (2, 5, 4), (3, 6, 4)]
    assert "guess" in wiring.notes[0]


def test_with_the_amplifiers_off_nothing_is_proposed():
    room = Room(noise=[100, 1500])
    room.secondary = 0 * room.secondary
    assert rewire(room, np.arange(4)).nodes == ()


def test_with_no_input_to_spare_the_nodes_get_no_reference():
    room = Room(noise=[100, 1500])
    room.microphones = lambda heard: heard * [[0], [1], [1], [1]]
    wiring = survey(room, room.rig())
    assert channels(wiring) == [(1, 4, None), (2, 5, None), (3, 6, None)]
    assert "only tones" in wiring.notes[0]


def test_a_microphone_at_the_ears_is_no_reference_and_the_virtual_monitors_move_to_it():
    paths = window_room(2).secondary
    room = Room(np.vstack([paths, 0.5 * np.roll(paths[:1], 12, axis=-1)]), noise=(120, 240))
    room.microphones = lambda heard: heard[[0, 3, 2, 1]]
    wiring = survey(room, room.rig(), ear_count=1)
    assert (channels(wiring), wiring.ears) == ([(1, 100, 1), (2, 4, 1)], (3,))
    seat = with_virtual_monitors(Rig.default(nodes=2), [100, 100])
    rig = rewired(seat, wiring, with_monitors=False)
    assert ([one.input for one in rig.monitors], rig.weights) == ([3, 3], (0, 0, 1, 1))

    pair = rewired(with_virtual_monitors(seat, [5, 6]), replace(wiring, ears=(3, 5)), False)
    assert [one.input for one in pair.monitors] == [3, 5]
    unplugged = rewired(seat, replace(wiring, ears=()), with_monitors=False)
    assert [one.input for one in unplugged.monitors] == [2, 2]

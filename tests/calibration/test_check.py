"""The probe at Start."""

from dataclasses import replace

import numpy as np
import pytest

from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.calibration_file import calibration_from_paths
from calibration.dsp.paths import stretched
from tests.calibration.rooms import Room, reverberant

SECOND = np.array([0, 1, 0])
ROOMS = {
    "dry": (window_room(3).secondary, 16000),
    "reverberant": (reverberant(0, (3, 3), 1.0, rate=4000), 4000),
    "slow": (reverberant(0, (3, 3), 0.4, rate=1000), 1000),
    "fast": (window_room(3, sample_rate=48000).secondary, 48000),
}


def calibrated(name):
    paths, rate = ROOMS[name]
    calibration = replace(calibration_from_paths(paths, rate, 32), device="room")
    return Room(paths, [150, 400], rate=rate), calibration


def faults(check):
    return [(fault.kind, fault.node) for fault in check.faults]


@pytest.mark.parametrize("name", ROOMS)
def test_an_unchanged_room_passes_quickly_and_quietly(name):
    room, calibration = calibrated(name)
    noise = room.take(2).errors.std()
    check = room.probe(calibration)
    assert (check.faults, check.notes, check.calibration) == ((), (), calibration)
    assert room.seconds - 2 < (4 if name == "slow" else 1.5)
    assert 20 * np.log10(room.loudest / noise) < 3


@pytest.mark.parametrize("name", ["dry", "reverberant"])
@pytest.mark.parametrize(
    "gains", [2, 10, 0.5, (1 - 0.5 * SECOND)[:, None], (1 + SECOND)[:, None, None]]
)
def test_a_knob_that_is_turned_up_or_a_little_down_is_corrected(name, gains):
    room, calibration = calibrated(name)
    room.secondary, room.latency = room.secondary * gains, 48
    check = room.probe(calibration)
    assert (check.faults, check.calibration.delay) == ((), 48)
    assert len(check.notes) == 1
    assert room.misalignment_db(check.calibration) < -20


def test_warmer_air_is_corrected():
    room, calibration = calibrated("reverberant")
    room.secondary = stretched(room.secondary, -0.014)
    check = room.probe(calibration)
    assert check.faults == ()
    assert "8 °C warmer" in check.notes[0].text
    assert (
        room.misalignment_db(check.calibration, (100, 500))
        < -10
        < room.misalignment_db(calibration, (100, 500))
    )


@pytest.mark.parametrize("name", ROOMS)
@pytest.mark.parametrize(
    ("gains", "kind"),
    [
        ((1 - 2 * SECOND)[:, None], "polarity"),
        ((1 - 2 * SECOND)[:, None, None], "polarity"),
        ((1 - SECOND)[:, None], "dead-loudspeaker"),
        ((1 - SECOND)[:, None, None], "dead-microphone"),
        ((1 - 0.72 * SECOND)[:, None], "path-changed"),
    ],
)
def test_a_broken_channel_is_named(name, gains, kind):
    room, calibration = calibrated(name)
    room.secondary = room.secondary * gains
    assert faults(room.probe(calibration)) == [(kind, 2)]


@pytest.mark.parametrize("name", ROOMS)
@pytest.mark.parametrize("change", [np.negative, lambda s: s[[1, 0, 2]], lambda s: s[:, [1, 0, 2]]])
def test_a_reversed_rig_and_swapped_channels_are_refused(name, change):
    room, calibration = calibrated(name)
    room.secondary = change(room.secondary)
    assert room.probe(calibration).faults


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_another_room_of_the_same_shape_is_refused(seed):
    room, calibration = calibrated("dry")
    room.secondary = window_room(3, seed=seed).secondary
    assert faults(room.probe(calibration)) == [("path-changed", None)]


def test_a_model_that_is_too_short_is_no_fault():
    room, calibration = calibrated("reverberant")
    assert room.probe(replace(calibration, secondary=calibration.secondary[..., :128])).faults == ()


@pytest.mark.parametrize("units", [1e-4, -300])
def test_imported_paths_get_their_scale_and_delay(units):
    room, _ = calibrated("dry")
    check = room.probe(calibration_from_paths(units * room.secondary, 16000))
    assert check.faults == ()
    assert room.misalignment_db(check.calibration) < -25


def test_imported_paths_with_the_amplifier_off_are_refused():
    room, _ = calibrated("dry")
    imported = calibration_from_paths(room.secondary, 16000)
    room.secondary = 0 * room.secondary
    check = room.probe(imported)
    assert (faults(check), check.calibration) == ([("inconclusive", None)], imported)

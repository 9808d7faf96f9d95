import numpy as np
import pytest
from scipy import signal

from ancrt.devices.virtual.reverberation import Carrier
from ancrt.devices.virtual.room import window_room
from ancrt.devices.virtual.scenes import DIRECTIONS_DEGREES, SOURCES, Outdoors
from calibration.dsp.paths import SPEED_OF_SOUND, fit_length

RATE = 16000


@pytest.mark.parametrize("seconds", [0.2, 1.0])
def test_the_room_decays_by_60_db_in_its_reverberation_time(seconds):
    room = window_room(2, monitors=1, reverberation=seconds)
    for path in (room.secondary[0, 1], room.secondary[2, 0], room.primary[2, 0]):
        left = np.cumsum(path[::-1].astype(float) ** 2)[::-1]
        early, late = left[round(0.25 * seconds * RATE)], left[round(0.75 * seconds * RATE)]
        assert 10 * np.log10(early / late) == pytest.approx(30, abs=3)


@pytest.mark.parametrize("reverberation", [0, 0.3])
def test_monitors_change_no_other_path(reverberation):
    alone, watched = (window_room(3, monitors=n, reverberation=reverberation) for n in (0, 2))
    assert (watched.nodes, watched.microphones) == (3, 5)
    for before, after in ((alone.primary, watched.primary), (alone.secondary, watched.secondary)):
        np.testing.assert_allclose(after[:3], fit_length(before, after.shape[-1]), atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_silence_at_the_errors_is_a_smaller_gain_at_the_listeners(seed):
    room = window_room(seed=seed, monitors=4, reverberation=0.2)
    primary, secondary = (
        np.fft.rfft(paths, RATE)[..., 150:750].transpose(2, 0, 1)
        for paths in (room.primary, room.secondary)
    )
    left = primary - secondary @ np.linalg.solve(secondary[:, :6], primary[:, :6])
    gain_db = 20 * np.log10(np.linalg.norm(left[:, 6:]) / np.linalg.norm(primary[:, 6:]))
    assert -30 < gain_db < -8


@pytest.mark.parametrize("taps", [300, 1500, 9000])
def test_long_paths_convolve_exactly_in_blocks_of_any_size(taps):
    random = np.random.default_rng(0)
    paths, emitted = random.normal(size=(3, 2, taps)) / taps**0.5, random.normal(size=(2, 12000))
    carrier = Carrier(paths, delay=5)
    parts = np.split(emitted, np.unique(random.integers(1, 12000, 30)), axis=1)
    heard = np.hstack([carrier.carry(part) for part in parts])
    true = signal.fftconvolve(paths, emitted[None], axes=-1).sum(axis=1)
    np.testing.assert_allclose(heard[:, 5:], true[:, :11995], atol=1e-4)


def directions(scene, seconds):
    """For each second and each source, its level and the angle from which two places hear it."""
    rate, hertz, spacing = 4000, np.array([200, 300, 400]), 0.2
    outdoors = Outdoors(scene, np.array([(-spacing / 2, 0, 0), (spacing / 2, 0, 0)]), rate)
    second = np.sin(2 * np.pi * np.outer(hertz, np.arange(rate)) / rate).astype(np.float32)
    tones = np.array([np.fft.rfft(outdoors.carry(second))[:, hertz] for _ in range(seconds)])
    lead = np.angle(tones[:, 1] * tones[:, 0].conj()) / (2 * np.pi * hertz)
    degrees = np.degrees(np.arcsin((lead * SPEED_OF_SOUND / spacing).clip(-1, 1)))
    return np.abs(tones[:, 0]) * 2 / rate, degrees


def test_sources_take_turns_from_their_directions():
    levels, degrees = directions("places", 36)
    for turn, second in enumerate((5, 15, 25, 35)):
        source = turn % SOURCES
        np.testing.assert_allclose(levels[second], np.eye(SOURCES)[source], atol=0.03)
        assert degrees[second, source] == pytest.approx(DIRECTIONS_DEGREES[source], abs=1)


def test_two_sources_share_the_level():
    levels, degrees = directions("two", 2)
    np.testing.assert_allclose(levels[1], [0.71, 0.71, 0], atol=0.02)
    np.testing.assert_allclose(degrees[1, :2], DIRECTIONS_DEGREES[:2], atol=1)


def test_a_roaming_source_is_slow_and_traffic_is_fast():
    roaming, traffic = (directions(scene, 45)[1][:, 0] for scene in ("roaming", "traffic"))
    assert np.ptp(roaming) > 65
    assert np.abs(np.diff(roaming)).max() < 4.1
    assert np.sort(np.diff(traffic))[-5] > 30

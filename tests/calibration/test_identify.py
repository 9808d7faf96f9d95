"""Calibration as a whole, in rooms that run without an engine."""

import numpy as np
import pytest

from ancrt.cli.reports import calibration_report
from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.calibration_file import load_calibration, save_calibration
from ancrt.session.jobs import prober
from calibration.dsp.probe import CREST, white_noise
from calibration.measure.levels import check_levels
from tests.calibration.rooms import RATE, Room, reverberant

ROUTING = np.array([(1, 4 + k, 1 + k) for k in range(3)])
TONES = (300, 400, 500, 600, 700)


def named(calibration):
    return [(finding.kind, finding.node) for finding in calibration.findings]


def stated_db(calibration):
    error = calibration.uncertainty.mean(axis=1).sum()
    return 10 * np.log10(error / np.sum(calibration.secondary**2))


def one_node(**conditions):
    return Room(Room(rate=4000).secondary[:1, :1], rate=4000, **conditions)


def test_the_probe_is_ramped_and_bounded():
    samples = white_noise(1, 2.5, RATE, 0.05, np.random.default_rng(0))[0]
    assert np.abs(samples).max() <= np.float32(0.05 * CREST)
    assert np.abs(samples[:80]).max() < 0.002
    assert samples[2000:30000].std() == pytest.approx(0.05, rel=0.03)


@pytest.mark.parametrize("latency", [0, 777, 1500])
def test_a_dry_rig_is_found_behind_any_delay_and_quickly(latency):
    room = Room(latency=latency, leak=0.3)
    result = room.calibrate()
    assert room.misalignment_db(result) < -50
    assert (result.findings, result.secondary.shape[-1]) == ((), 256)
    assert result.leakage.any(axis=-1).all()
    assert np.diagonal(result.fit_db).max() < -40
    assert np.diagonal(result.snr_db).min() > 45
    assert np.diagonal(result.coherence)[20:200].mean() > 0.95
    assert room.seconds < 13


@pytest.mark.parametrize(("seconds", "rate"), [(0.15, 16000), (0.4, 4000), (1.0, 4000)])
def test_the_model_is_as_long_as_the_decay(seconds, rate):
    room = Room(reverberant(0, (2, 2), seconds, rate=rate), rate=rate)
    result = room.calibrate()
    assert result.findings == ()
    assert result.secondary.shape[-1] / rate == pytest.approx(seconds * 50 / 60, rel=0.25)
    assert room.misalignment_db(result) < -45
    assert stated_db(result) == pytest.approx(room.misalignment_db(result), abs=2)


@pytest.mark.parametrize("noise", ["off", (55, 60, 120), [30, 150]])
@pytest.mark.parametrize("seed", range(3))
def test_a_subwoofer_gets_no_false_diagnosis(seed, noise):
    room = Room(reverberant(seed, hertz=(30, 120), rate=2000), noise, seed=seed, rate=2000)
    result = room.calibrate()
    assert {kind for kind, _ in named(result)} <= {"noise"}
    assert room.misalignment_db(result, (40, 125)) < -25
    assert room.probe(result).calibration is result


@pytest.mark.parametrize("noise", [TONES, [200, 600]])
def test_it_works_with_the_noise_on_and_says_so_once(noise):
    room = Room(window_room(2).secondary, noise)
    result = room.calibrate()
    assert room.misalignment_db(result) < -40
    assert named(result) == [("noise", None)]
    assert not result.leakage.any()
    assert stated_db(result) == pytest.approx(room.misalignment_db(result), abs=8)


def test_with_noise_and_leakage_it_measures_on_until_the_user_cuts_it_short():
    patient, hasty = (one_node(noise=[200, 600], leak=0.3) for _ in range(2))
    hasty.finish_early = True
    refined, rough = patient.calibrate(), hasty.calibrate()
    assert rough.usable
    assert refined.leakage.any()
    assert hasty.seconds < 6 < patient.seconds < prober.SOUND_BUDGET_SECONDS + 4
    assert patient.misalignment_db(refined, (200, 600)) < -27
    assert hasty.misalignment_db(rough, (200, 600)) > -27
    assert any("s more" in stage for stage in patient.stages)


def test_an_unplugged_loudspeaker_is_named_with_the_noise_on():
    room = Room(noise=[200, 600], rate=4000)
    room.secondary = room.secondary * [[1], [0], [1]]
    assert ("unplugged", 2) in named(room.calibrate())


def test_a_distorting_loudspeaker_is_turned_down():
    room = one_node()
    room.loudspeaker = lambda drive: drive.clip(-0.07, 0.07)
    result = room.calibrate()
    assert named(result) == [("distortion", 1)]
    assert room.misalignment_db(result) < -40


def jump_in(heard, sample):
    return np.hstack([heard[:, :sample], heard[:, sample - 32 : -32]])


@pytest.mark.parametrize("share", [0.15, 0.5, 0.8])
def test_a_burst_in_which_the_round_trip_jumps_is_measured_again(share):
    room = one_node()

    def jump_once(heard):
        if len(room.stages) != 2:
            return heard
        room.latency += 32
        return jump_in(heard, int(share * heard.shape[1]))

    room.microphones = jump_once
    result = room.calibrate()
    assert result.findings == ()
    assert room.misalignment_db(result) < -50


def test_a_jump_between_two_loudspeakers_is_named_and_allowed_for():
    room = Room(leak=0.3)
    room.before_take = lambda: setattr(room, "latency", 96 if room.seconds > 6 else 32)
    result = room.calibrate()
    assert named(result) == [("jump", 1), ("jump", 2)]
    assert room.misalignment_db(result) < -50


def test_a_round_trip_that_keeps_jumping_is_named_as_such():
    room = one_node()

    def jump_midway(heard):
        middle, late = heard.shape[1] // 2, np.roll(heard, 16 * 3 ** len(room.stages) % 500, 1)
        return np.hstack([heard[:, :middle], late[:, middle:]])

    room.microphones = jump_midway
    result = room.calibrate()
    assert named(result) == [("dropout", 1)]
    assert "round trip jumped" in result.findings[0].message
    assert not result.usable


def test_monitors_get_paths_of_their_own_in_the_file_and_the_report(tmp_path):
    room = Room(reverberant(0, (3, 2), 0.02))
    save_calibration(room.calibrate(), tmp_path / "paths.npz")
    result = load_calibration(tmp_path / "paths.npz")
    rows = [calibration_report(result, every).renderables[0].row_count for every in (False, True)]
    assert rows == [3, 6]
    assert (result.secondary.shape[:2], result.fit_db.shape) == ((2, 2), (3, 2))
    assert (result.monitor_inputs.tolist(), result.monitor_snr_db.shape) == ([100], (1, 2))
    start = result.delay - room.latency
    true = room.secondary[2:, :, start : start + 256]
    np.testing.assert_allclose(result.monitor_paths[..., :256], true, atol=1e-3)


def kinds(microphones):
    findings = check_levels(microphones, ROUTING, np.abs(microphones).max(axis=1)).findings
    return [(finding.kind, finding.node) for finding in findings], findings


def test_levels_name_silence_clipping_and_duplicates():
    hiss = 0.01 * np.random.default_rng(0).standard_normal((4, 8000))
    assert kinds(hiss)[0] == []
    found, findings = kinds(0 * hiss)
    assert found == [("silence", None)]
    assert "macOS" in findings[0].message
    assert kinds(hiss * [[1], [0], [1], [1]])[0] == [("silence", 2)]
    assert kinds((hiss * [[1], [1], [50], [1]]).clip(-1, 1))[0] == [("clipping", 3)]
    assert kinds(hiss * [[1], [1], [1], [17]])[0] == [("headroom", 1)]
    assert kinds(hiss[[0, 1, 0, 3]])[0] == [("duplicate", 3)]

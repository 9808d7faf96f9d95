"""Rigs and files of other shapes: monitors, recorded pairs, recordings and held-out training."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import ancrt
from ancrt.devices.virtual.room import window_room
from ancrt.simulation.api import make_scenario
from ancrt.simulation.bound import wiener_bound
from ancrt.simulation.cost import cost_of_run, warning
from ancrt.simulation.scenario import Controller
from calibration.dsp.paths import propagate
from calibration.dsp.spectra import decibels, power

RATE = 4000
ROOM = window_room(2, sample_rate=RATE)
SMALL = {"sample_rate": RATE, "taps": 64}


def band(low, high, seconds, seed=0):
    shape = signal.butter(6, (low, high), "band", fs=RATE, output="sos")
    white = np.random.default_rng(seed).standard_normal(round(seconds * RATE))
    return 0.1 * signal.sosfilt(shape, white)


@pytest.fixture(scope="module")
def watched():
    """Two nodes, and two monitors that cannot be quiet when the errors are."""
    room = window_room(4, sample_rate=RATE, pitch_m=0.4)
    return {"primary": room.primary, "secondary": room.secondary[:, :2], "noise": "band:200-600"}


def test_centralized_control_and_the_bound_count_every_microphone(watched):
    options = {**watched, "seconds": 20, "sample_rate": RATE}
    bound = wiener_bound(make_scenario(**options)[0], 64)
    central, own = (
        ancrt.simulate(name, taps=64, **options) for name in ("centralized", "sb-wcfxlms")
    )
    assert central.node_db.shape == central.monitor_db.shape == (20, 2)
    assert central.final_db == pytest.approx(bound.anse_db, abs=1.5)
    np.testing.assert_allclose(central.final_monitor_db, bound.monitor_db, atol=1.5)
    assert own.final_db < central.final_db - 5
    assert own.final_monitor_db.mean() > central.final_monitor_db.mean() + 1


@pytest.mark.parametrize("center", ["pretrained", "following"])
def test_a_weight_makes_monitors_count_in_the_center_point(watched, center):
    options = {**watched, **SMALL, "center": center, "seconds": 5, "mu": 1e-9}
    alone, counted = (ancrt.simulate(monitor_weight=weight, **options) for weight in (0, 1))
    assert counted.final_monitor_db.mean() < alone.final_monitor_db.mean() - 1


def test_a_recorded_pair_gives_what_its_primary_paths_would_even_when_looped():
    reference = band(200, 600, 7)[None]
    options = {"secondary": ROOM.secondary, "noise": reference[:, 500:], **SMALL}
    true = ancrt.simulate(primary=ROOM.primary, seconds=6, **options)
    disturbance = propagate(ROOM.primary, reference)[:, 500:]
    paired = ancrt.simulate(disturbance=disturbance, seconds=6, **options)
    np.testing.assert_allclose(paired.anse_db[1:], true.anse_db[1:], atol=1)
    looped = ancrt.simulate(disturbance=disturbance, seconds=20, **options)
    assert looped.anse_db[1:].max() < -33
    with pytest.raises(ancrt.InputError, match="1 channel"):
        ancrt.simulate(disturbance=disturbance[:1], **options)
    with pytest.raises(ancrt.InputError, match="no --primary"):
        ancrt.simulate(disturbance=disturbance, primary=ROOM.primary, **options)


def test_training_hears_no_scored_second_or_says_that_it_did():
    noise = np.r_[band(150, 250, 5), band(700, 900, 5)]
    options = {"primary": ROOM.primary, "secondary": ROOM.secondary, "mu": 1e-9, **SMALL}
    unheard = ancrt.simulate(noise=noise, seconds=5, **options)
    heard = ancrt.simulate(noise=noise[:-1], seconds=5, **options)
    assert heard.final_db < -20 < -10 < unheard.final_db
    assert ["scored" in " ".join(one.notes) for one in (unheard, heard)] == [False, True]


@pytest.mark.parametrize("center", ["pretrained", "following"])
def test_a_recording_holds_before_and_after_and_can_be_simulated_again(watched, tmp_path, center):
    options, take = {**watched, **SMALL, "center": center, "seconds": 3}, tmp_path / "take.wav"
    result = ancrt.simulate(record=take, **options)
    assert np.array_equal(result.anse_db, ancrt.simulate(**options).anse_db)
    sound = soundfile.read(take)[0].T
    assert sound.shape == (1 + 2 + 2 + 2, pytest.approx(8 * RATE, abs=200))
    change_db = decibels(power(sound[:, -RATE:]) / power(sound[:, : 4 * RATE]).clip(1e-30))
    wanted = np.r_[result.node_db[-1], result.monitor_db[-1]]
    np.testing.assert_allclose(change_db[[1, 2, 5, 6]], wanted, atol=1)
    assert np.abs(sound).max() < 1
    assert "Control started" in (tmp_path / "take-events.csv").read_text()
    again = make_scenario(secondary=watched["secondary"], recording=take, sample_rate=RATE)[0]
    found, true = (
        np.fft.rfft(paths[:2], RATE)[..., 250:550]
        for paths in (again.room.primary, watched["primary"])
    )
    assert np.linalg.norm(found - true) < 0.05 * np.linalg.norm(true)


@pytest.mark.parametrize(
    ("nodes", "taps", "seconds", "is_large"),
    [(6, 512, 600, False), (64, 4096, 1, True), (6, 512, 86400, True)],
)
def test_only_a_large_simulation_is_warned_of(nodes, taps, seconds, is_large):
    paths = {"primary": np.ones((nodes, 1, 384)), "secondary": np.ones((nodes, nodes, 240))}
    scenario = make_scenario(seconds=seconds, **paths)[0]
    assert bool(warning([cost_of_run(scenario, Controller(taps=taps))])) == is_large

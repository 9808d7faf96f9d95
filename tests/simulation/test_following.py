"""The trainer and the nodes together, on the simulated clock."""

import json

import numpy as np
import pytest
from scipy import signal
from typer.testing import CliRunner

import ancrt
from ancrt.cli.main import app
from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.center_file import save_center

RATE = 4000
SMALL = {"nodes": 3, "sample_rate": RATE, "taps": 64}
TWO_SOURCES = {**SMALL, "sources": 2, "separate_references": True, "noise": "band:150-600"}


def band(seed, low, high, seconds):
    shape = signal.butter(4, (low, high), "band", fs=RATE, output="sos")
    sound = signal.sosfilt(shape, np.random.default_rng(seed).standard_normal(seconds * RATE))
    return 0.03 * sound / sound.std()


@pytest.mark.parametrize("seed", range(2))
def test_a_noise_that_starts_late_and_changes_is_followed_better_than_by_centralized(seed):
    noise = np.hstack([1e-3 * band(seed, 100, 250, 2), band(seed, 100, 250, 3)])
    noise = np.hstack([noise, band(seed, 400, 700, 4)])
    following = ancrt.simulate(noise=noise, seconds=9, center="following", **SMALL)
    centralized = ancrt.simulate("centralized", noise=noise, seconds=9, **SMALL)
    assert following.anse_db.max() < 1 and following.anse_db[[4, 8]].max() < -28
    assert (following.anse_db[3:] < centralized.anse_db[3:]).all()


@pytest.mark.parametrize("seed", range(2))
def test_a_passing_motor_in_a_ringing_room_is_followed_better_than_at_any_centralized_mu(seed):
    time = np.arange(12 * RATE) / RATE
    passing = time % 6 - 3
    turns = np.cumsum(55 * (1 - 0.05 * np.tanh(2 * passing))) / RATE
    tones = sum(0.02 * np.sin(2 * np.pi * order * turns) for order in range(3, 12))
    noise = (tones + band(seed, 150, 700, 12)) / (1 + passing**2)
    room = window_room(4, 1, RATE, seed, reverberation=0.3)
    settings = {"primary": room.primary, "secondary": room.secondary, "noise": noise}
    settings |= {"sample_rate": RATE, "taps": 128, "seconds": 12}

    automatic = ancrt.simulate("centralized", **settings)
    mus = np.mean(automatic.mu) * 2.0 ** np.arange(-4, 1)
    fixed = [ancrt.simulate("centralized", mu=mu, strict=True, **settings) for mu in mus]
    assert 0 < np.argmin([one.final_db for one in fixed]) < len(mus) - 1
    following = ancrt.simulate(center="following", **settings)
    assert following.final_db < min(one.final_db for one in (automatic, *fixed)) - 1


def test_two_sources_need_all_references():
    own, every = (
        ancrt.simulate(seconds=3, center="following", references=which, **TWO_SOURCES).final_db
        for which in ("own", "all")
    )
    assert every < -20 and every < own - 10


def test_a_run_repeats_exactly_and_nodes_still_boost_themselves():
    first, second = (
        ancrt.simulate(seconds=4, center="following", period=0.25, **SMALL) for _ in range(2)
    )
    assert np.array_equal(first.node_db, second.node_db)
    assert first.handovers > 3 and min(first.center_updates) > 0


def test_nodes_that_would_diverge_are_brought_back_by_the_trainer():
    settings = {"seconds": 10, "alpha": 0.0, "noise": "tones:300,400,500,600,700", "taps": 128}
    settings["sample_rate"] = RATE
    assert ancrt.simulate("decentralized", **settings).diverged
    assert ancrt.simulate(center="following", **settings).anse_db[2:].max() < -25


def test_a_noise_that_comes_too_early_to_cancel_is_not_made_louder():
    result = ancrt.simulate(
        seconds=5, center="following", latency=200, noise="band:100-1500", **SMALL
    )
    assert result.anse_db.max() < 0.2


@pytest.mark.parametrize("settings", [{"strict": True}, {"algorithm": "leaky"}])
def test_the_trainer_stays_out_of_what_takes_no_center_point(settings):
    asked, plain = (
        ancrt.simulate(seconds=2, center=center, **settings, **SMALL)
        for center in ("following", "zero")
    )
    assert asked.handovers == 0 and np.array_equal(asked.node_db, plain.node_db)


def test_a_saved_center_on_several_references_needs_them_allowed(tmp_path):
    save_center(np.full((3, 3, 8), 1e-3), RATE, tmp_path / "c.npz")
    settings = {"seconds": 1, "center": tmp_path / "c.npz", **TWO_SOURCES}
    with pytest.raises(ancrt.InputError, match="references"):
        ancrt.simulate(**settings)
    assert ancrt.simulate(references="all", **settings).final_db < 0


def test_the_command_takes_both_options():
    options = "--nodes 3 --sources 2 --separate-references --sample-rate 4000 --taps 64 --json"
    words = f"simulate --center Following --references all --seconds 3 {options}".split()
    found = json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)
    assert found["handovers"] > 0 and found["final_db"] < -18

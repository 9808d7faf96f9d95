"""Libraries that are built from recordings, used as center points, and edited."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import ancrt
from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.calibration_file import calibration_from_paths
from ancrt.rig.files.center_file import load_library
from ancrt.simulation.api import MIXED_RIG, make_scenario
from calibration.filters.stability import MOST_LOOP_GAIN, PATH_CHANGE

RATE, BANDS = 4000, ((100, 250), (450, 700))
SMALL = {"nodes": 2, "sample_rate": RATE, "taps": 64}
LINE = f"--nodes 2 --sample-rate {RATE} --taps 64 --seconds 2"


def turns(seed, order, seconds):
    """Return the two noises of `BANDS`, which take turns in this order."""
    white = np.random.default_rng(seed).standard_normal((len(order), seconds * RATE))
    shapes = [signal.butter(4, BANDS[one], "band", fs=RATE, output="sos") for one in order]
    return 0.1 * np.hstack(list(map(signal.sosfilt, shapes, white)))


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "library.npz"
    ancrt.simulate(noise=turns(0, (0, 1, 0), 5), seconds=15, save_library=path, **SMALL)
    return path


def test_the_nodes_follow_other_samples_of_the_noises_in_a_library(library):
    options = {"noise": turns(1, (1, 0, 1, 0), 2), "seconds": 8, **SMALL}
    picking, zero = (ancrt.simulate(center=center, **options) for center in (library, "zero"))
    assert len(load_library(library).names) == 2
    assert picking.anse_db[1::2].max() < -20 and picking.anse_db.max() < 0
    assert picking.anse_db.mean() < zero.anse_db.mean() - 5
    assert min(picking.library_picks) >= 4 and zero.library_picks == (0, 0)


@pytest.mark.usefixtures("without_drawing")
def test_compare_saves_a_library_and_takes_one(command):
    line = f"compare {LINE} --algorithms sb-wcfxlms,leaky --noise tones:300 --json"
    assert "Noise 1, near" in command(line, "--seconds", 5, "--save-library", "hum.npz").err
    picking, leaky = command(line, "--center", "hum.npz", "--taps", "auto").json["results"]
    assert (picking["library_picks"], leaky["library_picks"]) == ([1, 1], [0, 0])
    assert picking["taps"] == leaky["taps"] == 64


def test_a_library_for_a_calibrated_rig_keeps_the_loop_through_its_reference_stable(
    record, tmp_path
):
    take = record(seconds=6)
    calibration = calibration_from_paths(take.room.secondary, RATE, take.delay)
    calibration = replace(calibration, routing=np.array([[1, 2, 1], [1, 3, 2]]))

    def loop_gain(leakage):
        """The gain that a leakage of 10 would have, where the model misses a share of it."""
        rig = replace(calibration, leakage=leakage * np.eye(1, calibration.secondary.shape[-1]))
        options = {"recording": take.path, "secondary": rig, "seconds": 5, **SMALL}
        ancrt.simulate(save_library=tmp_path / "rig.npz", **options)
        gains = np.abs(np.fft.rfft(load_library(tmp_path / "rig.npz").centers[0], 1024))
        return 10 * PATH_CHANGE * np.linalg.norm(gains, axis=0).max()

    assert loop_gain(np.full((1, 2, 1), 10)) < MOST_LOOP_GAIN < loop_gain(np.zeros((1, 2, 1)))


def test_a_rig_with_both_kinds_of_node_is_simulated_but_gets_no_library(record, tmp_path):
    take = record(references=2)
    calibration = calibration_from_paths(take.room.secondary, RATE, take.delay)
    rig = replace(calibration, routing=np.array([[0, 2, 1], [1, 3, 2]]))
    options = {"recording": take.path, "secondary": rig, "sample_rate": RATE, "seconds": 2}
    scenario, notes = make_scenario(**options)
    # A recording has the microphones first, and then the references that were worked out.
    assert np.array_equal(scenario.noise[:, -100:], take.noise[::-1, -100:])
    assert MIXED_RIG in notes
    with pytest.raises(ancrt.InputError, match="only some nodes have a reference"):
        ancrt.simulate(save_library=tmp_path / "mixed.npz", **options)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--nodes 3", "for 2 nodes, and this rig has 3"),
        ("--no-reference", "node 1 had a reference microphone"),
        ("--secondary moved.npy", "was made with other paths"),
        ("--save-library library.npz", "is an input of this command"),
        ("--save-library new.npz --record new.npz", "both name"),
        ("--save-library new.npz", "nothing to save as a library"),
    ],
)
def test_a_library_that_cannot_be_used_or_made_is_refused(command, library, more, words):
    shutil.copy(library, ".")
    paths = window_room(2, sample_rate=RATE).secondary
    np.save("moved.npy", paths + np.roll(paths, 9, axis=-1) - np.roll(paths, 17, axis=-1))
    done = command(f"simulate {LINE} --center library.npz {more}")
    assert done.status == 2 and words in done.err
    assert Path("library.npz").read_bytes() == library.read_bytes()
    assert not Path("new.npz").exists()


def test_the_command_lists_names_and_removes_entries(command, library):
    shutil.copy(library, ".")
    assert [line.split()[0] for line in command("library library.npz").out.splitlines()] == [
        "1",
        "2",
    ]
    for mistake in ("--rename pump", "--remove 3", "--remove 1 --remove 2"):
        assert command(f"library library.npz {mistake}").status == 2
    assert Path("library.npz").read_bytes() == library.read_bytes()
    done = command("library library.npz --remove 1 --rename", "2=[bold]Heat pump")
    assert done.out.split() == ["1", "[bold]Heat", "pump"]
    assert command("library library.npz --json").json == {"entries": ["[bold]Heat pump"]}
    assert np.array_equal(load_library("library.npz").centers, load_library(library).centers[1:])

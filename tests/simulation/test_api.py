import inspect
from dataclasses import asdict, replace

import numpy as np
import pytest

import ancrt
from ancrt.cli.options import ControlOptions, ScenarioOptions
from ancrt.devices.virtual.room import window_room
from ancrt.rig.files.calibration_file import calibration_from_paths, save_calibration
from ancrt.simulation.api import make_scenario
from calibration.dsp.paths import fit_length

SMALL = {"seconds": 2, "sample_rate": 4000, "taps": 64}


def test_the_keywords_and_defaults_are_those_of_the_command():
    def defaults(function):
        return {name: p.default for name, p in inspect.signature(function).parameters.items()}

    assert defaults(make_scenario) == asdict(ScenarioOptions()) | {"replay": False}
    control = asdict(ControlOptions())
    assert defaults(ancrt.simulate).items() >= (control | {"taps": int(control["taps"])}).items()


def test_files_and_arrays_give_the_same_result(tmp_path):
    room = window_room(3, sample_rate=4000)
    noise = np.random.default_rng(0).standard_normal(9000)
    arrays = {"primary": room.primary[:, 0], "secondary": room.secondary, "noise": noise}
    for name, values in arrays.items():
        np.save(tmp_path / name, values)
    read = ancrt.simulate(**{name: tmp_path / f"{name}.npy" for name in arrays}, **SMALL)
    given = ancrt.simulate(**arrays, **SMALL)
    assert np.array_equal(read.anse_db, given.anse_db)
    assert given.final_db < -3
    assert read.notes[3:] == given.notes
    assert all(note.startswith("Read") for note in read.notes[:3])


def test_the_virtual_rig_fills_in_with_as_many_nodes():
    room = window_room(4, 2)
    for given, missing in (("primary", "secondary"), ("secondary", "primary")):
        scenario, notes = make_scenario(**{given: getattr(room, given)}, sources=2)
        assert np.array_equal(getattr(scenario.room, missing), getattr(room, missing))
        assert f"The {missing} paths are the virtual rig's" in notes[0]


def test_unused_noise_channels_are_mentioned():
    noise = np.random.default_rng(0).standard_normal((3, 100))
    assert "more channels (3)" in make_scenario(noise=noise, sources=2)[1][0]
    assert make_scenario(noise=noise, sources=3)[1] == ()


def test_a_wrong_model_reaches_the_controller():
    options = {"nodes": 2, "noise": "tones", **SMALL}
    inverted = -window_room(2, sample_rate=4000).secondary
    assert ancrt.simulate("centralized", model=inverted, **options).diverged
    assert not ancrt.simulate("centralized", **options).diverged
    exact, rough = (ancrt.simulate(model_error=db, **options).anse_db[0] for db in (None, -10))
    assert rough > exact + 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"secondary": np.ones((2, 3, 8))}, "as many microphones"),
        ({"secondary": np.full((2, 2, 8), np.nan)}, "NaN"),
        ({"primary": np.ones((512, 6))}, "at most 64"),
        ({"primary": np.ones((3, 8)), "secondary": np.ones((2, 2, 8))}, "same rig"),
        ({"primary": np.ones((3, 8)), "nodes": 2}, "--nodes is 2"),
        ({"noise": np.ones(8, complex)}, "real numbers"),
        ({"noise": [[1, 2], [3]]}, "real numbers"),
        ({"taps": 64.5}, "whole number"),
    ],
)
def test_wrong_arrays_and_values_are_refused(options, words):
    with pytest.raises(ancrt.InputError, match=words):
        ancrt.simulate(**options)


@pytest.mark.parametrize("nodes", [2, 40])
def test_a_recording_s_references_serve_as_the_noise(record, nodes):
    take = record(nodes, references=2, seconds=1)
    scenario, notes = make_scenario(noise=take.path, sources=2, sample_rate=4000)
    assert np.array_equal(scenario.noise, take.noise)
    assert len(notes) == 1


def test_a_recording_and_its_calibration_give_back_the_room(record):
    take = record()
    calibration = calibration_from_paths(take.room.secondary, 4000, take.delay)
    scenario, notes = make_scenario(recording=take.path, secondary=calibration, sample_rate=4000)
    true = fit_length(take.room.primary, scenario.room.primary.shape[-1])
    assert np.linalg.norm(scenario.room.primary - true) < 0.01 * np.linalg.norm(true)
    assert not scenario.separate_references
    assert "estimated from the recording" in notes[-1]


def test_nodes_keep_their_references_from_the_calibration(record, tmp_path):
    take = record(nodes=3, references=2)
    calibration = calibration_from_paths(take.room.secondary, 4000, take.delay)
    routing = np.array([[5, 1, 1], [4, 2, 2], [5, 3, 3]])
    save_calibration(replace(calibration, routing=routing), tmp_path / "rig.npz")
    scenario, _ = make_scenario(
        recording=take.path, secondary=tmp_path / "rig.npz", sample_rate=4000
    )
    assert scenario.separate_references
    assert np.array_equal(scenario.noise, take.noise[[0, 1, 0]])
    first = scenario.room.primary[:, [0, 2]].sum(axis=1)
    assert first == pytest.approx(fit_length(take.room.primary[:, 0], first.shape[-1]), abs=0.01)


def test_unfit_recordings_are_refused(record):
    def refusal(path, nodes=2):
        with pytest.raises(ancrt.InputError) as caught:
            make_scenario(recording=path, secondary=np.ones((nodes, nodes, 4)))
        return str(caught.value)

    path = record(seconds=1).path
    assert "too short" in refusal(path)
    assert "has 2 nodes" in refusal(path, nodes=3)
    path.with_name("take-channels.csv").unlink()
    assert "take-channels.csv is missing" in refusal(path)
    path.write_bytes(b"RIFF")
    assert "damaged" in refusal(path)

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

from ancrt.errors import InputError
from ancrt.rig.files.calibration_file import (
    calibration_from_paths,
    export_calibration,
    load_calibration,
    save_calibration,
)
from ancrt.rig.files.center_file import load_center, save_center
from ancrt.rig.rig import Rig
from ancrt.session.jobs.check import match_rig
from calibration.result import Calibration, Finding, Lessons

FIXTURES = Path(__file__).parent / "fixtures"


def ramp(*shape):
    return np.arange(np.prod(shape)).reshape(shape) / 64


CALIBRATION = Calibration(
    sample_rate=16000.0,
    delay=5,
    secondary=ramp(2, 2, 8),
    leakage=-ramp(1, 2, 8),
    fit_db=-20 - ramp(3, 2),
    snr_db=30 + ramp(3, 2),
    coherence=ramp(3, 2, 5),
    uncertainty=ramp(2, 5) / 4,
    routing=np.array([[1, 3, 1], [1, 4, 2]]),
    device="Studio card",
    device_rate=48000.0,
    findings=(Finding("noisy", "warning", 2, "Node 2 is noisy."),),
)

# Cross-spectra of two microphones and a monitor: one source, whose level rises with the frequency.
SOURCE = np.array([1, 0.5j, -0.25])
TAUGHT = replace(
    CALIBRATION,
    sample_rate=1000.0,
    routing=np.array([[1, 3, 1], [0, 4, 2]]),
    leakage_uncertainty=ramp(1, 5) / 8,
    distortion=ramp(2, 2),
    monitor_inputs=np.array([5, 5]),
    monitor_paths=2 * ramp(2, 2, 8),
    monitor_fit_db=-10 - ramp(2, 2),
    monitor_snr_db=20 + ramp(2, 2),
    monitor_coherence=ramp(2, 2, 5),
    lessons=Lessons(
        inputs=np.array([3, 4]),
        monitors=np.array([0, 1, 1]),
        spectra=ramp(3, 102, 1, 1) * np.outer(SOURCE, SOURCE.conj()),
    ),
)


def changed_copy(name, folder, key, value):
    """Return a copy of a fixture with another value for one key, or without it for None."""
    with np.load(FIXTURES / name) as arrays:
        changed = dict(arrays) | {key: value}
    np.savez(folder / name, **{k: v for k, v in changed.items() if v is not None})
    return folder / name


def assert_same(found, expected):
    np.testing.assert_equal(asdict(found), asdict(expected))


def test_files_of_format_1_open_whole():
    assert_same(load_calibration(FIXTURES / "calibration-1.npz"), CALIBRATION)
    assert np.array_equal(load_center(FIXTURES / "center-1.npz", 2, 8, 16000), ramp(2, 8))


def test_a_calibration_with_what_was_taught_for_the_ears_opens_whole():
    assert_same(load_calibration(FIXTURES / "calibration-1-taught.npz"), TAUGHT)


@pytest.mark.parametrize(
    "calibration",
    [
        TAUGHT,
        CALIBRATION,
        replace(CALIBRATION, device="Gerät", snr_db=np.full((3, 2), -np.inf), findings=()),
        replace(CALIBRATION, findings=(Finding("dead", "failure", np.int64(1), "μ"),)),
        calibration_from_paths(ramp(3, 3, 4), 14700, delay=2),
    ],
)
def test_a_calibration_round_trips_under_exactly_its_name(tmp_path, calibration):
    save_calibration(calibration, tmp_path / "room")
    assert [path.name for path in tmp_path.iterdir()] == ["room"]
    assert_same(load_calibration(tmp_path / "room"), calibration)
    with np.load(tmp_path / "room") as arrays:
        assert dict(arrays)["format"] == 1


def test_the_four_guaranteed_keys_are_enough(tmp_path):
    np.savez(tmp_path / "c.npz", format=1, sample_rate=8000, secondary=ramp(2, 2, 8), delay=3)
    found = load_calibration(tmp_path / "c.npz")
    assert_same(found, calibration_from_paths(ramp(2, 2, 8), 8000, 3))
    assert (found.leakage.shape, found.coherence.shape) == ((0, 2, 8), (2, 2, 129))
    assert (found.device, found.routing.any(), found.uncertainty.any()) == ("", False, False)
    assert np.isnan(found.fit_db).all()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format", 2, "Upgrade"),
        ("sample_rate", np.nan, "sample_rate"),
        ("delay", -1, "delay"),
        ("delay", 1.5, "whole number"),
        ("delay", [1, 2], "single value"),
        ("secondary", None, "no 'secondary'"),
        ("secondary", np.ones((2, 3, 8)), "3 loudspeakers"),
        ("secondary", np.full((2, 2, 8), np.nan), "NaN"),
        ("secondary", np.array([{}]), "real numbers"),
        ("leakage", np.ones((1, 2, 9)), "leakage"),
        ("coherence", np.ones((3, 2, 6)), "coherence"),
        ("uncertainty", -np.ones((2, 5)), "negative"),
        ("routing", [[1, 3, 0], [1, 4, 2]], "routing"),
        ("device", 3, "text"),
        ("findings", "[{}]", "findings"),
    ],
)
def test_a_wrong_field_is_named(tmp_path, key, value, message):
    with pytest.raises(InputError, match=message):
        load_calibration(changed_copy("calibration-1.npz", tmp_path, key, value))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("routing", [[1, 3, 1], [2, 4, 2]], "'leakage' is of 1 references, and 'routing' of 2"),
        ("routing", [[1, 3, 1], [0, 0, 2]], "'routing' does not hold channels"),
        ("leakage_uncertainty", -np.ones((1, 5)), "'leakage_uncertainty' is negative"),
        ("leakage_uncertainty", np.ones((2, 5)), "'leakage_uncertainty' is 2 × 5"),
        ("distortion", np.full((2, 2), np.inf), "'distortion' holds NaN or infinity"),
        ("lesson_inputs", None, "no 'lesson_inputs'"),
        ("lesson_inputs", [0, 4], "'lesson_inputs' are not channels"),
        ("lesson_monitors", [0, 1, 2], "a monitor that it does not have"),
        ("monitor_paths", None, "a monitor that it does not have"),
        ("lesson_spectra", np.ones((3, 101, 3, 3, 2)), "'lesson_spectra' is 3 × 101"),
        ("lesson_spectra", -np.ones((3, 102, 3, 3, 2)), "not the cross-spectra"),
        ("lesson_spectra", np.full((3, 102, 3, 3, 2), 1e300), "not the cross-spectra"),
    ],
)
def test_a_wrong_field_of_a_taught_calibration_is_named(tmp_path, key, value, message):
    with pytest.raises(InputError, match=message):
        load_calibration(changed_copy("calibration-1-taught.npz", tmp_path, key, value))


def test_a_rig_refuses_leakage_to_references_that_are_not_named(tmp_path):
    found = load_calibration(changed_copy("calibration-1.npz", tmp_path, "routing", None))
    with pytest.raises(InputError, match="leakage, but no routing"):
        match_rig(found, Rig.default(nodes=2))


def test_a_damaged_calibration_is_refused(tmp_path):
    whole = (FIXTURES / "calibration-1.npz").read_bytes()
    for damaged in (b"", b"format = 1", whole[:-50], whole[:60] + bytes(20) + whole[80:]):
        (tmp_path / "c.npz").write_bytes(damaged)
        with pytest.raises(InputError, match=r"c\.npz"):
            load_calibration(tmp_path / "c.npz")


def test_export_refuses_another_suffix(tmp_path):
    with pytest.raises(InputError, match=r"\.mat or \.wav"):
        export_calibration(CALIBRATION, tmp_path / "c.csv")


def test_a_shorter_center_is_padded(tmp_path):
    save_center(ramp(2, 8), 16000, tmp_path / "center")
    found = load_center(tmp_path / "center", 2, 12, 16000)
    assert np.array_equal(found, np.hstack([ramp(2, 8), np.zeros((2, 4))]))


@pytest.mark.parametrize(
    ("name", "rig", "message"),
    [
        ("center-1.npz", (3, 8, 16000), "2 nodes"),
        ("center-1.npz", (2, 4, 16000), "8 taps"),
        ("center-1.npz", (2, 8, 8000), "16000 Hz"),
        ("calibration-1.npz", (2, 8, 16000), "no 'center'"),
    ],
)
def test_a_center_of_another_rig_is_refused(name, rig, message):
    with pytest.raises(InputError, match=message):
        load_center(FIXTURES / name, *rig)


def test_a_diverged_center_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="finite"):
        save_center(np.full((2, 8), np.nan), 16000, tmp_path / "center.npz")
    with pytest.raises(InputError, match="finite"):
        save_center(ramp(2, 8), 16000, tmp_path / "center.npz", aims=np.full((2, 4), np.nan))

"""Format 3 of the file of center points: a library."""

import shutil
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

from ancrt import edit_library
from ancrt.errors import InputError
from ancrt.rig.centering import CenterShape
from ancrt.rig.files.center_file import load_library, save_library
from calibration.library.library import Library

FIXTURE = Path(__file__).parent / "fixtures" / "center-3.npz"


def ramp(*shape):
    return np.arange(np.prod(shape)).reshape(shape) / 64


SECONDARY = np.eye(2)[:, :, None] * [1, -0.5, 0.25, 0]
LIBRARY = Library(
    names=("Wärmepumpe", "=fan, <b>", "Noise 3, near 100 Hz"),
    centers=ramp(3, 2, 8),
    aims=-ramp(3, 2, 4),
    spectra=2 * ramp(3, 2, 9),
    ratios=1 + ramp(3, 2, 2),
    paths=np.pad(np.diagonal(SECONDARY).T, ((0, 0), (5, 0))),
    sample_rate=4000.0,
    internal=(1,),
)
OWN_RIG = CenterShape(2, 8, 4000, None, paths=(SECONDARY, 5), internal=(1,))


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(FIXTURE, tmp_path))


def assert_same(found, expected):
    np.testing.assert_equal(asdict(found), asdict(expected))


def test_a_file_of_format_3_opens_whole():
    assert_same(load_library(FIXTURE), LIBRARY)


def test_a_library_is_written_as_the_fixture_is(tmp_path):
    save_library(LIBRARY, tmp_path / "new")
    with np.load(tmp_path / "new") as new, np.load(FIXTURE) as old:
        np.testing.assert_equal(dict(new), dict(old))


def test_its_own_rig_gets_the_entries_unchanged():
    np.testing.assert_allclose(OWN_RIG.read(FIXTURE).library.centers, LIBRARY.centers, atol=1e-4)


def test_entries_make_up_for_louder_amplifiers_and_a_shorter_round_trip():
    found = replace(OWN_RIG, taps=16, paths=(2 * SECONDARY, 2)).read(FIXTURE).library
    np.testing.assert_allclose(found.centers[..., 3:11], LIBRARY.centers / 2, atol=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nodes": 3}, "2 nodes, and this rig has 3"),
        ({"sample_rate": 8000}, "saved at 4000 Hz"),
        ({"taps": 4}, "Set taps to 8 or more"),
        ({"internal": ()}, "node 2 had no reference microphone, and has one"),
        ({"internal": (0, 1)}, "node 1 had a reference microphone, and has none"),
        ({"paths": (SECONDARY * [1, -2, 4, 0], 5)}, "other paths.*save a new library"),
        ({"paths": (0 * SECONDARY, 5)}, "other paths"),
    ],
)
def test_another_rig_is_told_what_differs(changes, message):
    with pytest.raises(InputError, match=message):
        replace(OWN_RIG, **changes).read(FIXTURE)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format", 4, "Upgrade"),
        ("center", np.ones((17, 2, 8)), "'center' is 17 × 2 × 8, not 1 to 16"),
        ("center", np.full((3, 2, 8), 1e300), "'center' holds values that are too large"),
        ("names", "pump", "'names' cannot be read"),
        ("names", '["pump"]', "3 entries and 1 'names'"),
        ("aims", np.ones((3, 1, 4)), "'aims' is 3 × 1 × 4"),
        ("spectra", -np.ones((3, 2, 9)), "negative powers"),
        ("ratios", np.full((3, 2, 2), np.nan), "'ratios' holds NaN"),
        ("paths", np.ones((3, 9)), "'paths' is 3 × 9"),
        ("has_reference", [1], "'has_reference' is"),
    ],
)
def test_a_wrong_field_is_named(path, key, value, message):
    with np.load(FIXTURE) as arrays:
        np.savez(path, **dict(arrays) | {key: value})
    with pytest.raises(InputError, match=message):
        OWN_RIG.read(path)


def test_entries_are_renamed_and_removed_by_their_numbers_before_the_call(path):
    names = edit_library(path, rename={3: " Kühlschrank "}, remove=[1])
    assert names == ("=fan, <b>", "Kühlschrank")
    found = load_library(path)
    assert (found.names, found.internal) == (names, (1,))
    for key in ("centers", "aims", "spectra", "ratios"):
        assert np.array_equal(getattr(found, key), getattr(LIBRARY, key)[1:])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"remove": [0]}, "no entry 0"),
        ({"rename": {1: "pump", 4: "fan"}}, "no entry 4"),
        ({"remove": [1, 2, 3]}, "empty"),
        *(({"rename": {1: name}}, "name is") for name in (" ", "a\nb", "x" * 101, "\udcfc", 3)),
    ],
)
def test_a_refused_edit_leaves_the_file_as_it_was(path, changes, message):
    with pytest.raises(InputError, match=message):
        edit_library(path, **changes)
    assert path.read_bytes() == FIXTURE.read_bytes()


def test_one_set_of_center_points_is_no_library():
    with pytest.raises(InputError, match="is no library"):
        edit_library(FIXTURE.with_name("center-2.npz"))

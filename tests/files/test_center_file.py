"""Center points with a filter for each reference, and with aims."""

from pathlib import Path

import numpy as np
import pytest

from ancrt.errors import InputError
from ancrt.rig.files.center_file import load_aims, load_center, save_center

FIXTURE = Path(__file__).parent / "fixtures" / "center-2.npz"
CENTER = np.arange(48).reshape(3, 2, 8) / 64
AIMS = -np.arange(15).reshape(3, 5) / 32


def format_of(path):
    with np.load(path) as arrays:
        return arrays["format"]


def test_a_file_of_format_2_opens_whole():
    assert np.array_equal(load_center(FIXTURE, 3, 8, 16000, references=2), CENTER)


def test_center_points_with_aims_open_whole():
    path = FIXTURE.with_name("center-2-aims.npz")
    assert np.array_equal(load_center(path, 3, 8, 16000, references=2), CENTER)
    assert np.array_equal(load_aims(path, 3), AIMS)
    assert load_aims(FIXTURE, 3) is None


def test_aims_round_trip_in_a_format_that_earlier_releases_open(tmp_path):
    save_center(CENTER[:, 0], 16000, tmp_path / "c.npz", aims=AIMS)
    assert format_of(tmp_path / "c.npz") == 1
    assert np.array_equal(load_aims(tmp_path / "c.npz", 3), AIMS)


def test_aims_for_other_nodes_are_refused(tmp_path):
    save_center(CENTER[:, 0], 16000, tmp_path / "c.npz", aims=AIMS[:2])
    with pytest.raises(InputError, match="'aims' is 2 × 5"):
        load_aims(tmp_path / "c.npz", 3)


def test_several_references_round_trip_into_longer_filters(tmp_path):
    save_center(CENTER, 16000, tmp_path / "c.npz", (0, 1, 1))
    found = load_center(tmp_path / "c.npz", 3, 10, 16000, references=2)
    assert format_of(tmp_path / "c.npz") == 2
    assert np.array_equal(found, np.pad(CENTER, ((0, 0), (0, 0), (0, 2))))


def test_nodes_that_use_only_their_own_reference_are_saved_in_format_1(tmp_path):
    own = np.eye(2)[[0, 1, 1], :, None]
    save_center(CENTER * own, 16000, tmp_path / "c.npz", (0, 1, 1))
    assert format_of(tmp_path / "c.npz") == 1
    for references in (None, 2):
        found = load_center(tmp_path / "c.npz", 3, 8, 16000, references)
        assert np.array_equal(found, CENTER[[0, 1, 2], [0, 1, 1]])


@pytest.mark.parametrize(
    ("references", "message"), [(None, 'Set references to "all"'), (3, "2 references.*has 3")]
)
def test_several_references_are_refused_by_a_rig_that_cannot_use_them(references, message):
    with pytest.raises(InputError, match=message):
        load_center(FIXTURE, 3, 8, 16000, references)

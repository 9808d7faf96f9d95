"""Center points with a filter for each reference."""

from pathlib import Path

import numpy as np
import pytest

from ancrt.errors import InputError
from ancrt.files.center_file import load_center, save_center

FIXTURE = Path(__file__).parent / "fixtures" / "center-2.npz"
CENTER = np.arange(48).reshape(3, 2, 8) / 64


def format_of(path):
    with np.load(path) as arrays:
        return arrays["format"]


def test_a_file_of_format_2_opens_whole():
    assert np.array_equal(load_center(FIXTURE, 3, 8, 16000, references=2), CENTER)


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

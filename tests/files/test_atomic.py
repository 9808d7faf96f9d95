"""Replacing a file that another program holds, which Windows refuses."""

import sys
from pathlib import Path

import pytest

from ancrt.errors import InputError
from ancrt.rig.files import atomic


@pytest.fixture
def held(tmp_path, monkeypatch):
    """A file that is open elsewhere. Other systems are made to refuse as Windows does."""
    path, replace = tmp_path / "paths.npz", Path.replace
    path.write_bytes(b"old")
    with path.open("rb") as file:

        def refuse(source, target):
            if target == path and not file.closed:
                raise PermissionError(13, "Access is denied")
            return replace(source, target)

        if sys.platform != "win32":
            monkeypatch.setattr(Path, "replace", refuse)
        yield path, file


def test_a_held_file_is_named_as_such_and_the_new_one_is_kept(held):
    path, _ = held
    with pytest.raises(InputError, match="open in another program"):
        atomic.check_writable(path)
    expected = pytest.raises(InputError, match=r"open in another program.*paths-2\.npz")
    with expected, atomic.replacing(path) as new:
        new.write(b"new")
    contents = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    assert contents == {"paths.npz": b"old", "paths-2.npz": b"new"}


def test_a_file_that_is_held_for_a_moment_is_replaced(held, monkeypatch):
    path, file = held
    monkeypatch.setattr(atomic.time, "sleep", lambda _: file.close())
    with atomic.replacing(path) as new:
        new.write(b"new")
    assert path.read_bytes() == b"new"

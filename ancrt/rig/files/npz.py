"""NumPy's files: headers are read before arrays, and nothing is unpickled."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.files.atomic import replacing
from ancrt.rig.files.source import check_size, describe_shape, parsing, reading

_KINDS = {"iuf": "real numbers", "U": "text"}


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """Return the shape and the type of the .npy array that `file` is at."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


class Archive:
    """An open .npz file. `what` names its purpose in messages."""

    def __init__(self, members: zipfile.ZipFile, path: str | Path, what: str) -> None:
        self._members, self._path, self._what = members, path, what
        self.names = [name[:-4] for name in members.namelist() if name.endswith(".npy")]

    def header(self, name: str) -> tuple[tuple[int, ...], np.dtype]:
        if name not in self.names:
            raise self.refusal(f"it has no {name!r}")
        with parsing(self._path, self._what), self._members.open(f"{name}.npy") as file:
            return read_header(file)

    def array(
        self, name: str, shape: tuple[int | range, ...] | None = None, kinds: str = "iuf"
    ) -> np.ndarray:
        """Read an array whose axes have the lengths in `shape`, each exact or within a range."""
        found, dtype = self.header(name)
        if dtype.kind not in kinds:
            raise self.refusal(f"{name!r} does not hold {_KINDS[kinds]}")
        if shape == () and math.prod(found) == 1:
            found = ()
        if shape is not None and not _fits(found, shape):
            wanted = " × ".join(
                f"{n[0]} to {n[-1]}" if isinstance(n, range) else str(n) for n in shape
            )
            raise self.refusal(
                f"{name!r} is {describe_shape(found)}, not {wanted or 'a single value'}"
            )
        # One text value can be of any length.
        check_size(f"{name!r} in {self._path}", math.prod(found) * max(1, dtype.itemsize // 8))
        with parsing(self._path, self._what), self._members.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False).reshape(found)

    def finite(self, name: str, shape: tuple[int | range, ...]) -> np.ndarray:
        """Read an array as `array` does, and refuse NaN and infinity."""
        values = self.array(name, shape)
        if not np.isfinite(values).all():
            raise self.refusal(f"{name!r} holds NaN or infinity")
        return values

    def number(self, name: str, lowest: float, highest: float) -> float:
        value = float(self.array(name, ()))
        if not lowest <= value <= highest:
            raise self.refusal(f"{name!r} is {value:g}, not from {lowest:g} to {highest:g}")
        return value

    def integer(self, name: str, lowest: int, highest: int) -> int:
        value = self.number(name, lowest, highest)
        if not value.is_integer():
            raise self.refusal(f"{name!r} is {value:g}, not a whole number")
        return int(value)

    def text(self, name: str) -> str:
        return str(self.array(name, (), "U"))

    def check_format(self, newest: int) -> None:
        found = self.integer("format", 1, 2**31)
        if found > newest:
            raise InputError(
                f"{self._path} has format {found}, and this ancrt reads up to format {newest}. "
                "Upgrade ancrt."
            )

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"Cannot use {self._path} as {self._what}: {cause}. "
            "Check that it is the right file, or make it again."
        )


@contextmanager
def open_archive(path: str | Path, what: str) -> Iterator[Archive]:
    with reading(path) as file:
        _refuse_other_file(file.read(1 << 16), path, what)
        with parsing(path, what):
            members = zipfile.ZipFile(file)
        with members:
            archive = Archive(members, path, what)
            if members.namelist() and not archive.names:
                raise InputError(
                    f"{path} is a zip archive of other files, such as {members.namelist()[-1]}, "
                    f"and not {what}. Unpack it, and give the file or the folder that you need."
                )
            yield archive


def _refuse_other_file(head: bytes, path: str | Path, what: str) -> None:
    """Refuse a file that never was an archive, so that it is not called a damaged one."""
    suffix = Path(path).suffix.casefold()
    is_rig = suffix == ".toml" or b"[[node]]" in head
    if head.startswith(b"PK") or (suffix == ".npz" and not is_rig):
        return
    raise InputError(
        f"{path} is {'a rig file' if is_rig else 'another kind of file'}, not {what}. Give the "
        ".npz file that ancrt saved. `ancrt calibrate` writes a calibration, also from paths "
        "given with --secondary, and `ancrt run --save-center` writes center points."
    )


def save_archive(path: str | Path, arrays: Mapping[str, Any]) -> None:
    """Write arrays to exactly `path`, whatever its suffix."""
    with replacing(path) as file:
        np.savez_compressed(file, **arrays)


def _fits(found: tuple[int, ...], shape: tuple[int | range, ...]) -> bool:
    return len(found) == len(shape) and all(
        length in wanted if isinstance(wanted, range) else length == wanted
        for length, wanted in zip(found, shape, strict=True)
    )

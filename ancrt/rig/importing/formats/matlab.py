"""MATLAB files up to version 7. Structs and cells become `s.field` and `c{1,2}`."""

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ancrt import limits
from ancrt.rig.files.source import check_size
from ancrt.rig.importing.contents import Contents, Variable

NUMERIC_CLASSES = frozenset(
    {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
)
MOST_CELLS = limits.MAX_NODES * limits.MAX_SOURCES
"""A larger cell or struct array holds something other than paths, and is passed over."""

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset({*range(1, 8), 9, 12, 13, 16, 17, 18})
_NUMERIC_CODES = range(6, 16)
_COMPLEX_FLAG = 0x800


@contextmanager
def open_mat(path: Path) -> Iterator[Contents]:
    from scipy.io import loadmat, matlab, whosmat

    with path.open("rb") as file:

        def load(name: str) -> Any:
            return loadmat(file, variable_names=[name])[name]

        # The file's whole size is checked, as structs and cells have to be unpacked to be listed.
        if matlab.matfile_version(file)[0] == 1:
            check_size(str(path), sum(_unpacked_bytes(file)) // 8)
        variables: list[Variable] = []
        for name, shape, kind in whosmat(file):
            if kind in NUMERIC_CLASSES:
                variables.append(Variable(name, shape, partial(load, name)))
            elif kind in ("struct", "cell") and np.prod(shape) <= MOST_CELLS:
                variables += _members(name, load(name))
        yield Contents("MATLAB", variables)


def subscript(index: tuple[int, ...]) -> str:
    return ",".join(str(position + 1) for position in index)


def _members(name: str, value: Any) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield Variable.of(name, value)
    elif value.dtype.names:
        for index in np.ndindex(value.shape):
            owner = name if value.size == 1 else f"{name}({subscript(index)})"
            for field in value.dtype.names:
                yield from _members(f"{owner}.{field}", value[index][field])
    elif value.dtype.hasobject:
        for index in np.ndindex(value.shape):
            yield from _members(f"{name}{{{subscript(index)}}}", value[index])


def _unpacked_bytes(file: BinaryIO) -> Iterator[int]:
    """Yield the size of each variable, as its tag states it."""
    end = file.seek(0, os.SEEK_END)
    file.seek(126)
    tag = struct.Struct("<II" if file.read(2) == b"IM" else ">II")
    while (start := file.tell()) < end:
        kind, size = tag.unpack(file.read(tag.size))
        following = start + tag.size + size
        if following > end:
            raise EOFError("it ends inside a variable")
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))
        elif kind == _MATRIX:
            _check_matrix(file, tag, following)
        yield size
        file.seek(following)


def _check_matrix(file: BinaryIO, tag: struct.Struct, end: int) -> None:
    """Refuse a damaged tag, on which SciPy would crash. An uncompressed file has no checksum."""
    kinds: list[int] = []
    flags = 0
    while (start := file.tell()) < end:
        kind, size = tag.unpack(file.read(tag.size))
        if kind >> 16:  # Up to four bytes of data share the tag.
            kind, size = kind & 0xFFFF, 0
        if kind == _MATRIX:
            _check_matrix(file, tag, start + tag.size + size)
        elif kind not in _DATA_TYPES:
            raise ValueError("a variable has an unknown type")
        elif not kinds:
            flags, _ = tag.unpack(file.read(tag.size))
        kinds.append(kind)
        file.seek(start + tag.size + size + -size % 8)
    parts = 5 if flags & _COMPLEX_FLAG else 4
    if (flags & 0xFF) in _NUMERIC_CODES and (len(kinds) != parts or _MATRIX in kinds):
        raise ValueError("a variable is incomplete")

"""MATLAB 7.3 and Octave's -hdf5 files, which are HDF5 with every array's axes reversed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ancrt.rig.importing.contents import Contents, Variable
from ancrt.rig.importing.formats.matlab import MOST_CELLS, NUMERIC_CLASSES, subscript
from ancrt.rig.importing.formats.octave import range_variable
from ancrt.rig.importing.formats.sofa import is_sofa, sofa_contents

_OCTAVE_MARK = "OCTAVE_NEW_FORMAT"
"""Octave stores each value as a group with this attribute, a `type` and a `value`."""


@contextmanager
def open_mat_hdf5(path: Path) -> Iterator[Contents]:
    import h5py

    def members(name: str, item: Any) -> Iterator[Variable]:
        if isinstance(item, h5py.Group) and _OCTAVE_MARK in item.attrs:
            yield from octave_members(name, item["type"][()].decode(), item["value"])
        elif isinstance(item, h5py.Group):
            for key in item:
                # Links lead to other files, and "#refs#" is reached through the cells.
                if key[0] != "#" and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    yield from members(f"{name}.{key}" if name else key, item[key])
        elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return
        elif h5py.check_ref_dtype(item.dtype) and item.size <= MOST_CELLS:
            for index, reference in np.ndenumerate(item[()].T):
                yield from members(f"{name}{{{subscript(index)}}}", item.file[reference])
        elif _is_numeric(item):
            if reversed_axes:
                yield Variable(name, item.shape[::-1], lambda: np.asarray(item[()]).T)
            else:
                yield Variable(name, item.shape, lambda: np.asarray(item[()]))

    def octave_members(name: str, kind: str, value: Any) -> Iterator[Variable]:
        if kind == "cell" and isinstance(value, h5py.Group):
            elements = sorted((key for key in value if key != "dims"), key=lambda key: int(key[1:]))
            for key, index in zip(elements, np.ndindex(*value["dims"][()]), strict=True):
                yield from members(f"{name}{{{subscript(index[::-1])}}}", value[key])
        elif kind.endswith("range"):
            ends, count = value[()], int(value.attrs.get("OCTAVE_RANGE_NELEM", 0))
            yield range_variable(name, ends["base"], ends["increment"], count)
        elif not kind.endswith("string") and not kind.startswith(("bool", "sparse", "function")):
            yield from members(name, value)

    with h5py.File(path, "r") as file:
        inside = (key for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink))
        is_octave = any(_OCTAVE_MARK in file[key].attrs for key in inside)
        reversed_axes = is_octave or file.userblock_size > 0 or path.suffix.casefold() == ".mat"
        if is_sofa(file):
            reversed_axes = False
            yield sofa_contents(file, list(members("", file)), path)
        else:
            kind = "MATLAB 7.3" if reversed_axes and not is_octave else "HDF5"
            yield Contents(kind, list(members("", file)))


def _is_numeric(dataset: Any) -> bool:
    kind = dataset.attrs.get("MATLAB_class", "double")
    return (
        (dataset.dtype.kind in "iuf" or dataset.dtype.names == ("real", "imag"))
        and (kind.decode() if isinstance(kind, bytes) else kind) in NUMERIC_CLASSES
        and dataset.shape is not None
        and "MATLAB_empty" not in dataset.attrs
    )

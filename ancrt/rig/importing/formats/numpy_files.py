""".npy and .npz files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.files.npz import open_archive, read_header
from ancrt.rig.importing.contents import Contents, Variable


@contextmanager
def open_npy(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file:
        shape, dtype = read_header(file)
    if dtype.kind not in "iuf":
        raise _not_numbers(path, dtype)
    yield Contents("NumPy", [Variable("", shape, partial(np.load, path, allow_pickle=False))])


@contextmanager
def open_npz(path: Path) -> Iterator[Contents]:
    with open_archive(path, "a NumPy archive") as archive:
        headers = {name: archive.header(name) for name in archive.names}
        variables = [
            Variable(name, shape, partial(archive.array, name))
            for name, (shape, dtype) in headers.items()
            if dtype.kind in "iufc"
        ]
        if headers and not variables:
            raise _not_numbers(path, next(iter(headers.values()))[1])
        yield Contents("NumPy", variables)


def _not_numbers(path: Path, dtype: np.dtype) -> InputError:
    held = "pickled objects, which could run code" if dtype.hasobject else f"{dtype.name} values"
    return InputError(f"{path} holds {held}. Save a plain array of real numbers.")

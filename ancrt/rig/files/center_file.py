"""Saved center points.

Format 1 has a filter for each node, and format 2 one for each node and reference. Format 3 is a
library, with a filter for each entry and node. The oldest format that suffices is written, so that
earlier releases can open it.
"""

import json
import math
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.npz import Archive, open_archive, save_archive
from calibration.library.library import MOST_ENTRIES, Library

FORMAT = LIBRARY_FORMAT = 3
LONGEST_NAME = 100
_NAMES = TypeAdapter(tuple[str, ...])


def save_center(
    center: np.ndarray,
    sample_rate: float,
    path: str | Path,
    node_references: Sequence[int] = (),
    aims: np.ndarray | None = None,
    peers: int = 0,
) -> None:
    """Write center points, in the oldest format that can hold them.

    `center` is (nodes, taps), or (nodes, references, taps) with each node's own reference in
    `node_references`, counted from 0. `aims`, (nodes, any taps), are saved if there are any,
    and so is the number of `peers` beside which the nodes found these center points.
    """
    center = np.asarray(center, np.float32)
    finite = np.isfinite(center).all() and (aims is None or np.isfinite(aims).all())
    if center.ndim not in (2, 3) or center.size == 0 or not finite:
        raise InputError(
            f"Cannot save {path}: center points are finite numbers, a row of taps for each node. "
            "Save them while control is stable."
        )
    if center.ndim == 3 and len(node_references):
        own = center[np.arange(len(center)), list(node_references)]
        center = own if np.count_nonzero(own) == np.count_nonzero(center) else center
    save_archive(
        path,
        {"format": center.ndim - 1, "sample_rate": float(sample_rate), "center": center}
        | ({} if aims is None else {"aims": aims})
        | ({"peers": peers} if peers else {}),
    )


def load_center(
    path: str | Path, nodes: int, taps: int, sample_rate: float, references: int | None = None
) -> np.ndarray:
    """Read center points in float32, as (nodes, taps) or (nodes, references, taps).

    `references` is how many the rig has, if its nodes may use them all. Shorter filters are
    padded with zeros, which changes nothing. Of a library, this checks and returns the first entry.
    """
    with open_archive(path, "a file of center points") as archive:
        center = _center_in(archive)
        center = center[0] if _is_library(archive) else center
        saved_rate = archive.number("sample_rate", limits.MIN_SAMPLE_RATE, limits.MAX_SAMPLE_RATE)
    saved_nodes, length = len(center), center.shape[-1]
    if saved_nodes != nodes:
        raise InputError(
            f"{path} has center points for {saved_nodes} nodes, and this rig has {nodes}. "
            'Use a file saved on this rig, or the center "pretrained".'
        )
    if center.ndim == 3 and references is None:
        raise InputError(
            f"In {path}, each node has a filter for every reference, and here a node may use only "
            'its own. Set references to "all", or use the center "pretrained".'
        )
    if center.ndim == 3 and center.shape[1] != references:
        raise InputError(
            f"{path} has center points for {center.shape[1]} references, and this rig has "
            f'{references}. Use a file saved on this rig, or the center "pretrained".'
        )
    if not math.isclose(saved_rate, sample_rate):
        raise InputError(
            f"{path} was saved at {saved_rate:g} Hz, and control runs at {sample_rate:g} Hz. "
            'Control at the saved rate, or use the center "pretrained".'
        )
    if length > taps:
        raise InputError(
            f"{path} has {length} taps, and the control filters have {taps}. "
            f'Set taps to {length} or more, or use the center "pretrained".'
        )
    return np.pad(center.astype(np.float32), [(0, 0)] * (center.ndim - 1) + [(0, taps - length)])


def saved_taps(path: str | Path) -> int:
    """Return the length of the filters in a file of center points."""
    with open_archive(path, "a file of center points") as archive:
        return _center_in(archive).shape[-1]


def saved_peers(path: str | Path) -> int:
    """Return the number of peers beside which a file of center points was saved."""
    with open_archive(path, "a file of center points") as archive:
        return archive.integer("peers", 0, limits.MAX_PEERS) if "peers" in archive.names else 0


def _center_in(archive: Archive) -> np.ndarray:
    archive.check_format(FORMAT)
    counts = (range(1, limits.MAX_NODES + 1),) * archive.integer("format", 1, FORMAT)
    if _is_library(archive):
        counts = (range(1, MOST_ENTRIES + 1), counts[0])
    return _bounded(archive, "center", (*counts, range(1, limits.MAX_TAPS + 1)))


def _is_library(archive: Archive) -> bool:
    return archive.integer("format", 1, 2**31) == LIBRARY_FORMAT


def load_aims(path: str | Path, nodes: int) -> np.ndarray | None:
    """Return the aims that were saved with one set of center points, if any were."""
    with open_archive(path, "a file of center points") as archive:
        if "aims" not in archive.names or _is_library(archive):
            return None
        return _bounded(archive, "aims", (nodes, range(1, limits.MAX_MODEL_TAPS + 1)))


def save_library(library: Library, path: str | Path) -> None:
    """Write a library, in format 3."""
    nodes = np.arange(library.centers.shape[1])
    arrays = {name: getattr(library, name) for name in ("aims", "spectra", "ratios", "paths")}
    save_archive(
        path,
        {
            "format": LIBRARY_FORMAT,
            "sample_rate": float(library.sample_rate),
            "center": library.centers,
            "names": json.dumps(library.names),
            "has_reference": np.isin(nodes, library.internal, invert=True).astype(int),
            **arrays,
        },
    )


def load_library(path: str | Path) -> Library | None:
    """Read a library, or return None for a file with one set of center points."""
    with open_archive(path, "a file of center points") as archive:
        centers = _center_in(archive)
        if not _is_library(archive):
            return None
        (entries, nodes, _), longest = centers.shape, range(1, limits.MAX_MODEL_TAPS + 1)
        try:
            names = _NAMES.validate_json(archive.text("names"))
        except ValidationError as error:
            raise archive.refusal("its 'names' cannot be read") from error
        spectra = _bounded(archive, "spectra", (entries, nodes, range(9, limits.MAX_PATH_TAPS)))
        ratios = _bounded(archive, "ratios", (entries, nodes, 2))
        if len(names) != entries:
            raise archive.refusal(f"it has {entries} entries and {len(names)} 'names'")
        if spectra.min() < 0 or ratios.min() < 0:
            raise archive.refusal("its 'spectra' or 'ratios' hold negative powers")
        return Library(
            names,
            centers,
            _bounded(archive, "aims", (entries, nodes, longest)),
            spectra,
            ratios,
            _bounded(archive, "paths", (nodes, range(1, 2 * limits.MAX_PATH_TAPS))),
            archive.number("sample_rate", limits.MIN_SAMPLE_RATE, limits.MAX_SAMPLE_RATE),
            tuple(np.flatnonzero(archive.finite("has_reference", (nodes,)) == 0).tolist()),
        )


def edit_library(
    path: str | Path, *, rename: Mapping[int, str] | None = None, remove: Collection[int] = ()
) -> tuple[str, ...]:
    """Rename and remove entries of a saved library, and return the names that it then has.

    Entries count from 1, as they were before the call. With no changes, the file is only read.
    """
    library, rename = load_library(path), rename or {}
    if library is None:
        raise InputError(f"{path} has one set of center points, and is no library. Give a library.")
    numbers = range(1, len(library.names) + 1)
    if unknown := [number for number in (*rename, *remove) if number not in numbers]:
        raise InputError(f"{path} has no entry {unknown[0]}. Give one from 1 to {len(numbers)}.")
    if not all(_is_name(name) for name in rename.values()):
        raise InputError(
            f"An entry's name is one line of 1 to {LONGEST_NAME} characters. Give it a word or two."
        )
    kept = [number - 1 for number in numbers if number not in remove]
    if not kept:
        raise InputError(f"That would leave {path} empty. Keep an entry, or delete the file.")
    names = tuple(rename.get(n, name).strip() for n, name in enumerate(library.names, 1))
    library = replace(library, names=names).among(kept)
    if rename or remove:
        save_library(library, path)
    return library.names


def _is_name(name: object) -> bool:
    if not isinstance(name, str) or not 0 < len(name.strip()) <= LONGEST_NAME:
        return False
    # A lone surrogate, which is an undecodable byte of a command line, could not be read again.
    return not any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name.strip())


def _bounded(archive: Archive, name: str, shape: tuple[int | range, ...]) -> np.ndarray:
    values = archive.finite(name, shape)
    if np.abs(values).max() > float(np.finfo(np.float32).max):
        raise archive.refusal(f"{name!r} holds values that are too large")
    return values.astype(np.float32)

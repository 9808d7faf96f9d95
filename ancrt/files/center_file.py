"""Saved center points: one control filter per node."""

import math
from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.files.npz import open_archive, save_archive

FORMAT = 1


def save_center(center: np.ndarray, sample_rate: float, path: str | Path) -> None:
    """`center` is (nodes, taps)."""
    center = np.asarray(center, np.float32)
    if center.ndim != 2 or center.size == 0 or not np.isfinite(center).all():
        raise InputError(
            f"Cannot save {path}: center points are finite numbers, a row of taps for each node. "
            "Save them while control is stable."
        )
    save_archive(path, {"format": FORMAT, "sample_rate": float(sample_rate), "center": center})


def load_center(path: str | Path, nodes: int, taps: int, sample_rate: float) -> np.ndarray:
    """(nodes, taps) of float32. Shorter filters are padded with zeros, which changes nothing."""
    with open_archive(path, "a file of center points") as archive:
        archive.check_format(FORMAT)
        center = archive.finite(
            "center", (range(1, limits.MAX_NODES + 1), range(1, limits.MAX_TAPS + 1))
        )
        if np.abs(center).max() > float(np.finfo(np.float32).max):
            raise archive.refusal("'center' holds values too large for a control filter")
        saved_rate = archive.number("sample_rate", limits.MIN_SAMPLE_RATE, limits.MAX_SAMPLE_RATE)
    saved_nodes, saved_taps = center.shape
    if saved_nodes != nodes:
        raise InputError(
            f"{path} has center points for {saved_nodes} nodes, and this rig has {nodes}. "
            'Use a file saved on this rig, or the center "pretrained".'
        )
    if not math.isclose(saved_rate, sample_rate):
        raise InputError(
            f"{path} was saved at {saved_rate:g} Hz, and control runs at {sample_rate:g} Hz. "
            'Control at the saved rate, or use the center "pretrained".'
        )
    if saved_taps > taps:
        raise InputError(
            f"{path} has {saved_taps} taps, and the control filters have {taps}. "
            f'Set taps to {saved_taps} or more, or use the center "pretrained".'
        )
    return np.pad(center.astype(np.float32), ((0, 0), (0, taps - saved_taps)))

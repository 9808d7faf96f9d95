"""Paths and noise from a file or a folder, at the rate of control."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.source import check_size, describe_shape
from ancrt.rig.importing.axes import arrange
from ancrt.rig.importing.folder import read_folder
from ancrt.rig.importing.rates import check_rate
from ancrt.rig.importing.request import DISTURBANCE, NOISE, PRIMARY, SECONDARY, ReadOptions, Request
from ancrt.rig.importing.resample import resample_paths, resample_sound
from ancrt.rig.importing.single_file import read_file
from ancrt.rig.importing.trimming import trim_paths

__all__ = [
    "Imported",
    "ReadOptions",
    "read_disturbance",
    "read_noise",
    "read_primary",
    "read_secondary",
]

_AS_STORED = ReadOptions()
# A WAV header holds whole hertz, so it states 5512.5 Hz as 5512.
_SAME_RATE_HZ = 0.5


@dataclass(frozen=True, eq=False)
class Imported:
    values: np.ndarray
    notes: tuple[str, ...]
    """Sentences that say how the file was read and what was assumed."""


def read_secondary(
    path: str | Path, sample_rate: float, options: ReadOptions = _AS_STORED
) -> Imported:
    """Read secondary paths as (microphones, loudspeakers, taps) of float64.

    Microphones past those of the nodes are monitors.
    """
    return _read(Path(path), sample_rate, Request(SECONDARY, options))


def read_primary(
    path: str | Path,
    sample_rate: float,
    options: ReadOptions = _AS_STORED,
    microphones: int | None = None,
) -> Imported:
    """Read primary paths as (microphones, sources, taps) of float64.

    If `microphones` is given, another count is refused.
    """
    return _read(Path(path), sample_rate, Request(PRIMARY, options), microphones)


def read_noise(path: str | Path, sample_rate: float, options: ReadOptions = _AS_STORED) -> Imported:
    """Read a noise as (sources, samples) of float32, at the file's own level."""
    return _read(Path(path), sample_rate, Request(NOISE, options))


def read_disturbance(
    path: str | Path, sample_rate: float, options: ReadOptions = _AS_STORED
) -> Imported:
    """Read a disturbance as (microphones, samples) of float32, at the file's own level."""
    return _read(Path(path), sample_rate, Request(DISTURBANCE, options))


def _read(
    path: Path, sample_rate: float, request: Request, microphones: int | None = None
) -> Imported:
    if request.options.rate is not None:
        check_rate(request.options.rate, request.flag("rate"), request)
    stored = read_folder(path, request) if _is_folder(path) else read_file(path, request)
    values = arrange(stored, str(path), request, microphones)
    peak = max(float(values.max()), float(values.min()), key=abs)
    if abs(peak) > limits.MAX_SAMPLE_VALUE:
        raise InputError(
            f"{path} holds the value {peak:,.15g}, outside the limits of "
            f"±{limits.MAX_SAMPLE_VALUE:,.0f}. Check that it is the right file, and scale it down."
        )
    if peak == 0:
        request.notes.append("It holds only zeros.")
    values = np.ascontiguousarray(values, np.float32 if request.role.is_sound else np.float64)
    if not request.role.is_sound:
        rate = stored.rate or sample_rate
        most_taps = math.floor(limits.MAX_PATH_TAPS * rate / sample_rate)
        values = trim_paths(values, rate, stored.zero, most_taps, str(path), request)
        if values.shape[-1] > most_taps:
            raise InputError(
                f"{path} has {math.ceil(values.shape[-1] * sample_rate / rate):,} taps, over the "
                f"limit of {limits.MAX_PATH_TAPS:,} at {sample_rate:g} Hz. Check that it holds "
                f"impulse responses, and shorten them or correct {request.flag('rate')}."
            )
    values = _at_rate(values, stored.rate, sample_rate, path, request)
    if request.role is SECONDARY and len(values) > values.shape[1]:
        request.notes.append(f"The microphones after the first {values.shape[1]} are monitors.")
    request.notes.append(
        f"That gives {request.role.what} of {describe_shape(values.shape)} "
        f"({' × '.join(request.role.axes)})."
    )
    return Imported(values, tuple(dict.fromkeys(request.notes)))


def _at_rate(
    values: np.ndarray, old_rate: float | None, new_rate: float, path: Path, request: Request
) -> np.ndarray:
    if old_rate is None:
        request.notes.append(
            f"It states no sample rate, so {new_rate:g} Hz was assumed; "
            f"{request.flag('rate')} states another."
        )
        return values
    if abs(old_rate - new_rate) <= _SAME_RATE_HZ:
        request.notes.append(f"Its sample rate is {new_rate:g} Hz.")
        return values
    length = math.ceil(values.shape[-1] * new_rate / old_rate)
    origin = f"{path}, resampled from {old_rate:g} to {new_rate:g} Hz,"
    check_size(origin, math.prod(values.shape[:-1]) * length)
    request.notes.append(
        f"It was resampled from {old_rate:g} to {new_rate:g} Hz; "
        f"{request.flag('rate')} corrects the file's rate."
    )
    if request.role.is_sound:
        return resample_sound(values, old_rate, new_rate)
    return resample_paths(values, old_rate, new_rate)[..., : limits.MAX_PATH_TAPS]


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False  # Reading it as a file names the cause.

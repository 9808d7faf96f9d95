"""Paths and noise, whether they come as files or as arrays."""

from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.files.calibration_file import load_calibration, whole_paths
from ancrt.files.source import describe_shape
from ancrt.importing.rates import is_time_axis
from ancrt.importing.readers import (
    Imported,
    ReadOptions,
    read_disturbance,
    read_noise,
    read_primary,
    read_secondary,
)
from ancrt.importing.resample import resample_paths
from ancrt.simulation.recorded import is_take, read_take
from calibration.result import Calibration

Source = str | Path | np.ndarray
"""A file, a folder, or an array at the rate of control."""


def secondary_paths(source: Source | Calibration, rate: int, options: ReadOptions) -> Imported:
    """Return secondary paths at the rate of control, as (microphones, loudspeakers, taps)."""
    if isinstance(source, str | Path):
        return read_secondary(source, rate, options)
    if isinstance(source, Calibration):
        paths = whole_paths(source)
        same = source.sample_rate == rate
        source = paths if same else resample_paths(paths, source.sample_rate, rate)
    values = _array(source, "secondary paths", "microphone × loudspeaker × tap", 3)
    if len(values) < values.shape[1]:
        raise InputError(
            f"The secondary paths are {describe_shape(values.shape)}. Give at least as many "
            "microphones as loudspeakers, and the taps last."
        )
    return Imported(values, ())


def primary_paths(
    source: Source, rate: int, options: ReadOptions, microphones: int | None
) -> Imported:
    """Return primary paths at the rate of control, as (microphones, sources, taps).

    An array for one source may lack the middle axis.
    """
    if isinstance(source, str | Path):
        return read_primary(source, rate, options, microphones)
    return Imported(_array(source, "primary paths", "microphone × source × tap", 3), ())


def noise_samples(source: Source, rate: int, options: ReadOptions) -> Imported:
    """Return a noise as (channels, samples). A recording by ancrt gives its references."""
    if not isinstance(source, str | Path):
        return Imported(_array(source, "noise", "source × sample", 2).astype(np.float32), ())
    if options == ReadOptions() and is_take(source):
        take = read_take(source, rate)
        return Imported(take.references, take.notes)
    imported = read_noise(source, rate, options)
    if all(map(is_time_axis, imported.values)):
        raise InputError(
            f"What was read from {source} only rises, like a time axis. Check that the file holds "
            "the sound, or name it with --noise-variable."
        )
    return imported


def disturbance_samples(source: Source, rate: int, options: ReadOptions) -> Imported:
    """Return a disturbance at the rate of control, as (microphones, samples)."""
    if isinstance(source, str | Path):
        return read_disturbance(source, rate, options)
    return Imported(_array(source, "disturbance", "microphone × sample", 2).astype(np.float32), ())


def reference_inputs(source: Source | Calibration) -> np.ndarray | None:
    """Return each node's reference input, if the source is a calibration that has its routing."""
    if isinstance(source, str | Path):
        try:
            source = load_calibration(source)
        except InputError:
            return None
    if isinstance(source, Calibration) and source.routing.any():
        return source.routing[:, 0]
    return None


def _array(given: object, what: str, axes: str, dimensions: int) -> np.ndarray:
    """Check a caller's array, and return it in float64 with `dimensions` axes."""
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.zeros(0)
    if values.dtype.kind not in "iuf" or not values.size or not 1 <= values.ndim <= dimensions:
        raise InputError(f"Give the {what} as a file's name, or as real numbers, {axes}.")
    while values.ndim < dimensions:
        values = np.expand_dims(values, -2)
    longest = limits.MAX_PATH_TAPS if dimensions == 3 else limits.MAX_ARRAY_VALUES
    if max(values.shape[:-1]) > limits.MAX_NODES or values.shape[-1] > longest:
        raise InputError(
            f"Cannot use {what} of {describe_shape(values.shape)}. Give {axes}, with at most "
            f"{limits.MAX_NODES} channels and {longest:,} samples."
        )
    if not np.all(np.abs(values) <= limits.MAX_SAMPLE_VALUE):
        raise InputError(
            f"There is a NaN, or a value over {limits.MAX_SAMPLE_VALUE:g}, in the {what}. "
            "Replace or scale those values."
        )
    return values.astype(float)

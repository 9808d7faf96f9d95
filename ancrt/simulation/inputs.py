"""Paths and noise, whether they come as files or as arrays."""

from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.calibration_file import load_calibration, whole_paths
from ancrt.rig.files.source import describe_shape
from ancrt.rig.importing.readers import (
    Imported,
    ReadOptions,
    read_disturbance,
    read_noise,
    read_primary,
    read_secondary,
)
from ancrt.rig.importing.resample import resample_paths
from ancrt.simulation.recorded import is_take, read_take
from calibration.filters.stability import leak_error
from calibration.result import Calibration

Source = str | Path | np.ndarray
"""A file, a folder, or an array at the rate of control."""
NOTABLE_OFFSET = 0.03
"""A mean is an offset if it passes what chance gives by this share of the standard deviation."""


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
        values = _array(source, "noise", "source × sample", 2)
        return _without_offset(Imported(values, ()), "noise")
    if options == ReadOptions() and is_take(source):
        take = read_take(source, rate)
        return Imported(take.references, take.notes)
    return _without_offset(read_noise(source, rate, options), "noise")


def disturbance_samples(source: Source, rate: int, options: ReadOptions) -> Imported:
    """Return a disturbance at the rate of control, as (microphones, samples)."""
    if isinstance(source, str | Path):
        return _without_offset(read_disturbance(source, rate, options), "disturbance")
    values = _array(source, "disturbance", "microphone × sample", 2)
    return _without_offset(Imported(values, ()), "disturbance")


def wired_calibration(source: Source | Calibration | None) -> Calibration | None:
    """Return the source as a calibration, if it is one that has its routing."""
    if isinstance(source, str | Path):
        try:
            source = load_calibration(source)
        except InputError:
            return None
    return source if isinstance(source, Calibration) and source.routing.any() else None


def node_leak_errors(calibration: Calibration, no_reference: bool) -> np.ndarray:
    """Return the `leak_error` of each node's reference on the calibrated rig, (K, F)."""
    channels = calibration.routing[:, 0].tolist()
    if no_reference:
        channels = [0] * len(channels)
    inputs = calibration.reference_inputs
    measured = dict(zip(inputs, calibration.leakage_uncertainty, strict=False))
    usual = calibration.uncertainty.mean(axis=0) / calibration.nodes
    leaks = dict(zip(inputs, calibration.leakage, strict=False))
    leakage = [
        leaks.get(channel, np.zeros_like(own)) if channel else own
        for channel, own in zip(channels, calibration.secondary, strict=True)
    ]
    return leak_error(np.array(leakage), np.array([measured.get(one, usual) for one in channels]))


def _without_offset(sound: Imported, what: str) -> Imported:
    """Take out a DC offset, such as a converter's counts have. The live engine does so too."""
    values, notes = sound.values, sound.notes
    means = values.mean(axis=1, dtype=float)
    share = NOTABLE_OFFSET + 4 / np.sqrt(values.shape[1])
    offset = np.abs(means) > [share * row.std() for row in values]
    if offset.any():
        values = values - (means * offset).astype(values.dtype)[:, None]
        largest = max(means[offset], key=abs)
        notes = (*notes, f"The {what} has a DC offset of {largest:.4g}, which was taken out.")
    return Imported(values.astype(np.float32, copy=False), notes)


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

"""Passing signals through paths, and moving paths in time."""

import numpy as np
import scipy

from calibration.dsp.bins import Mixer

BLOCK = 1 << 13
SPEED_OF_SOUND = 343.0
"""In metres a second."""


def propagate(paths: np.ndarray, signals: np.ndarray, delay: int = 0) -> np.ndarray:
    """Pass (inputs, samples) through paths (outputs, inputs, taps), giving (outputs, samples)."""
    samples, taps = signals.shape[1], paths.shape[-1]
    result = np.zeros((len(paths), samples + delay + taps))
    size = scipy.fft.next_fast_len(min(samples, BLOCK) + taps, real=True)
    response = Mixer(scipy.fft.rfft(paths.astype(np.float32), size))
    for start in range(0, samples, BLOCK):
        spectra = scipy.fft.rfft(signals[:, start : start + BLOCK].astype(np.float32), size)
        part = scipy.fft.irfft(response(spectra), size)
        target = result[:, start + delay : start + delay + size]
        target += part[:, : target.shape[1]]
    return result[:, :samples]


def fit_length(paths: np.ndarray, taps: int) -> np.ndarray:
    """Cut or pad the last axis."""
    result = np.zeros((*paths.shape[:-1], taps))
    result[..., : paths.shape[-1]] = paths[..., :taps]
    return result


def delayed(paths: np.ndarray, samples: float) -> np.ndarray:
    """Delay paths within their taps, by a few samples that may be fractional or negative."""
    taps = paths.shape[-1]
    size = 2 * (taps + int(abs(samples)) + 1)
    turn = np.exp(-2j * np.pi * scipy.fft.rfftfreq(size) * samples)
    return scipy.fft.irfft(scipy.fft.rfft(paths, size) * turn, size)[..., :taps]


def stretched(paths: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    """Lengthen the time since the paths' first tap by `share`, as colder air does.

    An array of shares gives a result for each, along a new first axis.
    """
    taps, fineness, scale = paths.shape[-1], 8, 1 + np.ravel(share)[:, None]
    size = scipy.fft.next_fast_len(round(1.1 * taps) + 16, real=True)
    place = fineness * np.arange(taps) / scale
    below, rest = place.astype(int), place % 1
    result = np.zeros((len(scale), *paths.shape))
    for index in np.ndindex(paths.shape[:-1]):
        fine = fineness * scipy.fft.irfft(scipy.fft.rfft(paths[index], size), fineness * size)
        result[:, *index] = (fine[below] * (1 - rest) + fine[below + 1] * rest) / scale
    return result if np.ndim(share) else result[0]


def onsets(paths: np.ndarray) -> np.ndarray:
    """Return the tap at which each path, (..., taps), first reaches half of its peak."""
    energy = np.square(paths)
    return np.argmax(energy >= 0.25 * energy.max(axis=-1, keepdims=True), axis=-1)


def audible_length(energy: np.ndarray) -> int:
    """Count the taps that hold all but −50 dB of a response, given the energy at each.

    The result is at least 256.
    """
    arrived = np.cumsum(energy)
    first, last = np.searchsorted(arrived, arrived[-1] * np.array([1e-6, 1 - 1e-5]))
    return max(256, int(last - first) + 8)


def best_window(energy: np.ndarray, taps: int, margin: int = 4) -> int:
    """Find where a model of `taps` taps should start, given a longer one's energy at each tap.

    It holds the most energy. Where there is room to spare, it starts `margin` before the sound.
    """
    if len(energy) <= taps:
        return 0
    running = np.concatenate([[0], np.cumsum(energy)])
    held = running[taps:] - running[:-taps]
    good = np.flatnonzero(held >= held.max() * (1 - 1e-6))
    return int(max(good[0], good[-1] - margin))

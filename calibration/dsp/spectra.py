"""Levels and spectra."""

from functools import lru_cache

import numpy as np
import scipy

FLOOR = 1e-30


def decibels(power: np.ndarray | float) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, FLOOR))


def power(signals: np.ndarray) -> np.ndarray:
    """Return the mean square along the last axis."""
    return np.square(signals, dtype=float).sum(axis=-1) / signals.shape[-1]


def centered(signals: np.ndarray) -> np.ndarray:
    """Return the signals without their DC."""
    return signals - signals.mean(axis=-1, keepdims=True, dtype=float)


def fade(samples: int, ramp_samples: float) -> np.ndarray:
    """Return a window that is 1 but for a raised cosine at each end."""
    edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(edge / ramp_samples, 1)) ** 2


def frame_size(seconds: float, sample_rate: float) -> int:
    """Return the power of two that comes nearest to this many seconds."""
    return 1 << max(4, round(np.log2(seconds * sample_rate)))


def regrid(spectra: np.ndarray, frequencies: int) -> np.ndarray:
    """Put power spectra (..., F), from 0 Hz to half the rate, on a finer or a coarser grid."""
    count = spectra.shape[-1]
    if count > frequencies:
        width = 2 * round(count / frequencies / 2) + 1
        spectra = np.maximum(scipy.ndimage.uniform_filter1d(spectra, width, mode="mirror"), 0)
    place = np.linspace(0, count - 1, frequencies)
    below = place.astype(int)
    above, share = np.minimum(below + 1, count - 1), place - below
    return spectra[..., below] * (1 - share) + spectra[..., above] * share


def octave_smoothed(spectra: np.ndarray, octaves: float) -> np.ndarray:
    """Average each value of power spectra (..., F) over a band of this width around it."""
    bins = np.arange(spectra.shape[-1])
    low = np.round(bins * 2 ** (-octaves / 2)).astype(int)
    high = np.minimum(np.round(bins * 2 ** (octaves / 2)).astype(int) + 1, len(bins))
    sums = np.cumsum(np.insert(spectra, 0, 0, axis=-1), axis=-1, dtype=float)
    return (sums[..., high] - sums[..., low]) / (high - low)


def segments(signals: np.ndarray, size: int) -> np.ndarray:
    """Cut (..., samples) into Hann-windowed spectra that overlap by half, (..., segments, F).

    White noise of power 1 has a mean square of 1 in every bin.
    """
    if signals.shape[-1] < size:
        signals = np.pad(signals, [(0, 0)] * (signals.ndim - 1) + [(0, size - signals.shape[-1])])
    frames = np.lib.stride_tricks.sliding_window_view(signals, size, axis=-1)[..., :: size // 2, :]
    return scipy.fft.rfft(frames * unit_window(size))


@lru_cache(16)
def unit_window(size: int) -> np.ndarray:
    """Return a Hann window whose squares add up to 1."""
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    window /= np.linalg.norm(window)
    window.flags.writeable = False
    return window


def power_spectrum(signals: np.ndarray, size: int) -> np.ndarray:
    """Return Welch's estimate, (..., F), scaled like `segments`."""
    return np.square(np.abs(segments(signals, size)), dtype=float).mean(axis=-2)


def cross_spectrum(a: np.ndarray, b: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of conj(A)·B and the magnitude-squared coherence. `a` and `b` broadcast."""
    first, second = segments(a.astype(float), size), segments(b.astype(float), size)
    cross = (first.conj() * second).mean(axis=-2)
    both = (np.abs(first) ** 2).mean(axis=-2) * (np.abs(second) ** 2).mean(axis=-2)
    return cross, np.abs(cross) ** 2 / np.maximum(both, 1e-300)


def overall_coherence(coherence: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Average a coherence, (..., F), over the frequencies, weighted by a power spectrum."""
    return (coherence * spectrum).sum(axis=-1) / (spectrum.sum(axis=-1) + 1e-300)


def delay_weights(coherence: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Return how far the phase of each bin, (..., F), can be trusted to show a delay: 0 to 1.

    Between tones there is only their leakage, which says nothing new about the delay.
    """
    audible = spectrum / (spectrum + 1e-3 * spectrum.max(axis=-1, keepdims=True) + 1e-300)
    return coherence**2 * audible


def a_weighting(hertz: np.ndarray) -> np.ndarray:
    """Return the power gain of IEC 61672's A curve."""
    f2 = np.square(hertz, dtype=float)
    poles = (f2 + 20.6**2) * np.sqrt((f2 + 107.7**2) * (f2 + 737.9**2)) * (f2 + 12194.0**2)
    return (12194.0**2 * f2**2 / poles) ** 2 * 10**0.2


def band_mean(spectra: np.ndarray, sample_rate: float) -> np.ndarray:
    """Average (..., F) over the band in which noise control works, 100 Hz to 2 kHz."""
    hertz = np.linspace(0, sample_rate / 2, spectra.shape[-1])
    return spectra[..., (hertz >= 100) & (hertz <= 2000)].mean(axis=-1)

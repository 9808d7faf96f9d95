"""Changing the sample rate of sounds and of impulse responses."""

import math
from fractions import Fraction

import numpy as np

_HALF_WIDTH = 16
"""Half the length of the low-pass filter, in samples at the lower rate."""
_EXACT_BAND = 0.5
"""The part of the lower rate's band in which a path that starts at once is kept best."""


def resample_sound(values: np.ndarray, old_rate: float, new_rate: float) -> np.ndarray:
    """Resample sound along its last axis, at the same level and without delay."""
    return _resampled(values, _ratio(old_rate, new_rate))


def resample_paths(values: np.ndarray, old_rate: float, new_rate: float) -> np.ndarray:
    """Resample (microphones, senders, taps), keeping the frequency response in gain and phase."""
    ratio = _ratio(old_rate, new_rate)
    ringing = math.ceil(_HALF_WIDTH * max(1, float(1 / ratio)))
    # A whole number of samples at both rates, so that time zero stays on a sample.
    lead = math.ceil(ringing / ratio.denominator) * ratio.denominator
    start = int(lead * ratio)
    reach = min(start, math.ceil(ringing * ratio))
    fold = _folding_matrix(reach, _EXACT_BAND * min(1, float(1 / ratio)))
    result = []
    for paths in values:
        whole = _resampled(np.pad(paths, ((0, 0), (lead, ringing))), ratio) / float(ratio)
        causal = whole[:, start:].copy()
        causal[:, :reach] += whole[:, start - reach : start] @ fold
        result.append(causal)
    return np.array(result)


def _folding_matrix(taps: int, band: float) -> np.ndarray:
    """Return the matrix that moves taps from before time zero to after it.

    It is (taps before zero, taps from zero), and keeps the response up to `band` of Nyquist.

    The low-pass filter rings before a path's first arrival. Where that falls before time zero,
    cutting it off would change the response at all frequencies, and delaying it would add latency.
    """
    early, late = np.arange(-taps, 0), np.arange(taps)

    def overlap(rows: np.ndarray) -> np.ndarray:
        lags = rows[:, None] - late
        return band * np.sinc(band * lags) + 1e-4 * (lags == 0)

    return np.linalg.solve(overlap(late), overlap(early).T).T


def _ratio(old_rate: float, new_rate: float) -> Fraction:
    low, high = sorted((old_rate, new_rate))
    ratio = Fraction(low / high).limit_denominator(10000)
    return ratio if new_rate < old_rate else 1 / ratio


def _resampled(values: np.ndarray, ratio: Fraction) -> np.ndarray:
    from scipy.signal import firwin, resample_poly

    factor = max(ratio.numerator, ratio.denominator)
    low_pass = firwin(2 * _HALF_WIDTH * factor + 1, 1 / factor, window=("kaiser", 8.0))
    return resample_poly(
        values, ratio.numerator, ratio.denominator, axis=-1, window=low_pass.astype(values.dtype)
    )

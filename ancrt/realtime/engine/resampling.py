"""The filter between the card's rate and the control rate.

Each sample of its delay costs broadband reduction, so it is short and of minimum phase. It keeps
clean only the band in which noise control works, the lowest eighth of the control rate, and lets
the rest alias. The chain as a whole stays time-invariant, and calibration measures it.
"""

import numpy as np

TAPS_PER_PHASE = 5
KAISER_BETA = 5.5
CUTOFF = 0.4
"""The filter's cutoff, as a share of the control rate."""


def rate_ratio(card_rate: float, control_rate: float) -> int:
    """Return the divisor of the card's rate that comes nearest to the wanted control rate."""
    below = max(1, int(card_rate // control_rate))
    return min((below, below + 1), key=lambda ratio: abs(card_rate / ratio - control_rate))


def low_pass(ratio: int) -> np.ndarray:
    """Design the filter: TAPS_PER_PHASE·ratio taps at the card's rate, with unit gain at 0 Hz."""
    if ratio == 1:
        return np.ones(1)
    length = TAPS_PER_PHASE * ratio
    time = np.arange(length) - (length - 1) / 2
    linear = np.sinc(2 * CUTOFF * time / ratio) * np.kaiser(length, KAISER_BETA)
    size = 64 * length
    cepstrum = np.fft.irfft(np.log(np.abs(np.fft.rfft(linear, size)) + 1e-6))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:length]
    return taps / taps.sum()


def added_delay_seconds(card_rate: float, ratio: int) -> float:
    """Return the delay of decimation and interpolation together, at low frequencies."""
    taps = low_pass(ratio)
    return 2 * float(np.arange(len(taps)) @ taps) / card_rate


def power_gain(hertz: np.ndarray, card_rate: float, control_rate: float) -> np.ndarray:
    """Return the share of a sound's power that decimation keeps, at each of these frequencies.

    It droops above the clean band, so a level has to be divided by it to be that of the input.
    """
    taps = low_pass(rate_ratio(card_rate, control_rate))
    return np.abs(np.polyval(taps, np.exp(2j * np.pi * hertz / card_rate))) ** 2

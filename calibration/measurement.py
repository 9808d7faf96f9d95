"""One loudspeaker's measurement, reduced to what least squares needs.

Each burst has silence around it, so the normal equations are exactly Toeplitz, and a model for
any delay can be fitted later from the correlations alone.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, linalg, ndimage

from calibration.paths import best_window, propagate
from calibration.probe import HELD_OUT_SHARE, Probe
from calibration.spectra import cross_spectrum, power

WHITENING_ORDER = 192
COHERENCE_SIZE = 1024
FRAME = 256


@dataclass(frozen=True)
class Correlations:
    """Of a burst u and M microphones y."""

    uu: np.ndarray
    """(reach,)."""
    uy: np.ndarray
    """(M, reach)."""
    yy: np.ndarray
    """(M,)."""
    samples: int

    @classmethod
    def of(cls, played: np.ndarray, heard: np.ndarray, reach: int, whitener: np.ndarray) -> Self:
        size = fft.next_fast_len(len(played) + reach + len(whitener), real=True)
        # The microphones are filtered in time and cut to length: the filter's start-up and its
        # tail would otherwise let the noise through at the record's two ends.
        u = fft.rfft(played, size) * fft.rfft(whitener, size)
        filtered = fft.irfft(fft.rfft(heard, size) * fft.rfft(whitener, size), size)
        filtered[:, : len(whitener) - 1] = filtered[:, len(played) :] = 0
        uu = fft.irfft(np.abs(u) ** 2, size)[:reach]
        uy = fft.irfft(u.conj() * fft.rfft(filtered), size)[:, :reach].copy()
        return cls(uu, uy, np.square(filtered).sum(axis=1), len(played))

    def solve(self, delay: int, taps: int) -> np.ndarray:
        """The least-squares model, (M, taps)."""
        factor = linalg.cho_factor(
            linalg.toeplitz(self.uu[:taps]) + 1e-9 * self.uu[0] * np.eye(taps)
        )
        return linalg.cho_solve(factor, self.uy[:, delay : delay + taps].T).T

    def explained(self, model: np.ndarray, delay: int) -> tuple[np.ndarray, np.ndarray]:
        """For each microphone, ŷ·y and ŷ·ŷ, where ŷ is the model's prediction."""
        taps = model.shape[1]
        own = np.sum(model @ linalg.toeplitz(self.uu[:taps]) * model, axis=1)
        return np.sum(model * self.uy[:, delay : delay + taps], axis=1), own


@dataclass(frozen=True)
class Measurement:
    """M counts all the microphones, errors first."""

    fit: Correlations
    held_out: Correlations
    """Both weighted against the background's spectrum."""
    held_out_plain: Correlations
    profile: np.ndarray
    """(reach,): the energy that stands out from the noise at each tap, over all microphones."""
    coherence: np.ndarray
    """(M, F)."""
    background: np.ndarray
    """(M,): the power with the loudspeakers silent."""
    interrupted: bool
    """A stretch of the record is unlike the rest, by enough to harm the model."""
    unexplained: bool
    """Much of the record is neither the probe nor the background."""
    residual_share: float
    """What a generous model leaves, against what it explains."""
    burst_gap: float
    """Samples between the middles of the two bursts."""


def reduce(probe: Probe, heard: np.ndarray, background: np.ndarray, taps: int) -> Measurement:
    """`heard` (M, samples) starts with the probe; `background` is any stretch of silence."""
    played = probe.samples.astype(float)
    heard, background = (
        x - x.mean(axis=1, keepdims=True, dtype=float) for x in (heard, background)
    )
    whitener = _whitener(background, power(heard))
    first, second = slice(probe.split), slice(probe.split, None)
    fit, held_out, plain = (
        Correlations.of(played[part], heard[:, part], probe.reach, weights)
        for part, weights in ((first, whitener), (second, whitener), (second, np.ones(1)))
    )
    profile = _profile(played, heard, background, probe.reach)
    arrival = int(profile.argmax())
    _, coherence = cross_spectrum(played[: -arrival or None], heard[:, arrival:], COHERENCE_SIZE)

    generous = min(max(taps, 1024), probe.reach)
    start = best_window(profile, generous, margin=generous // 8)
    model = fit.solve(start, generous)
    sharp = _sharp_profile(model, held_out.solve(start, generous))
    # The rough profile only counts for a tail that outlasts the generous model.
    tail = profile[start + generous :] * sharp[-generous // 8 :].any()
    profile = np.concatenate([np.zeros(start), sharp, tail])
    predicted = propagate(model[:, None], played[None], start)
    sounding = _frame_power(np.roll(played, arrival)[None]) > 0.5 * power(played)
    residual = _frame_power(heard - predicted)[sounding]
    response, typical = _frame_power(predicted)[sounding].mean(), np.quantile(residual, 0.25)
    return Measurement(
        fit,
        held_out,
        plain,
        profile,
        coherence.astype(np.float32),
        power(background),
        interrupted=bool(residual.mean() > max(3 * typical, typical + 1e-3 * response)),
        unexplained=bool(residual.mean() > max(0.03 * response, 3 * power(background).sum())),
        residual_share=float(residual.mean() / (response + 1e-300)),
        burst_gap=len(played) / 2,
    )


def _frame_power(signals: np.ndarray) -> np.ndarray:
    whole = signals.shape[1] // FRAME * FRAME
    return power(signals[:, :whole].reshape(len(signals), -1, FRAME)).sum(axis=0)


def _whitener(background: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The background's prediction-error filter. With it, tones cost the fit almost nothing."""
    tapered = background * np.hanning(background.shape[1]) / np.sqrt(total + 1e-30)[:, None]
    spectrum = np.square(np.abs(fft.rfft(tapered, 2 * tapered.shape[1]))).mean(axis=0)
    lags = fft.irfft(spectrum)[: WHITENING_ORDER + 1] / (0.375 * tapered.shape[1])
    lags[0] += 1e-3
    return np.concatenate([[1], -linalg.solve_toeplitz(lags[:-1], lags[1:])])


def _profile(
    played: np.ndarray, heard: np.ndarray, background: np.ndarray, reach: int
) -> np.ndarray:
    size = fft.next_fast_len(len(played), real=True)
    u, y = fft.rfft(played, size), fft.rfft(heard * _edges(len(played)), size)
    quiet = np.abs(fft.rfft(background * np.hanning(background.shape[1]), size)) ** 2
    noise = ndimage.uniform_filter1d(quiet, 16) * len(played) / (0.375 * background.shape[1])
    typical = np.quantile(np.abs(y[:, : y.shape[1] // 2]) ** 2, 0.5, axis=1, keepdims=True) + 1e-30
    # Wiener deconvolution: frequencies that the background rules count for little.
    ridge = np.mean(np.abs(u) ** 2) * (1e-6 + noise / typical)
    energy = np.square(fft.irfft(y * u.conj() / (np.abs(u) ** 2 + ridge), size)).sum(axis=0)
    # Past the reach there is no response, so that part shows what noise alone looks like.
    smooth = ndimage.uniform_filter1d(energy, 9, mode="wrap")
    floor = np.quantile(smooth[reach:-reach], [0.5, 0.9999])
    return np.where(smooth > 1.5 * floor[1], np.maximum(energy - floor[0], 0), 0)[:reach]


def _sharp_profile(model: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Least squares does not ring around the onset, as the deconvolution does in noise."""
    energy = np.square(model).sum(axis=0)
    noise = np.square(model - second).sum(axis=0).mean() * HELD_OUT_SHARE
    return np.where(ndimage.maximum_filter1d(energy, 5) > 12 * noise, energy, 0)


def _edges(samples: int) -> np.ndarray:
    """Fades the record's ends, where the probe is silent and only the background is cut off."""
    return np.minimum(1, np.minimum(np.arange(samples), np.arange(samples)[::-1]) / 64)

"""From measurements to path models, with their quality."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from calibration.measurement import Measurement
from calibration.paths import best_window
from calibration.spectra import decibels
from calibration.tuning import frequency_response

SIGNIFICANCE = 15.0
"""Standard errors by which a model has to predict held-out samples, for its path to be real.

It is high because a background that whitening has not quite flattened inflates the count.
"""


@dataclass(frozen=True)
class Column:
    """The paths from one loudspeaker to all M microphones, errors first."""

    paths: np.ndarray
    """(M, taps)."""
    real: np.ndarray
    fit_db: np.ndarray
    snr_db: np.ndarray
    """Each (M,)."""
    coherence: np.ndarray
    """(M, F)."""
    uncertainty: np.ndarray
    """(F,): the expected squared error, summed over the error microphones."""
    missed: float
    """The share of the response's energy that lies outside the model."""
    taps_needed: int
    drift_ppm: float
    drift_error_ppm: float


def bulk_delay(measurements: list[Measurement], taps: int, longest: int) -> int:
    """The start of the `taps` samples that hold the most of all the responses."""
    profile = sum(measurement.profile for measurement in measurements)
    return best_window(np.asarray(profile)[: longest + taps], taps)


def identify(measurement: Measurement, errors: int, delay: int, taps: int) -> Column:
    fit, held_out, plain = measurement.fit, measurement.held_out, measurement.held_out_plain
    paths, second = fit.solve(delay, taps), held_out.solve(delay, taps)

    agreement, predicted = held_out.explained(paths, delay)
    noise = np.maximum(held_out.yy - agreement**2 / (predicted + 1e-300), 0) / held_out.samples
    real = agreement > np.maximum(SIGNIFICANCE * np.sqrt(predicted * noise), predicted / 2)
    agreement, predicted = plain.explained(paths, delay)
    left = np.maximum(plain.yy - 2 * agreement + predicted, 0) / (plain.yy + 1e-300)
    probe_power = predicted / max(plain.samples - len(plain.uu), 1)

    profile = measurement.profile
    missed = (
        max(0.0, 1 - profile[delay : delay + taps].sum() / profile.sum()) if profile.any() else 0
    )
    size = 2 * (measurement.coherence.shape[1] - 1)
    first, other = (frequency_response(model[:errors], size) for model in (paths, second))
    # The two bursts' errors are independent, and their variances go inversely with their energies.
    scatter = np.square(np.abs(first - other)).sum(axis=0) / (1 + fit.uu[0] / held_out.uu[0])
    scatter = ndimage.uniform_filter1d(scatter, 5)
    lag, lag_error = _lag(first, other, scatter)
    remaining = np.cumsum(profile[::-1])[::-1]
    return Column(
        paths=paths,
        real=real,
        fit_db=decibels(np.where(plain.yy > 0, left, 1)),
        snr_db=decibels(probe_power / (measurement.background + 1e-30)),
        coherence=measurement.coherence,
        uncertainty=scatter + missed * np.square(np.abs(first)).sum(axis=0),
        missed=float(missed),
        taps_needed=int(np.count_nonzero(remaining > 0.003 * remaining[0])) - delay,
        drift_ppm=1e6 * lag / measurement.burst_gap,
        drift_error_ppm=1e6 * lag_error / measurement.burst_gap,
    )


def _lag(first: np.ndarray, second: np.ndarray, scatter: np.ndarray) -> tuple[float, float]:
    """How many samples later the second responses are, and the standard error of that."""
    cross = (first.conj() * second).sum(axis=0)
    radians = np.linspace(0, np.pi, len(cross))
    weight = np.abs(cross) / (scatter + 1e-3 * scatter.mean() + 1e-300)
    coarse = int(fft.fftshift(fft.irfft(cross)).argmax()) - (len(cross) - 1)
    phase = np.angle(cross * np.exp(1j * radians * coarse))
    scale = float(np.sum(weight * radians**2)) + 1e-300
    slope = -float(np.sum(weight * radians * phase)) / scale
    # Neighbouring bins are not independent: a model has about a quarter as many.
    spread = 4 * np.sum((weight * radians * (phase + slope * radians)) ** 2)
    return coarse + slope, float(np.sqrt(spread)) / scale

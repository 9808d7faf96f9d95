"""Estimating the noise at virtual monitors: the remote microphone technique.

The estimate holds only for the sources that it was taught. At frequencies where the noise is louder
than any lesson explains, or comes from another direction, it is faded to zero. Filters that cancel
the estimate then leave that noise alone.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from calibration.dsp.bins import Mixer
from calibration.dsp.streams import DelayLine
from calibration.ears.lessons import lesson_size, observation

OVERLAP = 4
FRAMES_AT_ONCE = 32
AVERAGING_SECONDS = 0.3
PITCH_SPREAD = 0.015
"""A taught tone may stray by this share of its frequency."""
DIRECTION_SPREAD = 0.02
"""This share of a taught noise's power may arrive from any other direction."""
MOST_NOVELTY = 8.0
"""The estimate is halved where the noise has this many times the power that the lessons explain."""
TAUGHT_SHARE = 0.8
"""The estimate is trusted while it covers this share of the noise's power."""


@dataclass(frozen=True, eq=False)
class Ears:
    """The virtual monitors of a rig. V counts them, and X the microphones that stay."""

    sources: np.ndarray
    """(X,): those microphones, as rows of the references and then the other microphones."""
    rows: np.ndarray
    """(V,): the virtual monitors, as rows of the other microphones."""
    spectra: np.ndarray
    """(V, F, X + 1, X + 1): the sum of each one's lessons."""


class Estimator:
    """It works frame by frame, and its estimates come `delay` samples late."""

    def __init__(self, ears: Ears, sample_rate: float) -> None:
        size = self.delay = lesson_size(sample_rate)
        self._hop, self._share = size // OVERLAP, size / OVERLAP / sample_rate / AVERAGING_SECONDS
        self._window = np.hanning(size + 1)[:-1].astype(np.float32)
        self._norm = np.linalg.norm(self._window)
        gains, missed = map(np.array, zip(*map(observation, ears.spectra), strict=True))
        taught = ears.spectra[..., -1, -1].real
        self._gains = Mixer(gains.swapaxes(1, 2))
        self._missed_shares = np.minimum(missed / (taught - missed + 1e-30), 10)
        staying = ears.spectra[:, :, :-1, :-1].mean(axis=0).astype(complex)
        units = np.sqrt(np.einsum("fxx->x", staying).real + 1e-30)
        self._scales = (1 / (self._norm * units[:, None])).astype(np.float32)
        staying /= np.outer(units, units)
        self._taught, self._levels = np.einsum("fxx->f", staying).real + 1e-30, taught.sum(axis=1)
        self._inverse = Mixer(np.linalg.inv(_allowed(staying)).transpose(1, 2, 0))
        self._averages, self._frames = np.zeros((2, len(staying))), 0
        self._past = np.zeros((len(ears.sources), size - self._hop), np.float32)
        self._sums = np.zeros((len(ears.rows), size - self._hop), np.float32)
        self._ready = np.zeros((len(ears.rows), self._hop), np.float32)
        self.taught_share = 1.0
        """The share of the present noise's power that the estimate covers."""
        self.unknown_powers = np.zeros(len(ears.rows))
        """The power that the monitors are likely to have beyond the estimate."""

    def feed(self, noise: np.ndarray) -> np.ndarray:
        """Take (X, samples) of the noise alone, and return the estimate, (V, samples)."""
        size, hop = self.delay, self._hop
        past = np.concatenate([self._past, noise], axis=1, dtype=np.float32)
        starts = range(0, past.shape[1] - size + 1, hop)
        done = len(starts) * hop
        sums = np.zeros((len(self._sums), done + size - hop), np.float32)
        sums[:, : size - hop] = self._sums
        for first in range(0, len(starts), FRAMES_AT_ONCE):
            some = starts[first : first + FRAMES_AT_ONCE]
            frames = np.array([past[:, start : start + size] for start in some])
            for start, estimate in zip(some, self._estimate(frames), strict=True):
                sums[:, start : start + size] += estimate
        ready = np.concatenate([self._ready, sums[:, :done]], axis=1)
        self._past, self._sums = past[:, done:], sums[:, done:]
        self._ready = ready[:, noise.shape[1] :]
        return ready[:, : noise.shape[1]]

    def _estimate(self, frames: np.ndarray) -> np.ndarray:
        """Turn consecutive frames, (frames, X, size), into the monitors', (frames, V, size)."""
        size, taught = self.delay, self._taught
        heard = scipy.fft.rfft(frames * self._window)[..., : len(taught)]
        scaled = heard * self._scales
        novelty = (scaled.conj() * self._inverse(scaled)).real.sum(axis=1) / len(self._past)
        shares = np.maximum(self._share, 1 / (self._frames + 1 + np.arange(len(frames))))
        self._frames += len(frames)
        latest = np.stack([novelty, np.square(np.abs(scaled)).sum(axis=1)], axis=1)
        averages = _running_averages(self._averages, latest, shares)
        self._averages, (novelty, powers) = averages[-1], averages.swapaxes(0, 1)
        # A taught noise may be louder than it was, if all its frequencies agree on that.
        louder = np.exp(np.log(powers / taught + 1e-9) @ taught / taught.sum())
        excess = np.minimum(novelty / (MOST_NOVELTY * np.maximum(1.0, louder[:, None])), 1e3)
        kept = 1 / (1 + np.square(np.square(excess)))
        estimates = self._gains(heard) * kept[:, None].astype(np.float32)
        self.taught_share = float(1 - (1 - kept[-1]) @ powers[-1] / (powers[-1].sum() + 1e-30))
        missed = (self._missed_shares * np.square(np.abs(estimates) / self._norm)).sum(axis=2)
        left_alone = (np.square(1 - kept) * powers).sum(axis=1, keepdims=True) / taught.sum()
        unknown = (missed + left_alone * self._levels) * 2 / size
        self.unknown_powers = _running_averages(self.unknown_powers, unknown, shares)[-1]
        # The squares of Hann windows that overlap by three quarters add up to 1.5.
        return scipy.fft.irfft(estimates, size) * (self._window / np.float32(1.5))


def _running_averages(before: np.ndarray, values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return an average after each of the values has moved it by its share of the way."""
    averages = np.empty(values.shape)
    for index, share in enumerate(shares):
        averages[index] = before = before + share * (values[index] - before)
    return averages


def _allowed(taught: np.ndarray) -> np.ndarray:
    """Return cross-spectra, (F, X, X), widened by how far a taught noise may stray."""
    bins = np.arange(len(taught))
    reach = 1 + np.rint(PITCH_SPREAD * bins).astype(int)
    sums = np.cumsum(np.insert(taught, 0, 0, axis=0), axis=0)
    nearby = sums[np.minimum(bins + reach + 1, len(bins))] - sums[np.maximum(bins - reach, 0)]
    widened = taught + nearby / 2
    levels = np.einsum("fxx->f", widened).real / taught.shape[1]
    floor = DIRECTION_SPREAD * levels + 1e-6 * levels.max() + 1e-30
    return widened + floor[:, None, None] * np.eye(taught.shape[1])


def estimate_record(
    ears: Ears, references: np.ndarray, disturbance: np.ndarray, sample_rate: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return a record's disturbance with the virtual monitors' rows estimated, (M, samples).

    Those are wrong within a `lesson_size` of its ends. Also return each microphone's unknown
    power, (M,), and the share of the noise that was taught.
    """
    estimator, filled = Estimator(ears, sample_rate), np.array(disturbance)
    sources = np.vstack([references, disturbance])[ears.sources]
    head = estimator.feed(sources)
    unknown, share = np.zeros(len(filled)), estimator.taught_share
    unknown[ears.rows] = estimator.unknown_powers
    tail = estimator.feed(np.zeros((len(sources), estimator.delay)))
    filled[ears.rows] = np.hstack([head, tail])[:, estimator.delay :]
    return filled, unknown, share


class VirtualSound:
    """The sound at the virtual monitors while control runs, as late as the `Estimator` is."""

    def __init__(self, ears: Ears, sample_rate: float) -> None:
        self.estimator, self._ears = Estimator(ears, sample_rate), ears
        self._played = DelayLine(len(ears.rows), self.estimator.delay)

    def feed(
        self, references: np.ndarray, microphones: np.ndarray, played: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the sound with control and without, each (V, samples).

        `played` is the loudspeakers' modelled sound at all the `microphones`, (M, samples).
        """
        noise = self.estimator.feed(
            np.vstack([references, microphones - played])[self._ears.sources]
        )
        return noise + self._played.feed(played[self._ears.rows]), noise

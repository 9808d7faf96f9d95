"""What short probes, from all loudspeakers at once, say about the paths to the microphones."""

import numpy as np
import scipy

from calibration.dsp.band import control_limit_hz
from calibration.dsp.delay import find_delay
from calibration.dsp.paths import stretched
from calibration.dsp.spectra import centered, fade

FADE_SECONDS = 0.03
SMOOTHING_HZ = 30.0
NOISE_FLOOR = 0.03
"""The noise is taken as at least this share of the probe's sound at its strongest frequency.

Where a model has next to nothing, it is mostly wrong, and quiet there must not make that count.
"""
LEAST_IMPROVEMENT = 1.005
"""A shift or a stretch that explains less than this much more of the sound does not matter."""
STRETCHES = np.linspace(-0.04, 0.04, 41)
"""The shares by which the sound's time of flight may have grown. One percent is about 6 K."""
MISFIT_SECONDS = 0.032


class Evidence:
    """Matched filters, weighted against whatever else was heard, summed over equally long takes.

    Models are (M microphones, K loudspeakers, taps). A lag is their whole delay in samples. A
    score is a log-likelihood, with each loudspeaker's gain left free.
    """

    def __init__(self, model: np.ndarray, samples: int, sample_rate: float) -> None:
        self._size, self._rate = scipy.fft.next_fast_len(samples, real=True), sample_rate
        self._bins = int(self._size * control_limit_hz(sample_rate) / sample_rate)
        self._radians = 2 * np.pi * np.arange(self._bins) / self._size
        self._correlation = np.zeros((*model.shape[:2], self._bins), np.complex64)
        self._weight = np.zeros(self._correlation.shape, np.float32)
        self._takes: list[tuple[np.ndarray, np.ndarray]] = []
        self.use(model)

    def use(self, model: np.ndarray) -> None:
        """Judge this model from now on."""
        self._model, self._response = model, self._spectra(model)

    def add(self, probe: np.ndarray, heard: np.ndarray) -> None:
        """Take in a probe, (K, samples), and what the microphones heard of it, (M, samples).

        `heard` starts with the probe, and outlasts its echo.
        """
        window = fade(heard.shape[1], FADE_SECONDS * self._rate)
        played, sound = self._spectra(probe), self._spectra(centered(heard) * window)
        sound[heard.std(axis=1) < 1e-9] = 0
        self._takes.append((played, sound))
        noise = self._noise(played, sound)
        self._correlation += played.conj() * (sound / noise)[:, None]
        self._weight += np.abs(played) ** 2 / noise[:, None]

    def matches(self, lag: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each path's agreement and information at a lag, each (M, K).

        Their ratio is the path's gain, and 1 / (2 · information) is the variance of that.
        """
        agreement = (self._at(lag).conj() * self._correlation).real.sum(axis=-1, dtype=float)
        return agreement, (np.abs(self._response) ** 2 * self._weight).sum(axis=-1, dtype=float)

    def finer_matches(self, lag: float, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Do as `matches` does, given rough gains (M, K) to take the probes out of the noise."""
        agreement, information = np.zeros((2, *gains.shape))
        for played, sound in self._takes:
            expected = self._at(lag) * played
            left = sound - np.einsum("mk,mkf->mf", gains.astype(np.float32), expected)
            weights = np.where(sound.any(axis=1, keepdims=True), 1 / self._noise(played, left), 0)
            agreement += np.einsum("mkf,mf->mk", expected.conj(), left * weights).real
            information += np.einsum("mkf,mf->mk", np.abs(expected) ** 2, weights)
        return agreement + gains * information, information

    def best_lag(self, usual: float, longest: int, speakers: slice = slice(None)) -> float:
        """Return the lag at which these loudspeakers are heard: `usual`, unless one is better."""
        filters = self._filters(self._response[:, speakers], (slice(None), speakers))
        lag, score = find_delay(filters, self._size, usual - longest, usual + longest)
        better = self._is_better(score, self._scores(filters, np.array([usual]))[0], len(filters))
        return lag if better else usual

    def best_stretch(self, lag: float) -> float:
        """Find by what share the times of flight have grown, judged on a few nodes' own paths."""
        nodes = np.arange(min(self._model.shape[:2]))[:6]
        own = self._model[nodes, nodes]

        def scores(stretches: np.ndarray) -> list[float]:
            trials = stretched(own, stretches)
            slack = 0.002 * self._rate
            return [
                find_delay(
                    self._filters(self._spectra(trial[None]), (nodes[None], nodes[None])),
                    self._size,
                    lag - slack,
                    lag + slack,
                )[1]
                for trial in trials
            ]

        coarse = scores(STRETCHES)
        if not self._is_better(max(coarse), coarse[len(coarse) // 2], len(nodes)):
            return 0.0
        near = STRETCHES[np.argmax(coarse)] + np.linspace(-0.0012, 0.0012, 7)
        return float(near[np.argmax(scores(near))])

    def swapped(self, lag: float, axis: int, signs: np.ndarray) -> np.ndarray:
        """Say which microphones (axis 0) or loudspeakers (axis 1) fit another's paths better.

        `signs` are the polarities of the channels at the paths' other end.
        """
        model = self._at(lag) * np.expand_dims(signs, (axis, 2)).astype(np.float32)
        response, correlation, weight = (
            np.moveaxis(one, axis, 0).reshape(one.shape[axis], -1)
            for one in (model, self._correlation, self._weight)
        )
        scores = (correlation @ response.conj().T).real ** 2 / (
            weight @ np.abs(response.T) ** 2 + 1e-30
        )
        return scores.max(axis=1) > 1.1 * np.diagonal(scores) + 12

    def misfit(self, lag: float, gains: np.ndarray) -> np.ndarray:
        """Return the share of each loudspeaker's sound that is surely not the model times `gains`.

        Only the early sound counts, since a model may be too short for the rest.
        """
        root = np.sqrt(self._weight) + 1e-20
        model = self._response * gains[..., None].astype(np.float32) * root
        wrong = self._correlation * np.exp(1j * self._radians * lag).astype(np.complex64) / root
        expected, left = (
            np.square(scipy.fft.irfft(one)).sum(axis=0) for one in (model, wrong - model)
        )
        samples = min(MISFIT_SECONDS * self._rate, self._model.shape[-1] / 2)
        width = max(1, round(samples * left.shape[1] / self._size))
        expected, left = scipy.ndimage.uniform_filter1d(
            np.array([expected, left]), width, mode="wrap"
        )
        # At most lags there is no sound, so they show what the noise alone leaves.
        low, level = np.quantile(left, [0.16, 0.5], axis=1)
        strongest = np.arange(len(left)), expected.argmax(axis=1)
        return (left[strongest] - level - 5 * (level - low)) / (expected[strongest] + 1e-30)

    def _noise(self, played: np.ndarray, sound: np.ndarray) -> np.ndarray:
        """Return the smoothed power of `sound`, (M, bins), infinite for a silent microphone."""
        expected = (np.abs(self._response * played) ** 2).sum(axis=1)
        width = max(16, round(SMOOTHING_HZ * self._size / self._rate))
        noise, expected = scipy.ndimage.uniform_filter1d(
            np.array([np.abs(sound) ** 2, expected], float), width
        )
        floor = np.maximum(NOISE_FLOOR * expected.max(axis=1), 1e-9 * noise.max(axis=1))
        return np.where(sound.any(axis=1, keepdims=True), noise + floor[:, None], np.inf)

    def _spectra(self, signals: np.ndarray) -> np.ndarray:
        return np.array(
            [
                scipy.fft.rfft(one.astype(np.float32), self._size)[..., : self._bins]
                for one in signals
            ]
        )

    def _at(self, lag: float) -> np.ndarray:
        """Return the model's response behind a delay of `lag` samples."""
        return self._response * np.exp(-1j * self._radians * lag).astype(np.complex64)

    def _filters(self, response: np.ndarray, paths: tuple) -> np.ndarray:
        """Return each loudspeaker's matched filter, (K, bins), in units of its own noise."""
        information = (np.abs(response) ** 2 * self._weight[paths]).sum(axis=(0, 2), dtype=float)
        matched = (response.conj() * self._correlation[paths]).sum(axis=0)
        return matched / np.sqrt(information[:, None] + 1e-30).astype(np.float32)

    def _scores(self, filters: np.ndarray, lags: np.ndarray) -> np.ndarray:
        # Squaring lets a reversed loudspeaker vote for the lag too.
        return np.square((filters @ np.exp(1j * np.outer(self._radians, lags))).real).sum(axis=0)

    @staticmethod
    def _is_better(score: float, usual: float, loudspeakers: int) -> bool:
        """Say whether a score beats the usual one by more than chance, and enough to matter."""
        return score > max(usual + 12 + 3 * np.sqrt(loudspeakers), LEAST_IMPROVEMENT * usual)

"""The path model in the forms that the trainer needs, and the sizes that follow from it."""

import numpy as np
from scipy import fft

from calibration.dsp.bins import Mixer
from calibration.dsp.sensitivity import frequency_response
from calibration.filters.problem import Problem
from calibration.filters.solver import Spectrum
from calibration.filters.whitening import adjoint

LEAST_FRAME_SECONDS, MOST_FRAME_SECONDS = 0.128, 0.768
FRAME_SPREADS = 16
"""A frame is this many times as long as the paths' RMS delay, so that it holds cause and effect."""
LONGEST_HOP_SECONDS = 0.128
HIGH_HZ = 3000.0
"""The band ends here, where the user gives no upper edge."""
PRICE_OUTSIDE_BAND = 0.1
"""Loudspeakers may be weak there, and then the microphones do not object to rumble or hiss."""
SPEED_DRIFT = 0.008
"""The speed of sound changes by this share as a room warms by 5 K. Late echoes lose their phase."""


class PathModel:
    """Sound is counted in units in which the paths have a gain of about 1, to suit float32."""

    def __init__(self, problem: Problem) -> None:
        rate, self.delay = problem.sample_rate, problem.delay
        energy = np.square(problem.secondary, dtype=float).sum(axis=(0, 1)) + 1e-60
        self.unit = float(np.sqrt(energy.sum() / problem.secondary.shape[1]))
        paths = (problem.secondary / self.unit).astype(np.float32)
        spread = np.sqrt(energy @ np.square(np.arange(len(energy))) / energy.sum())
        seconds = np.clip(FRAME_SPREADS * spread / rate, LEAST_FRAME_SECONDS, MOST_FRAME_SECONDS)
        self.frame = 64 * fft.next_fast_len(
            round(max(seconds * rate, 4 * problem.taps) / 64) or 1, True
        )
        """Samples that are fitted at a time."""
        self.hop = int(np.clip(LONGEST_HOP_SECONDS * rate, self.frame // 4, self.frame // 2))
        """Samples between two solutions."""
        self.held_out = self.hop // 2
        """The newest samples, which come after the frame and judge the solutions."""
        self.span = self.frame + self.held_out
        reach = problem.taps + self.delay
        self.history = fft.next_fast_len(self.span + reach + len(energy), real=True)
        self.settling = reach + int(np.searchsorted(energy.cumsum(), 0.99 * energy.sum()))
        """Samples after a gap until what went before it no longer matters."""

        hertz = fft.rfftfreq(self.frame, 1 / rate)
        low_hz, high_hz = problem.corner_hz, problem.high_hz or max(HIGH_HZ, 2 * problem.corner_hz)
        first = min(max(1, int((hertz < low_hz).sum())), len(hertz) - 1)
        self.band = slice(first, max(first + 1, int((hertz <= high_hz).sum())))
        """The bins of a frame in which the noise is to be cancelled."""
        below = np.maximum(hertz[:first], 0.3 * low_hz) / max(low_hz, 1e-9)
        self.unheard = (below**-8 if low_hz else 0 * below).astype(np.float32)[:, None]
        """(bins below the band, 1): the power that the high-pass took out, against what it left."""

        self._exact = Mixer(
            fft.rfft(np.pad(paths, ((0, 0), (0, 0), (self.delay, 0))), self.history)
        )
        response = _bins_first(frequency_response(paths, self.frame))
        self.response = response[: self.band.stop]
        """(F, M, K) on a frame's grid, up to the top of the band, and without the delay."""
        self.gains = np.linalg.norm(self.response, axis=1)
        """(F, K): each loudspeaker's, in amplitude, to all the microphones."""
        slope = _bins_first(frequency_response(paths * np.arange(len(energy)), self.frame))
        drift = SPEED_DRIFT * 2 * np.pi * hertz[:, None] / rate * np.linalg.norm(slope, axis=1)
        self._drift = np.square(drift[: self.band.stop]) * problem.paths_drift
        """(F, K): the squared error that this would give each loudspeaker's paths."""
        self._gain_above = np.square(np.abs(response[self.band.stop :]))
        gain = np.square(np.abs(response[self.band])).sum(axis=1).mean(axis=0)
        self._gain = np.maximum(gain, 1e-3 * gain.mean() + 1e-12)
        self._uncertainty = np.zeros((len(hertz), len(gain)), np.float32)
        for k, error in enumerate(() if problem.uncertainty is None else problem.uncertainty):
            known = np.linspace(0, rate / 2, len(error))
            self._uncertainty[:, k] = np.interp(hertz, known, error / self.unit**2)

    def heard(self, outputs: np.ndarray) -> np.ndarray:
        """Return the microphones' last `span`, (span, M), from the spectra of a whole
        history of outputs, (K, bins). No window or frame makes this inexact."""
        return fft.irfft(self._exact(outputs), self.history)[:, -self.span :].T

    def weighted(
        self, weights: np.ndarray, playing: np.ndarray, prices: np.ndarray, drift_prices: np.ndarray
    ) -> tuple[np.ndarray, Spectrum]:
        """Return the adjoint of the weighted paths, (F, K, M), and the loudspeakers' coupling.

        `weights` are the microphones', (M,). `playing` and `prices` are (K,); a price is
        against the loudspeaker's mean gain in the band. `drift_prices`, (F,), are a further one
        against its gain in each bin, which goes no higher than the paths could have drifted.
        """
        counted = (weights[:, None] * playing).astype(np.float32)
        back = adjoint(self.response * counted)
        # A model that is off by ΔS leaves |ΔS·y|², so its uncertainty is a price on output too.
        price = (prices * self._gain).astype(np.float32) + self._uncertainty
        for outside in (price[: self.band.start], price[self.band.stop :]):
            outside += PRICE_OUTSIDE_BAND * self._gain
        price[: self.band.stop] += np.minimum(drift_prices[:, None] * self.gains**2, self._drift)
        coupling = back @ (self.response * playing)
        np.einsum("fkk->fk", coupling)[:] += price[: self.band.stop]
        above = (self._gain_above * counted).sum(axis=1) + price[self.band.stop :]
        return back, Spectrum(coupling, above)


def _bins_first(spectra: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(spectra.transpose(2, 0, 1), np.complex64)

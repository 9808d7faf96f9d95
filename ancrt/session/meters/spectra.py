"""The spectra and the spectrogram of the microphones, in fixed memory. Any thread may read them.

M counts the K error microphones and then the monitors.
"""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy

from ancrt.realtime.engine.resampling import power_gain
from ancrt.session.meters.scale import FULL_SCALE, Scale
from ancrt.session.meters.timeline import SLICES_PER_SECOND
from calibration.dsp.spectra import a_weighting, decibels, unit_window

SPECTRUM_SIZE = 4096
SPECTRUM_SLICES = 8
"""They are averaged plainly: an exponential average would take seconds to follow a 40 dB fall."""
SPECTROGRAM_SLICES = 30 * SLICES_PER_SECOND
SPECTROGRAM_BANDS = 160
LOWEST_HZ = 20.0


@dataclass(frozen=True)
class Spectra:
    """Power in each bin, in dB. The last row is an average over some microphones."""

    hertz: np.ndarray
    error_db: np.ndarray
    disturbance_db: np.ndarray
    """Each (M + 1, F)."""


class Analyser:
    """Its spectra are those at the card's inputs, before decimation from `card_rate`."""

    def __init__(
        self, nodes: int, microphones: int, sample_rate: float, card_rate: float | None = None
    ) -> None:
        self.hertz = np.fft.rfftfreq(SPECTRUM_SIZE, 1 / sample_rate)
        droop = power_gain(self.hertz, card_rate or sample_rate, sample_rate)
        self._bin_scale = 2 / SPECTRUM_SIZE / droop
        self.band_edges_hz = np.geomspace(LOWEST_HZ, sample_rate / 2, SPECTROGRAM_BANDS + 1)
        self._band_bins = np.searchsorted(self.hertz, self.band_edges_hz[:-1])
        self._a_weights = a_weighting(self.hertz)
        self._nodes, self._slices, self._lock = slice(nodes), 0, threading.Lock()
        self._recent = np.zeros((2, microphones, SPECTRUM_SIZE), np.float32)
        self._latest = deque([np.zeros((2, microphones, len(self.hertz)))], SPECTRUM_SLICES)
        self._mean: np.ndarray | None = None
        self._bands = np.full(
            (SPECTROGRAM_SLICES, microphones, SPECTROGRAM_BANDS), np.nan, np.float32
        )

    def add_slice(self, signals: np.ndarray | None) -> None:
        """Take the microphones and the estimated disturbance, (2, M, samples).

        With None, the last slice's spectra stand in, which costs next to nothing.
        """
        spectra = self._latest[-1]
        if signals is not None:
            self._recent = np.concatenate([self._recent, signals], axis=-1)[..., -SPECTRUM_SIZE:]
            bins = scipy.fft.rfft(self._recent * unit_window(SPECTRUM_SIZE))
            spectra = np.square(np.abs(bins), dtype=float) * self._bin_scale
        bands = np.maximum.reduceat(spectra[0], self._band_bins, axis=1)
        with self._lock:
            self._latest.append(spectra)
            self._bands[self._slices % SPECTROGRAM_SLICES], self._mean = bands, None
            self._slices += 1

    def powers_within(self, band_hz: tuple[float, float]) -> np.ndarray:
        """Return the power in a band of the last slice's spectra, (2, M)."""
        return self._latest[-1][..., slice(*np.searchsorted(self.hertz, band_hz))].sum(axis=-1)

    def a_weighted_powers(self) -> np.ndarray:
        """Return the microphones' and the estimated disturbance's power, (2, M)."""
        return self._mean_spectra() @ self._a_weights

    def spectra(self, scale: Scale = FULL_SCALE, rows: Sequence[int] = ()) -> Spectra:
        """The average is over the microphones in `rows`, from 0, or else over the nodes."""
        weights = self._a_weights if scale.a_weighted else 1
        both = self._mean_spectra() * scale.gains[:, None] * weights
        error_db, disturbance_db = decibels(
            np.hstack([both, both[:, list(rows) or self._nodes].mean(axis=1, keepdims=True)])
        )
        return Spectra(self.hertz, error_db, disturbance_db)

    def spectrogram(self, rows: Sequence[int] = (), scale: Scale = FULL_SCALE) -> np.ndarray:
        """Return (slices, bands) in dB, oldest first, for the same average as in `spectra`."""
        chosen = list(rows) or self._nodes
        gains = np.broadcast_to(scale.gains, self._bands.shape[1])[chosen].astype(np.float32)
        with self._lock:
            bands = np.roll((gains / len(gains)) @ self._bands[:, chosen], -self._slices, axis=0)
        return decibels(bands * (self._a_weights[self._band_bins] if scale.a_weighted else 1))

    def _mean_spectra(self) -> np.ndarray:
        """Return the latest spectra's mean, (2, M, F). It is worked out once for all who ask."""
        with self._lock:
            if self._mean is None:
                self._mean = reduce(np.add, self._latest) / len(self._latest)
            return self._mean

"""Filters for signals that come a stretch at a time."""

import numpy as np
import scipy

from calibration.dsp.bins import Mixer


class AntiNoise:
    """The outputs through the calibrated paths, in stretches of up to `longest` samples."""

    def __init__(self, paths: np.ndarray, delay: int, longest: int) -> None:
        """`paths` is (microphones, loudspeakers, taps)."""
        reach = delay + paths.shape[-1]
        self._size = scipy.fft.next_fast_len(reach + longest, real=True)
        late = np.pad(paths.astype(np.float32), [(0, 0), (0, 0), (delay, 0)])
        self._response = Mixer(scipy.fft.rfft(late, self._size))
        self._past = np.zeros((paths.shape[1], self._size), np.float32)

    def remember(self, outputs: np.ndarray) -> None:
        self._past = np.hstack([self._past[:, outputs.shape[1] :], outputs.astype(np.float32)])

    def heard(self, samples: int) -> np.ndarray:
        """Return the latest samples at the microphones, (microphones, samples)."""
        if not self._past.any():
            return np.zeros((self._response.outputs, samples), np.float32)
        spectra = self._response(scipy.fft.rfft(self._past))
        return scipy.fft.irfft(spectra, self._size)[:, -samples:]


class DelayLine:
    def __init__(self, rows: int, delay: int) -> None:
        self._held = np.zeros((rows, delay), np.float32)

    def feed(self, signals: np.ndarray) -> np.ndarray:
        """Take (rows, samples), and return as many from `delay` samples before."""
        both, samples = np.concatenate([self._held, signals], axis=1), signals.shape[1]
        self._held = both[:, samples:]
        return both[:, :samples]

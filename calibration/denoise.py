"""Measuring with the noise on: what the references hear of it is taken out of the errors.

That is only possible for a loudspeaker that the references don't hear. Otherwise the part of the
noise that happens to resemble the probe cannot be told from leakage.
"""

from dataclasses import replace

import numpy as np

from calibration.identify import identify
from calibration.measurement import Measurement, reduce
from calibration.paths import best_window, propagate
from calibration.primary import estimate_primary
from calibration.probe import Probe

LEAD = 1024
"""Samples that a record needs before the probe. It is also the length of the primary paths."""
MOST_REFERENCES = 4
WORTHWHILE_DB = -6.0


class Denoiser:
    def __init__(self, background: np.ndarray, errors: int) -> None:
        """`background` is (M, samples) with the loudspeakers silent, its `errors` first."""
        self._background, self._errors = background, errors
        spread = np.linspace(errors, len(background) - 1, MOST_REFERENCES)
        self._references = np.unique(spread.round().astype(int))
        centered = _centered(background)
        self._primary = estimate_primary(centered[self._references], centered[:errors], LEAD)

    def reduce(self, probe: Probe, heard: np.ndarray, taps: int) -> Measurement:
        """Like `measurement.reduce`, for a record that starts LEAD samples before the probe."""
        plain = reduce(probe, heard[:, LEAD:], self._background, taps)
        if self._primary.fit_db.mean() > WORTHWHILE_DB:
            return plain
        delay = best_window(plain.profile, taps)
        if identify(plain, self._errors, delay, taps).real[self._errors :].any():
            return plain
        cleaned = reduce(probe, self._clean(heard), self._clean(self._background), taps)
        # The reported fit, SNR and coherence stay those of the sound as it was heard.
        return replace(
            cleaned,
            held_out_plain=plain.held_out_plain,
            coherence=plain.coherence,
            background=plain.background,
        )

    def _clean(self, microphones: np.ndarray) -> np.ndarray:
        centered, result = _centered(microphones), np.zeros(microphones.shape)
        noise = propagate(self._primary.paths, centered[self._references])
        result[: self._errors] = centered[: self._errors] - noise
        return result[:, LEAD:]


def _centered(signals: np.ndarray) -> np.ndarray:
    return signals - signals.mean(axis=1, keepdims=True, dtype=float)

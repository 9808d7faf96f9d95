"""Checking a calibration against a short, quiet probe from all loudspeakers at once."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from calibration.paths import delayed
from calibration.result import Calibration
from calibration.spectra import power

PROBE_SECONDS = 1.0
PROBE_SHARE = 0.1
"""Of the power already at the microphones, which makes them 0.4 dB louder."""
LEAST_LEVEL = 2e-4
CONTROL_BAND = 0.125
"""Of the sample rate. Above it, a centimetre changes a path, and control does not care."""
TOLERANCE = 0.25
SHARED_TOLERANCE = 0.15
"""For most loudspeakers at once. Another room of the same shape gives gains of about 0.75."""
USABLE_ERROR = 0.1


@dataclass(frozen=True)
class Verdict:
    """A gain is 1 where the sound is as calibrated, −1 where it is inverted, and 0 where it is
    missing or unlike the model."""

    shift: float
    """Samples by which the round trip has grown."""
    speaker_gains: np.ndarray
    microphone_gains: np.ndarray
    error: float
    """The standard error of a gain."""

    @property
    def conclusive(self) -> bool:
        return self.error < USABLE_ERROR

    def changed(self, gains: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
        return np.abs(gains - 1) > tolerance + 3 * self.error


def probe_level(secondary: np.ndarray, background: np.ndarray) -> float:
    """The RMS at which the probe stays under `background`, the error microphones' signals."""
    heard = power(background - background.mean(axis=1, keepdims=True))
    gain = np.square(secondary).sum(axis=(1, 2))
    live = (heard > 0) & (gain > 0)
    if not live.any():
        return LEAST_LEVEL
    return max(LEAST_LEVEL, float(np.sqrt(PROBE_SHARE * np.min(heard[live] / gain[live]))))


def verify(
    secondary: np.ndarray, delay: int, probe: np.ndarray, errors: np.ndarray, longest_delay: int
) -> Verdict:
    """`errors` (K, samples) starts with `probe` (K, samples), and outlasts its echo."""
    samples = errors.shape[1]
    size = fft.next_fast_len(samples, real=True)
    fade = np.minimum(
        1, np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (0.05 * samples)
    )
    heard = fft.rfft((errors - errors.mean(axis=1, keepdims=True)) * np.sin(np.pi / 2 * fade), size)
    noise = ndimage.uniform_filter1d(np.abs(heard).astype(float) ** 2, 48)
    noise = np.where(noise > 0, np.maximum(noise, 1e-9 * noise.max()), np.inf)
    played, radians = fft.rfft(probe, size), 2 * np.pi * fft.rfftfreq(size)

    def expected(k: int) -> np.ndarray:
        return fft.rfft(secondary[:, k], size) * played[k]

    # A matched filter for each loudspeaker. Squaring lets an inverted one vote for the delay too.
    matches = np.array(
        [(expected(k).conj() * heard / noise).sum(axis=0) for k in range(len(probe))]
    )
    coarse = int(np.square(fft.irfft(matches, size)[:, : longest_delay + 1]).sum(axis=0).argmax())
    near = coarse + np.linspace(-1, 1, 49)
    lag = near[
        np.square((matches @ np.exp(1j * np.outer(radians, near))).real).sum(axis=0).argmax()
    ]

    weight = (radians < 2 * np.pi * CONTROL_BAND) / noise
    aligned = heard * np.exp(1j * radians * lag) * weight
    agreement, information = np.zeros((2, len(errors), len(probe)))
    for k in range(len(probe)):
        sound = expected(k)
        agreement[:, k] = (sound.conj() * aligned).real.sum(axis=1)
        information[:, k] = (np.abs(sound) ** 2 * weight).sum(axis=1)
    speakers, microphones = _gains(agreement, information)
    error = float(1 / np.sqrt(2 * np.median(information.sum(axis=0)) + 1e-300))
    return Verdict(float(lag - delay), speakers, microphones, error)


def _gains(agreement: np.ndarray, information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split the paths' gains between loudspeakers and microphones; most microphones get 1."""
    speakers = np.ones(agreement.shape[1])
    if len(agreement) == 1:
        return agreement[0] / (information[0] + 1e-300), information.any(axis=1).astype(float)
    for _ in range(4):
        microphones = agreement @ speakers / (information @ speakers**2 + 1e-300)
        typical = microphones[np.argsort(np.abs(microphones))[len(microphones) // 2]]
        if np.count_nonzero(microphones * typical < 0) > len(microphones) / 2:
            typical = -typical
        microphones = microphones / (typical or 1)
        speakers = microphones @ agreement / (microphones**2 @ information + 1e-300)
    return speakers, microphones


def shifted(calibration: Calibration, samples: float) -> Calibration:
    """The same paths, behind a round trip that is longer by `samples`."""
    whole = max(round(samples), -calibration.delay)
    moved = replace(calibration, delay=calibration.delay + whole)
    if abs(samples - whole) < 1e-6:
        return moved
    return replace(
        moved,
        secondary=delayed(calibration.secondary, samples - whole),
        leakage=delayed(calibration.leakage, samples - whole),
    )

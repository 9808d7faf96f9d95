"""Checking a calibration against a short, quiet probe, and correcting it for a small change."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import scipy

from calibration.check.evidence import Evidence
from calibration.dsp.band import band_passed, controlled_bins, playable
from calibration.dsp.paths import delayed, stretched
from calibration.dsp.spectra import fade, frame_size, power
from calibration.result import Calibration

PROBE_SECONDS = 0.7
PROBE_SHARE = 0.1
"""The probe adds this share of the power at the microphones, which makes them 0.4 dB louder."""
LEAST_LEVEL = 2e-4
LONGEST_ECHO_SECONDS = 0.3
USABLE_ERROR = 0.1
"""The standard error of a loudspeaker's gain, under which it is known to sound the right way."""
FINE_ERROR = 0.04
"""The standard error that a gain should have before a model is corrected by it."""
LEAST_CORRECTION = 0.1
LEAST_GAIN = 0.42
"""Gains from this one up are corrected: a knob turned down by 6 dB, with the error of measuring."""
MOST_MISFIT = 0.2
MOST_SHARED_MISFIT = 0.1
"""The share of a loudspeaker's early sound that may be new: for any one, and for most at once."""


class Condition(Enum):
    WHOLE = auto()
    """As calibrated, but for a gain that can be corrected."""
    DEAD = auto()
    REVERSED = auto()
    CHANGED = auto()


@dataclass(frozen=True)
class Channels:
    """The loudspeakers or the microphones. A gain is 1 where the sound is as calibrated."""

    gains: np.ndarray
    errors: np.ndarray
    """The gains' standard errors; infinite for a microphone that is digitally silent."""
    unlike: np.ndarray
    """Whether the sound is there, but is not that of this channel's paths."""

    @property
    def conditions(self) -> list[Condition]:
        return [_condition(*one) for one in zip(self.gains, self.errors, self.unlike, strict=True)]

    @property
    def typical_gain(self) -> float:
        """The gain of middling size, with the sign of most; never 0."""
        sign = -1 if np.count_nonzero(self.gains < 0) > len(self.gains) / 2 else 1
        return sign * float(np.median(np.abs(self.gains))) or 1.0

    @property
    def corrections(self) -> np.ndarray:
        """The gains of the whole channels that have surely been turned, and 1 for the others."""
        whole = np.array([one is Condition.WHOLE for one in self.conditions])
        turned = np.abs(self.gains - 1) > np.maximum(LEAST_CORRECTION, 3.5 * self.errors)
        return np.where(whole & turned, self.gains, 1.0)

    @property
    def settled(self) -> bool:
        """Whether more probing would change nothing."""
        plain = (np.abs(self.gains - 1) < 2.5 * self.errors) | (
            self.gains + 3 * self.errors < LEAST_GAIN
        )
        return bool(np.all(plain | (self.errors < FINE_ERROR * np.maximum(1, self.gains))))


@dataclass(frozen=True)
class Verdict:
    """What the probe says has changed since the calibration."""

    lag: float
    """The delay before the model's first tap, in samples."""
    stretch: float
    """The share by which the times of flight have grown."""
    speakers: Channels
    microphones: Channels
    unscaled: bool = False
    """The paths are in unknown units, and the probe has not found them."""

    @property
    def conclusive(self) -> bool:
        """Whether the probe was heard well enough to tell a whole channel from a broken one."""
        microphones = self.microphones.errors
        known = (microphones < 2 * USABLE_ERROR) | np.isinf(microphones)
        allowed = USABLE_ERROR * np.maximum(1, np.abs(self.speakers.gains))
        return bool(not self.unscaled and known.all() and (self.speakers.errors < allowed).all())

    @property
    def is_whole(self) -> bool:
        return {*self.speakers.conditions, *self.microphones.conditions} == {Condition.WHOLE}

    @property
    def settled(self) -> bool:
        return self.conclusive and self.speakers.settled and self.microphones.settled


def early_part(paths: np.ndarray, sample_rate: float) -> np.ndarray:
    """Cut paths to as much as a probe has to wait for: until 97% of their sound has come."""
    arrived = np.cumsum(np.square(paths).sum(axis=(0, 1)))
    onset, most = np.searchsorted(arrived, np.multiply([0.01, 0.97], arrived[-1]))
    end = min(max(most, onset + 0.07 * sample_rate), onset + LONGEST_ECHO_SECONDS * sample_rate)
    ramp = round(0.02 * sample_rate)
    taps = int(end) + ramp
    if taps >= paths.shape[-1]:
        return paths
    return paths[..., :taps] * fade(2 * taps, ramp)[taps:]


def probe_shapes(paths: np.ndarray, sample_rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each loudspeaker's probe spectrum (K, F), and the paths' power gain (M, K) for it.

    The probe keeps to what the loudspeaker plays, within the band of noise control.
    """
    size = max(frame_size(0.25, sample_rate), 2 * scipy.fft.next_fast_len(paths.shape[-1]))
    controlled = controlled_bins(size, sample_rate)
    shapes = (playable(paths, size) + 0.01) * controlled
    shapes /= shapes.mean(axis=1, keepdims=True)
    gains = [(np.abs(scipy.fft.rfft(row, size)) ** 2 * shapes).mean(-1) for row in paths]
    return shapes, np.array(gains)


def quiet_levels(gains: np.ndarray, background: np.ndarray, sample_rate: float) -> np.ndarray:
    """Return RMS levels, (K,), at which all loudspeakers are heard alike, under `background`."""
    heard = power(band_passed(background, sample_rate, 30.0))
    shares = 1 / (gains.sum(axis=0) + 1e-6 * gains.sum() + 1e-300)
    live = (heard > 1e-18) & gains.any(axis=1)
    room = np.min(heard[live] / (gains @ shares)[live]) if live.any() else 0
    return np.maximum(LEAST_LEVEL, np.sqrt(PROBE_SHARE * room * shares))


def scale_under(
    gains: np.ndarray, levels: np.ndarray, background: np.ndarray, sample_rate: float
) -> float:
    """Make a first guess at the units of imported paths, by taking the probe to be quiet."""
    heard = power(band_passed(background, sample_rate, 30.0)).sum() + 1e-12
    return float(np.sqrt(PROBE_SHARE * heard / ((gains @ levels**2).sum() + 1e-300)))


def judge_probe(evidence: Evidence, model: np.ndarray, delay: int, longest_delay: int) -> Verdict:
    """Work out what has changed since `model`, (K, K, taps) behind `delay`, was measured."""
    evidence.use(model)
    lag = evidence.best_lag(delay, longest_delay)
    stretch = evidence.best_stretch(lag)
    if stretch:
        evidence.use(stretched(model, stretch))
        lag = evidence.best_lag(delay, longest_delay)
    speakers, microphones = _gains(*evidence.matches(lag))
    agreement, information = evidence.finer_matches(lag, np.outer(microphones, speakers))
    speakers, microphones = _gains(agreement, information)
    with np.errstate(divide="ignore"):
        speaker_errors = 1 / np.sqrt(2 * np.minimum(1, microphones**2) @ information)
        # A microphone is judged against the loudspeakers that sound; if none does, against all.
        sounding = speakers**2 if np.abs(speakers).max() > 0.2 else np.ones(len(speakers))
        microphone_errors = 1 / np.sqrt(2 * information @ sounding)
    unlike_microphones, unlike_speakers = (
        evidence.swapped(lag, axis, np.where(others < -0.7, -1, 1))
        for axis, others in enumerate((speakers, microphones))
    )
    misfit = evidence.misfit(lag, np.outer(microphones, speakers)) * (np.abs(speakers) > 0.2)
    # A swap spoils the paths of other loudspeakers too, which are not to be blamed for it.
    if not unlike_microphones.any() and not unlike_speakers.any():
        unlike_speakers = misfit > MOST_MISFIT
    unlike_speakers |= np.quantile(misfit, 0.5, method="lower") > MOST_SHARED_MISFIT
    return Verdict(
        lag,
        stretch,
        Channels(speakers, speaker_errors, unlike_speakers),
        Channels(microphones, microphone_errors, unlike_microphones),
    )


def _condition(gain: float, error: float, unlike: bool) -> Condition:
    if unlike:
        return Condition.CHANGED
    if np.isinf(error) or abs(gain) < 0.2:
        return Condition.DEAD
    if gain < -LEAST_GAIN:
        return Condition.REVERSED
    whole = gain > LEAST_GAIN - error
    return Condition.WHOLE if whole and gain > 3 * error else Condition.CHANGED


def _gains(agreement: np.ndarray, information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split the paths' gains between loudspeakers and microphones; most microphones get 1."""
    speakers = agreement.sum(axis=0) / (information.sum(axis=0) + 1e-300)
    microphones = information.any(axis=1).astype(float)
    # Microphones can only be compared by loudspeakers that they hear.
    if len(agreement) == 1 or np.max(agreement**2 / (information + 1e-300)) < 25:
        return speakers, microphones
    # From a wrong sign the fit does not find its way, so it starts from either side being whole.
    speakers, microphones = max(
        (_fit_gains(agreement, information, first) for first in (np.ones(len(speakers)), speakers)),
        key=lambda fit: fit[1] @ agreement @ fit[0],
    )

    def knobs_turned(scale: float) -> float:
        gains = np.concatenate([speakers * scale, microphones / scale])
        return float(np.minimum(np.abs(gains - 1), 0.3).sum())

    # Only the products are known. The likeliest split is the one that has changed least.
    scale = min([1.0, *microphones[np.abs(microphones) > 0.2]], key=knobs_turned)
    return speakers * scale, microphones / scale


def _fit_gains(
    agreement: np.ndarray, information: np.ndarray, speakers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit the microphones' and the loudspeakers' gains by turns, from a guess at the second."""
    for _ in range(4):
        microphones = agreement @ speakers / (information @ speakers**2 + 1e-300)
        typical = microphones[np.argsort(np.abs(microphones))[len(microphones) // 2]]
        if np.count_nonzero(microphones * typical < 0) > len(microphones) / 2:
            typical = -typical
        microphones = microphones / (typical or 1)
        speakers = microphones @ agreement / (microphones**2 @ information + 1e-300)
    return speakers, microphones


def corrected(
    calibration: Calibration,
    shift: float,
    stretch: float,
    speaker_gains: np.ndarray,
    microphone_gains: np.ndarray,
) -> Calibration:
    """Give the paths these gains and this stretch, behind a round trip `shift` samples longer."""
    whole = max(round(shift), -calibration.delay)

    def changed(paths: np.ndarray) -> np.ndarray:
        paths = paths * speaker_gains[:, None]
        if stretch and paths.size:
            paths = stretched(paths, stretch)
        return delayed(paths, shift - whole) if abs(shift - whole) > 1e-6 else paths

    return replace(
        calibration,
        delay=calibration.delay + whole,
        secondary=changed(calibration.secondary) * microphone_gains[:, None, None],
        leakage=changed(calibration.leakage),
        monitor_paths=changed(calibration.monitor_paths),
        uncertainty=calibration.uncertainty * np.square(speaker_gains)[:, None],
    )

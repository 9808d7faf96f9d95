"""The sounds that measurements play. All are ramped, and bounded at CREST times their level."""

from dataclasses import dataclass

import numpy as np

CREST = 3.0
RAMP_SECONDS = 0.1
NOISE_SECONDS = 2.5
HELD_OUT_SHARE = 0.2
DECAY_SECONDS = 0.12
"""Allowed for the room's tail, after the longest delay."""


def white_noise(
    rows: int, seconds: float, sample_rate: float, level: float, random: np.random.Generator
) -> np.ndarray:
    """(rows, samples) of independent noise with an RMS of `level`."""
    samples = round(seconds * sample_rate)
    edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (RAMP_SECONDS * sample_rate)
    envelope = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    noise = random.standard_normal((rows, samples)).clip(-CREST, CREST)
    return (level * envelope * noise).astype(np.float32)


@dataclass(frozen=True)
class Probe:
    """A burst to fit a model to and one to test it on, each followed by silence."""

    samples: np.ndarray
    split: int
    """Where the second burst starts."""
    reach: int
    """The length of each silence, and so of the longest response that can be found."""


def identification_probe(
    sample_rate: float, level: float, longest_delay: int, taps: int, random: np.random.Generator
) -> Probe:
    reach = longest_delay + taps + round(DECAY_SECONDS * sample_rate)
    # A long model needs more samples for the same accuracy.
    seconds = max(NOISE_SECONDS, 40 * taps / sample_rate)
    fit, held_out = (
        np.pad(white_noise(1, share * seconds, sample_rate, level, random)[0], (0, reach))
        for share in (1 - HELD_OUT_SHARE, HELD_OUT_SHARE)
    )
    return Probe(np.concatenate([fit, held_out]), len(fit), reach)

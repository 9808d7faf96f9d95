"""The terms on which the filters are solved: each microphone's weight, and the price of output."""

import numpy as np
from scipy import ndimage

from calibration.filters.problem import Problem

LEVEL_SECONDS = 0.5
"""Levels are averaged over this long, and the terms are reviewed this often."""
LEAST_PRICE, MOST_PRICE = 1e-5, 1e-3
PRICE_OF_RESIDUAL = 0.1
"""The price, against a loudspeaker's mean gain, is this times the share of the noise that is left.
So it never sets the floor, and it rises if an error in the path model makes the filters drift."""
DRIFT_PRICE = 0.4
"""A further price in each bin is this times the share of the noise that is left there. Where the
paths have drifted and the filters would run away, that share grows, and the price stops them."""
AMPLE_NODES = 6
"""At a tone, fewer loudspeakers pay less of that price. They cannot spare a weak direction there:
a price that gives one up keeps the share high, and so keeps itself up."""
BROADBAND_BINS = 41
"""The noise in a bin is broadband up to the median of this many bins around it."""
GAIN_PRICE_PER_HZ = 2e-5
"""At a seat, this costs about half a decibel of 23."""
SLOW_CARD_SECONDS = 0.005
SURCHARGE_STEP, MOST_SURCHARGE = 3.0, 1e6
"""The price rises by these steps for a loudspeaker that is at its limit."""
RELIEF_SECONDS = 1.0
"""A surcharge falls by a step once the output has been well under the limit for this long."""
FLOOR = 0.1
"""This share of the errors' mean power is added to each error's, before it is weighted.
Otherwise one that is nearly silent already would get all the weight."""
FAIR_SHARE = 0.1
"""An error's weight is at least what it would be with this share of its noise left.
Otherwise one that is hard to quiet would be given up for the others."""


def gain_price(problem: Problem, caution: float) -> float:
    """Return the price of the filters' gain, as white noise on the references against their power.

    It takes gain away where the noise is weak. The filters then pass less of other sounds, and
    their loops bear more. A seat lives among such sounds, and a slow card can cancel little but
    tones, so those always pay. Other rigs begin to once the guard has made them cautious.
    """
    slow = problem.delay > SLOW_CARD_SECONDS * problem.sample_rate
    steps = caution - 1 + bool(slow or problem.internal or problem.ears)
    return GAIN_PRICE_PER_HZ * problem.sample_rate * steps


class Terms:
    def __init__(self, weights: np.ndarray, nodes: int, bins: int) -> None:
        self._given = np.array(weights, float)
        self.weights = self._given.copy()
        """(M,). ANSE is a mean of decibels, so an error counts inversely to what is left there."""
        self._price, self._surcharges = MOST_PRICE, np.ones(nodes)
        self.drift_prices, self._spectra = np.zeros(bins), np.zeros((2, bins))
        self._share_at_tones = min(1.0, (nodes - 1) / (AMPLE_NODES - 1)) ** 2
        self._relaxed_seconds = np.zeros(nodes)
        # The errors are balanced against each other, or the monitors if only they count.
        self._balanced = np.flatnonzero(weights[:nodes] if weights[:nodes].any() else weights)
        self._levels, self._unreviewed_seconds = np.zeros((2, len(self._balanced))), 0.0

    @property
    def prices(self) -> np.ndarray:
        """(K,), against each loudspeaker's mean gain in the band."""
        return self._price * self._surcharges

    def notice_levels(self, levels: np.ndarray, spectra: np.ndarray, seconds: float) -> None:
        """Take in the power of the noise, and of what the best filters leave: `levels` at each
        microphone, (2, M), and `spectra` in each bin, (2, F)."""
        rows, share = self._balanced, min(1.0, 2 * seconds / LEVEL_SECONDS)
        self._levels += share * (levels[:, rows] - self._levels)
        self._spectra += share * (spectra - self._spectra)
        self._unreviewed_seconds += seconds
        if self._unreviewed_seconds < LEVEL_SECONDS or not self._levels.any(axis=1).all():
            return
        self._unreviewed_seconds = 0.0
        before, after = self._levels + FLOOR * self._levels.mean(axis=1, keepdims=True)
        balance = 1 / after + 1 / (FAIR_SHARE * before)
        self.weights[rows] = self._given[rows] * balance / balance.mean()
        left = (balance @ after) / (balance @ before)
        self._price = float(np.clip(PRICE_OF_RESIDUAL * left, LEAST_PRICE, MOST_PRICE))
        before, after = ndimage.uniform_filter1d(self._spectra, 5).clip(1e-300)
        broadband = ndimage.median_filter(before, BROADBAND_BINS) / before
        wariness = (2 * broadband).clip(self._share_at_tones, 1)
        self.drift_prices = DRIFT_PRICE * wariness * np.minimum(after, before) / before

    def notice_peaks(self, peaks: np.ndarray, seconds: float) -> None:
        """Raise the price of a loudspeaker that is at its limit, so that others take over.

        `peaks` are (K,), against what is allowed.
        """
        self._relaxed_seconds = np.where(peaks < 0.7, self._relaxed_seconds + seconds, 0.0)
        relieved = self._relaxed_seconds >= RELIEF_SECONDS
        self._relaxed_seconds[relieved] = 0
        steps = np.select([peaks > 1, relieved], [1, -1])
        self._surcharges = (self._surcharges * SURCHARGE_STEP**steps).clip(1, MOST_SURCHARGE)

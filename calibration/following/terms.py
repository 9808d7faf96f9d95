"""The terms on which the filters are solved: each microphone's weight, and the price of output."""

import numpy as np

LEVEL_SECONDS = 0.5
"""Over which levels are averaged, and after which the terms are reviewed."""
LEAST_PRICE, MOST_PRICE = 1e-5, 1e-3
PRICE_OF_RESIDUAL = 0.1
"""The price, against a loudspeaker's mean gain, is this times the share of the noise that is left.
So it never sets the floor, and it rises if an error in the path model makes the filters drift."""
SURCHARGE_STEP, MOST_SURCHARGE = 3.0, 1e6
"""For a loudspeaker that is at its limit."""
RELIEF_SECONDS = 1.0
"""Well under the limit, after which a surcharge falls by a step."""
FLOOR = 0.1
"""Of the errors' mean power. No error counts for more by being quieter than that."""
FAIR_SHARE = 0.1
"""Of an error's noise. The less it gains beyond that, the less it is given up for the others."""


class Terms:
    def __init__(self, weights: np.ndarray, nodes: int) -> None:
        self._given = np.array(weights, float)
        self.weights = self._given.copy()
        """(M,). ANSE is a mean of decibels, so an error counts inversely to what is left there."""
        self._price, self._surcharges = MOST_PRICE, np.ones(nodes)
        self._relaxed_seconds = np.zeros(nodes)
        self._levels, self._unreviewed_seconds = np.zeros((2, nodes)), 0.0

    @property
    def prices(self) -> np.ndarray:
        """(K,), against each loudspeaker's mean gain in the band."""
        return self._price * self._surcharges

    def notice_levels(self, levels: np.ndarray, seconds: float) -> None:
        """`levels` are (2, M): the power of the noise, and of what the best filters leave of it."""
        nodes = len(self._surcharges)
        self._levels += min(1.0, 2 * seconds / LEVEL_SECONDS) * (levels[:, :nodes] - self._levels)
        self._unreviewed_seconds += seconds
        if self._unreviewed_seconds < LEVEL_SECONDS or not self._levels.any(axis=1).all():
            return
        self._unreviewed_seconds = 0.0
        before, after = self._levels + FLOOR * self._levels.mean(axis=1, keepdims=True)
        balance = 1 / after + 1 / (FAIR_SHARE * before)
        self.weights[:nodes] = self._given[:nodes] * balance / balance.mean()
        left = (balance @ after) / (balance @ before)
        self._price = float(np.clip(PRICE_OF_RESIDUAL * left, LEAST_PRICE, MOST_PRICE))

    def notice_peaks(self, peaks: np.ndarray, seconds: float) -> None:
        """Output costs more at a loudspeaker that is at its limit, so that others take over.

        `peaks` are (K,), against what is allowed.
        """
        self._relaxed_seconds = np.where(peaks < 0.7, self._relaxed_seconds + seconds, 0.0)
        relieved = self._relaxed_seconds >= RELIEF_SECONDS
        self._relaxed_seconds[relieved] = 0
        steps = (peaks > 1).astype(int) - relieved
        self._surcharges = (self._surcharges * SURCHARGE_STEP**steps).clip(1, MOST_SURCHARGE)

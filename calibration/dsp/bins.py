"""Products of a matrix and a vector in every bin of a spectrum."""

import numpy as np

MOST_ELEMENTS_BY_HAND = 100
"""numpy's `@` calls BLAS once for each bin, which pays only for matrices larger than this."""


class Mixer:
    """Matrices, (M, K, F), laid out for whichever way of multiplying is quicker at their size."""

    def __init__(self, matrices: np.ndarray) -> None:
        self.outputs, self._inputs = matrices.shape[:2]
        self._by_hand = 0 < self.outputs * self._inputs <= MOST_ELEMENTS_BY_HAND
        order = (1, 0, 2) if self._by_hand else (2, 0, 1)
        self._matrices = np.ascontiguousarray(matrices.transpose(order), np.complex64)

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        """Turn (..., K, F) into (..., M, F)."""
        if not self._by_hand:
            columns = np.ascontiguousarray(spectra.swapaxes(-1, -2))[..., None]
            return (self._matrices @ columns)[..., 0].swapaxes(-1, -2)
        result = self._matrices[0] * spectra[..., :1, :]
        for k in range(1, self._inputs):
            result += self._matrices[k] * spectra[..., k : k + 1, :]
        return result

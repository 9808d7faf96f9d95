"""The solver's preconditioner: filters that whiten the loudspeakers' coupling and the references.

A circulant preconditioner joins a filter's last tap to its first, and a control filter has most
of its weight at that very edge. Causal whitening filters get the edge right, as in the solution
of Wiener and Hopf, so that a few rounds do the work of dozens.
"""

import numpy as np
from scipy import fft, linalg


class Whitener:
    """Linear prediction, forward and backward in time, for a Hermitian matrix spectrum Φ."""

    def __init__(self, spectrum: np.ndarray, order: int, size: int) -> None:
        """`spectrum` is (bins, n, n), from 0 Hz to half the sample rate, and positive definite."""
        count, steps = spectrum.shape[1], np.arange(order)
        lags = fft.irfft(spectrum, axis=0)[steps[:, None] - steps]
        matrix = lags.transpose(0, 2, 1, 3).reshape(order * count, -1).astype(float)
        # The lags are rounded to float32, which must not cost the matrix its definiteness.
        matrix[np.diag_indices_from(matrix)] *= 1 + 1e-6 * np.sqrt(len(matrix))
        ends = np.hstack(
            [np.eye(len(matrix), count), np.eye(len(matrix), count, count - len(matrix))]
        )
        solved = linalg.cho_solve(linalg.cho_factor(matrix, check_finite=False), ends, False, False)
        solved = solved.reshape(order, count, 2, count)
        self.order = order
        self.factors = [
            fft.rfft(_unit_variance(predictor), size, axis=0)
            for predictor in (solved[:, :, 0], solved[::-1, :, 1])
        ]
        """The causal G, (size // 2 + 1, n, n), with G·Gᴴ near Φ⁻¹; and that for reversed time."""


def _unit_variance(predictor: np.ndarray) -> np.ndarray:
    return (predictor @ np.linalg.inv(np.linalg.cholesky(predictor[0])).T).astype(np.float32)


class Preconditioner:
    """An approximate inverse of W → A·W·R, for filters of `taps` taps.

    It reaches only the filters that the whiteners can make without running over the last tap.
    Backward in time it reaches those that it left out, so the solver uses both directions.
    """

    def __init__(
        self, left: Whitener, right: Whitener | None, taps: int, size: int, backward: bool
    ) -> None:
        """`left` is that of A, and `right` that of the transpose of R."""
        self._taps, self._size, self._way = taps, size, -1 if backward else 1
        self._reach = taps - (left.order - 1) - (right.order - 1 if right else 0)
        self._left = left.factors[backward]
        self._left_adjoint = adjoint(self._left)
        self._right_adjoint = right.factors[backward].conj() if right else None
        self._right = None if self._right_adjoint is None else adjoint(self._right_adjoint)

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        white = self._filtered(self._left_adjoint, residual[:: self._way], self._right_adjoint)
        filters = self._filtered(self._left, white[: self._reach], self._right)
        return filters[: self._taps][:: self._way]

    def _filtered(
        self, left: np.ndarray, values: np.ndarray, right: np.ndarray | None
    ) -> np.ndarray:
        spectra = left @ fft.rfft(values, self._size, axis=0)
        return fft.irfft(spectra if right is None else spectra @ right, self._size, axis=0)


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrices.conj().transpose(0, 2, 1))

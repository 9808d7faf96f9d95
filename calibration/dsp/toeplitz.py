"""Toeplitz systems of the kinds and sizes that numpy and scipy do not solve quickly."""

from collections.abc import Callable

import numpy as np
import scipy


class Toeplitz:
    """A symmetric, positive definite Toeplitz matrix, given by its first column.

    One Levinson recursion finds its prediction-error filter. After that, each right-hand side
    costs a few FFTs, by the formula of Gohberg and Semencul. Vectors are rows, (..., size).
    """

    def __init__(self, column: np.ndarray) -> None:
        self._size, self._padded = len(column), scipy.fft.next_fast_len(2 * len(column), real=True)
        first = scipy.linalg.solve_toeplitz(column, np.eye(1, len(column))[0], check_finite=False)
        self._predictor = first / np.sqrt(first[0])

    def solve(self, right: np.ndarray) -> np.ndarray:
        spectrum, result = scipy.fft.rfft(right, self._padded), 0
        for sign, taps in ((1, self._predictor), (-1, np.r_[0, self._predictor[:0:-1]])):
            response = scipy.fft.rfft(taps, self._padded)
            half = scipy.fft.irfft(spectrum * response.conj(), self._padded)[..., : self._size]
            result += sign * scipy.fft.rfft(half, self._padded) * response
        return scipy.fft.irfft(result, self._padded)[..., : self._size]

    def whiten(self, solution: np.ndarray) -> np.ndarray:
        """Filter causally, so that errors with this matrix's inverse as covariance become white."""
        response = scipy.fft.rfft(self._predictor, 2 * self._padded)
        inverse = scipy.fft.irfft(1 / response)[: self._size]
        spectrum = scipy.fft.rfft(solution, self._padded) * scipy.fft.rfft(inverse, self._padded)
        return scipy.fft.irfft(spectrum, self._padded)[..., : self._size]


def multiply_toeplitz(column: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiply each row of `vectors` by the symmetric Toeplitz matrix of this first column."""
    count = len(column)
    size = scipy.fft.next_fast_len(2 * count, real=True)
    response = 2 * scipy.fft.rfft(column, size).real - column[0]
    return scipy.fft.irfft(scipy.fft.rfft(vectors, size) * response, size)[..., :count]


def solve_block_toeplitz(
    lags: np.ndarray, right: np.ndarray, progress: Callable[[float], None] | None = None
) -> np.ndarray:
    """Solve Σⱼ C(i − j)·x[j] = right[i], where C(−τ) = C(τ)ᵀ and the matrix is positive definite.

    `lags` is C(0) to C(N − 1), (N, K, K). `right` and the result are (N, K, columns).
    It takes N²·K³ operations and N·K² memory, where Cholesky takes N³·K³ and N²·K².
    """
    count, size, _ = lags.shape
    rows = np.ascontiguousarray(lags[::-1].transpose(1, 0, 2)).reshape(size, -1)
    # The forward predictor grows downward from the top, the backward one upward from the bottom.
    forward, backward = np.zeros((2, count * size, size))
    forward[:size] = backward[-size:] = np.eye(size)
    forward_error = backward_error = lags[0]
    solution = np.zeros((count * size, right.shape[2]))
    solution[:size] = _solve(lags[0], right[0])
    for n in range(1, count):
        if progress and n % 8 == 0:
            progress((n / count) ** 2)
        row, known = rows[:, -(n + 1) * size : -size], n * size
        mismatch = row @ forward[:known]
        to_forward = _solve(backward_error, mismatch)
        to_backward = _solve(forward_error, mismatch.T)
        correction = forward[:known] @ to_backward
        forward[size : known + size] -= backward[-known:] @ to_forward
        backward[-known - size : -size] -= correction
        forward_error = forward_error - mismatch.T @ to_forward
        backward_error = backward_error - mismatch @ to_backward
        missing = _solve(backward_error, right[n] - row @ solution[:known])
        solution[: known + size] += backward[-known - size :] @ missing
    return solution.reshape(count, size, -1)


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Do as `np.linalg.solve` does, without the checks that cost more than so small a system."""
    _, _, solution, singular = scipy.linalg.lapack.dgesv(matrix, right)
    if singular:
        raise np.linalg.LinAlgError("The matrix is singular.")
    return solution

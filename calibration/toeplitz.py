"""Block Levinson recursion, which neither numpy nor scipy has."""

import numpy as np


def solve_block_toeplitz(lags: np.ndarray, right: np.ndarray) -> np.ndarray:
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
    solution[:size] = np.linalg.solve(lags[0], right[0])
    for n in range(1, count):
        row, known = rows[:, -(n + 1) * size : -size], n * size
        mismatch = row @ forward[:known]
        to_forward = np.linalg.solve(backward_error, mismatch)
        to_backward = np.linalg.solve(forward_error, mismatch.T)
        correction = forward[:known] @ to_backward
        forward[size : known + size] -= backward[-known:] @ to_forward
        backward[-known - size : -size] -= correction
        forward_error = forward_error - mismatch.T @ to_forward
        backward_error = backward_error - mismatch @ to_backward
        missing = np.linalg.solve(backward_error, right[n] - row @ solution[:known])
        solution[: known + size] += backward[-known - size :] @ missing
    return solution.reshape(count, size, -1)

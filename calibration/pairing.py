"""Pairing rows with columns at the least cost."""

import numpy as np


def cheapest_pairs(cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns of the pairs. None of either is used twice."""
    from scipy import optimize  # It would add a quarter of a second to every start.

    return optimize.linear_sum_assignment(cost)

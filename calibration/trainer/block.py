"""A stretch of samples, as the trainer is fed it.

K counts nodes, J references, and M microphones: the nodes' errors, and then any monitors.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Block:
    """Any number of consecutive samples, at the control rate."""

    clock: int
    """The count of the first sample. Samples may be missing between two blocks."""
    references: np.ndarray
    """(J, samples), with the loudspeakers' leakage taken out."""
    microphones: np.ndarray
    """(M, samples)."""
    outputs: np.ndarray
    """(K, samples), as played: the paper's −y, after fades and the limiter."""
    playing: np.ndarray | None = None
    """(K,): False for a node that is muted."""
    usable_references: np.ndarray | None = None
    usable_microphones: np.ndarray | None = None
    """(J,) and (M,): False for an input that is dead or clipping."""
    caution: float = 1.0
    """The guard's, from 1 up. A cautious rig pays more for its filters' gain."""

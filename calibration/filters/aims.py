"""What each node is to aim at, where quiet elsewhere means sound at its own error microphone.

A node that went on minimising its error would undo the work of its center point. So it gets a
filter from its own reference to the residual that the center point intends, and adapts to its
error less that. Its gradient is then zero at the center point.
"""

import numpy as np
import scipy

from calibration.dsp.spectra import fade
from calibration.filters.problem import Problem

AIM_SECONDS = 0.064
RIDGE = 1e-3


def solve_aims(cross: np.ndarray, powers: np.ndarray, problem: Problem) -> np.ndarray:
    """Return each node's filter from its reference to its intended residual, (K, taps).

    `cross`, (K, bins), are the cross-spectra of the two, with the references `problem.delay`
    samples late. No younger sample is in a node's gradient. `powers` are the references' spectra.
    """
    taps = min(problem.taps, round(AIM_SECONDS * problem.sample_rate))
    rights, columns = (scipy.fft.irfft(one)[:, :taps].astype(float) for one in (cross, powers))
    columns[:, 0] = columns[:, 0] * (1 + RIDGE) + 1e-30
    aims = [
        scipy.linalg.solve_toeplitz(*one, check_finite=False)
        for one in zip(columns, rights, strict=True)
    ]
    return np.pad(np.array(aims, np.float32), ((0, 0), (problem.delay, 0)))


def aims_of(problem: Problem, center: np.ndarray) -> np.ndarray | None:
    """Return the aims that go with center points on the problem's record, if it needs any.

    It does too if a loudspeaker is silent, as the others then look after its microphone. Nodes
    that work for virtual monitors always do, or they would quiet their errors at the ears' cost.
    """
    playing = center.reshape(len(center), -1).any(axis=1)
    if not (problem.ears or (playing.any() and (problem.needs_aims or not playing.all()))):
        return None
    problem, nodes = problem.without_interference(), len(problem.node_references)
    start = min(problem.settling_samples, problem.references.shape[1] // 2)
    residual = problem.residual(problem.outputs(center))[:nodes, start + problem.delay :]
    samples = residual.shape[1]
    references = problem.references[problem.node_references, start : start + samples]
    size = 2 * scipy.fft.next_fast_len(samples // 2 + problem.taps, real=True)
    x, r = (
        scipy.fft.rfft(one * fade(samples, samples / 10), size) for one in (references, residual)
    )
    return solve_aims(r * x.conj(), np.square(np.abs(x)), problem)

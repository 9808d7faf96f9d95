"""The pre-trained center point: the regularised multichannel Wiener filter for a heard noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.equations import Equations
from calibration.problem import Problem
from calibration.spectra import decibels, power

__all__ = ["Problem", "Solution", "train"]

RIDGE = 1e-4
"""Of each loudspeaker's mean diagonal."""
HEADROOM = 0.7
"""The most of the output limit that the center point may use on the heard noise."""
EFFORT_PENALTIES = (1e-3, 1e-2, 0.1, 1.0)
LEAST_GAIN_DB = 0.3


@dataclass(frozen=True)
class Solution:
    center: np.ndarray
    """(K, taps), or (K, J, taps) for all references, with the paper's sign. All zero if there was
    nothing to gain."""
    reduction_db: np.ndarray
    """(M,): residual against disturbance, on the very noise that it was trained on."""
    limited: bool
    """The output limit made it settle for less."""


def train(
    problem: Problem,
    ridge: float = RIDGE,
    least_gain_db: float = LEAST_GAIN_DB,
    progress: Callable[[float], None] | None = None,
) -> Solution:
    """Solve for the filters. `progress` is called now and then with the share that is done."""
    problem = problem.without_interference()
    nodes, microphones = len(problem.node_references), len(problem.disturbance)
    references = (len(problem.references),) if problem.all_references else ()
    nothing = np.zeros((nodes, *references, problem.taps)), np.zeros(microphones)
    if not (problem.references.any() and problem.disturbance.any() and problem.secondary.any()):
        return Solution(*nothing, False)
    equations = Equations(problem)
    center, reduction_db, limited = _within_limit(problem, equations.solve(ridge, 0, progress))
    for penalty in EFFORT_PENALTIES if limited else ():
        filters = equations.solve(ridge, penalty, progress and (lambda _: progress(1.0)))
        gentler, gentler_db, still_limited = _within_limit(problem, filters)
        if problem.mean_db(gentler_db) < problem.mean_db(reduction_db):
            center, reduction_db = gentler, gentler_db
        if not still_limited:
            break
    if problem.mean_db(reduction_db) > -least_gain_db and not problem.band_hz:
        center, reduction_db = nothing
    return Solution(center, reduction_db, limited)


def _within_limit(problem: Problem, center: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The filters, turned down if need be; what they then achieve; and whether they had to be."""
    outputs = problem.outputs(center)
    start = min(problem.settling_samples, outputs.shape[1] // 2)
    # The first samples lack their past, and one knock should not decide.
    peak = np.quantile(np.abs(outputs[:, min(start, problem.taps) :]), 0.9999, axis=1).max()
    allowed = HEADROOM * problem.output_limit
    scale = allowed / peak if peak > allowed else 1.0
    after, before = (
        decibels(power(signal[:, start:]))
        for signal in (problem.residual(scale * outputs), problem.disturbance)
    )
    return scale * center, after - before, bool(peak > allowed)

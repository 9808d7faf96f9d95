"""The pre-trained center point: the regularised multichannel Wiener filter for a heard noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from calibration.paths import propagate
from calibration.toeplitz import solve_block_toeplitz

RIDGE = 1e-4
"""Of each loudspeaker's mean diagonal."""
TAPER = 0.1
"""Of the record, at each end."""
HEADROOM = 0.7
"""The most of the output limit that the center point may use on the heard noise."""
EFFORT_PENALTIES = (1e-3, 1e-2, 0.1, 1.0)
LEAST_GAIN_DB = 0.3
ADVANCES_MS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0)


@dataclass(frozen=True)
class Problem:
    """A noise, heard with the loudspeakers silent, and the rig that is to cancel it."""

    references: np.ndarray
    """(J, samples)."""
    disturbance: np.ndarray
    """(M error microphones, samples): those of the K loudspeakers' nodes, and then any others."""
    secondary: np.ndarray
    """(M, K loudspeakers, L)."""
    delay: int
    node_references: np.ndarray
    """(K,): each loudspeaker's row of `references`."""
    sample_rate: float
    taps: int
    output_limit: float = np.inf
    uncertainty: np.ndarray | None = None
    """(K, F), as in a calibration."""


@dataclass(frozen=True)
class Solution:
    center: np.ndarray
    """(K, taps), with the paper's sign. All zero if there was nothing to gain."""
    reduction_db: np.ndarray
    """(M,): residual against disturbance, on the heard noise."""
    limited: bool
    """The output limit made it settle for less."""
    advanced_db: np.ndarray
    """The total residual if the references came earlier by each of ADVANCES_MS."""


def train(problem: Problem, ridge: float = RIDGE, least_gain_db: float = LEAST_GAIN_DB) -> Solution:
    nodes, microphones = len(problem.node_references), len(problem.disturbance)
    nothing = np.zeros((nodes, problem.taps)), np.zeros(microphones), False
    if not (problem.references.any() and problem.disturbance.any()):
        return Solution(*nothing, np.zeros(len(ADVANCES_MS)))
    lags, effort, right, power = _normal_equations(problem)
    own = np.diagonal(lags[0]).copy()
    lags[0] += np.diag(ridge * own + 1e-12 * own.mean())
    price = np.diag(own / np.maximum(effort[0], 1e-300))
    filters = solve_block_toeplitz(lags, right)
    left = 1 - np.einsum("nkc,nkc->c", filters, right) / power
    center, reduction_db, limited = _within_limit(problem, filters[..., 0].T)
    for penalty in EFFORT_PENALTIES if limited else ():
        filters = solve_block_toeplitz(lags + penalty * effort[..., None] * price, right[..., :1])
        gentler, gentler_db, still_limited = _within_limit(problem, filters[..., 0].T)
        if gentler_db.mean() < reduction_db.mean():
            center, reduction_db = gentler, gentler_db
        if not still_limited:
            break
    if reduction_db.mean() > -least_gain_db:
        center, reduction_db = nothing[:2]
    return Solution(center, reduction_db, limited, 10 * np.log10(np.maximum(left, 1e-9)))


def _within_limit(problem: Problem, center: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The filters, turned down if need be; what they then achieve; and whether they had to be."""
    outputs = control_signals(problem, center)
    # The first samples lack their past, and one knock should not decide.
    peak = np.quantile(np.abs(outputs[:, problem.taps :]), 0.9999, axis=1).max()
    allowed = HEADROOM * problem.output_limit
    scale = allowed / peak if peak > allowed else 1.0
    return scale * center, _reduction_db(problem, scale * outputs), bool(peak > allowed)


def control_signals(problem: Problem, center: np.ndarray) -> np.ndarray:
    """Eq. 1, for every node."""
    return np.concatenate(
        [
            propagate(weights[None, None], problem.references[j : j + 1])
            for weights, j in zip(center, problem.node_references, strict=True)
        ]
    )


def _reduction_db(problem: Problem, outputs: np.ndarray) -> np.ndarray:
    start = problem.taps + problem.delay + problem.secondary.shape[-1]
    start = min(start, outputs.shape[1] // 2)
    residual = problem.disturbance - propagate(problem.secondary, outputs, problem.delay)
    after, before = (
        np.square(signal[:, start:], dtype=float).mean(axis=1) + 1e-60
        for signal in (residual, problem.disturbance)
    )
    return 10 * np.log10(after / before)


def _normal_equations(problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The filtered references' correlations, (taps, K, K), and each node's unfiltered one,
    (taps, K); their correlation with the disturbance, (taps, K, advances); and its energy."""
    taps, which = problem.taps, problem.node_references
    advances = np.minimum(np.round(np.multiply(ADVANCES_MS, problem.sample_rate / 1000)), taps // 2)
    reach = taps + problem.secondary.shape[-1]
    size = fft.next_fast_len(2 * reach + taps, real=True)
    # The taper has to fall on the same stretch of noise in both, however long the delay.
    samples = problem.references.shape[1] - problem.delay
    references, disturbance = problem.references[:, :samples], problem.disturbance[:, -samples:]
    ramp = np.minimum(np.arange(samples) + 0.5, np.arange(samples)[::-1] + 0.5) / (TAPER * samples)
    taper = np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2
    long = fft.next_fast_len(samples + size, real=True)
    x, d = (fft.rfft(signal * taper, long) for signal in (references, disturbance))

    def short_spectra(one: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Cross-spectra of just the lags that the equations can reach."""
        lag = np.round(fft.fftfreq(size) * size).astype(int)
        return fft.rfft(fft.irfft(one.conj() * others, long)[:, lag])

    xx = np.array([short_spectra(one, x) for one in x]).transpose(2, 0, 1)
    xd = np.array([short_spectra(one, d) for one in x]).transpose(2, 0, 1)
    paths = fft.rfft(problem.secondary.astype(float), size).transpose(2, 0, 1)
    coupling = paths.conj().transpose(0, 2, 1) @ paths
    if problem.uncertainty is not None:
        # A model that is off by ΔS leaves |ΔS·y|², so its error is a price on the output.
        grid, known = fft.rfftfreq(size), np.linspace(0, 0.5, problem.uncertainty.shape[1])
        for k, error in enumerate(problem.uncertainty):
            coupling[:, k, k] += np.interp(grid, known, error)
    lags = fft.irfft(coupling * xx[:, which[:, None], which], size, axis=0)[:taps]
    effort = fft.irfft(xx[:, which, which], size, axis=0)[:taps]
    cross = fft.irfft(np.einsum("fmk,fkm->fk", paths.conj(), xd[:, which]), size, axis=0)
    right = np.stack([cross[np.arange(taps) - int(advance)] for advance in advances], axis=-1)
    return lags, effort, right, float(np.square(disturbance * taper).sum())

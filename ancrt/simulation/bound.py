"""The Wiener bound: the best fixed causal filters, one for each node on its own reference."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ancrt.simulation.run import SPECTRUM_SIZE
from ancrt.simulation.scenario import Scenario
from ancrt.simulation.signals import Signals, node_references
from calibration.paths import propagate
from calibration.spectra import decibels, power, power_spectrum
from calibration.wiener import Problem, train

RIDGES = (1e-5, 1e-7, *[1e-9] * 6)
"""One for each round. Pure tones need a large one at first, and sharp bands a small one."""
MARGIN_SECONDS = 2
"""On each side of the judged seconds, for the training's taper to fall on."""
SETTLED_DB = 0.05


@dataclass(frozen=True, eq=False)
class Bound:
    anse_db: float
    """Over the seconds of `Simulation.final_db`."""
    filters: np.ndarray
    """(K, taps), with the paper's sign."""
    error_psd_db: np.ndarray
    disturbance_psd_db: np.ndarray
    """As in a `Simulation`."""


def wiener_bound(
    scenario: Scenario, taps: int, progress: Callable[[float], None] = lambda fraction: None
) -> Bound:
    """Solved with the true paths and no output limit, on the very seconds that are judged.

    A filter that adapts can still pass it where the noise changes, and so can centralized
    control of separate references, which has a filter from every reference to every loudspeaker.
    """
    rate, secondary, rows = scenario.sample_rate, scenario.room.secondary, node_references(scenario)
    judged = min(10, math.ceil(int(scenario.seconds) / 3))
    references, disturbance = _ending(scenario, judged, progress)
    span = slice(-(judged + MARGIN_SECONDS) * rate, -MARGIN_SECONDS * rate)
    before = _levels_db(disturbance[:, span], judged)
    audible = disturbance[:, span].reshape(*before.shape, -1).any(axis=-1)
    best_db, best, errors = 0.0, np.zeros((len(rows), taps)), disturbance
    # Each round cancels what the last left, which undoes the bias of the ridge and the taper.
    for turn, ridge in enumerate(RIDGES):
        # ANSE averages decibels, so each microphone counts inversely to what is left at it.
        left = power(errors[:, span])
        weights = np.sqrt((left.mean() + 1e-60) / (left + 1e-9 * left.mean() + 1e-60))[:, None]
        target = np.zeros(errors.shape)
        target[:, span] = weights * errors[:, span]
        paths = secondary * weights[..., None]
        problem = Problem(references, target, paths, scenario.latency, rows, rate, taps)
        change = train(problem, ridge, least_gain_db=-math.inf).center
        outputs = propagate(np.eye(len(references))[rows, :, None] * change[:, None], references)
        heard = propagate(secondary, outputs, scenario.latency)
        gained = weights * heard[:, span]
        step = np.vdot(gained, target[:, span]) / (np.vdot(gained, gained) + 1e-300)
        residual = errors - step * heard
        anse_db = float(np.mean((_levels_db(residual[:, span], judged) - before) * audible))
        gain_db = best_db - anse_db
        if gain_db > 0:
            best_db, best, errors = anse_db, best + step * change, residual
        progress(0.2 + 0.8 * (turn + 1) / len(RIDGES))
        if ridge == RIDGES[-1] and not gain_db > SETTLED_DB:
            break
    spectra = (power_spectrum(s[:, span], SPECTRUM_SIZE).mean(0) for s in (errors, disturbance))
    return Bound(best_db, best, *(decibels(spectrum * 2 / rate) for spectrum in spectra))


def _ending(
    scenario: Scenario, judged: int, progress: Callable[[float], None]
) -> tuple[np.ndarray, np.ndarray]:
    """The references and disturbances of the last `judged` seconds, with the margins."""
    signals, seconds = Signals(scenario, scenario.seed), int(scenario.seconds) + MARGIN_SECONDS
    kept: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=judged + 2 * MARGIN_SECONDS)
    for second in range(seconds):
        kept.append(signals.read(scenario.sample_rate))
        progress(0.2 * second / seconds)
    references, disturbance = map(np.hstack, zip(*kept, strict=True))
    return references, disturbance


def _levels_db(signals: np.ndarray, seconds: int) -> np.ndarray:
    """(K, seconds)."""
    return decibels(power(signals.reshape(len(signals), seconds, -1)))

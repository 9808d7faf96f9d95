"""The Wiener bound: the best fixed causal filters.

They are solved on the very seconds that are scored last, with the true paths, no output limit and
no margin of stability. ANSE is a mean of decibels, so each microphone is weighted by the inverse of
its residual. With monitors, the bound and `centralized` count all microphones alike; with virtual
ones, the bound counts only those.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ancrt.simulation.run import SPECTRUM_SIZE, final_seconds
from ancrt.simulation.scenario import Scenario
from ancrt.simulation.signals import Signals, node_references
from calibration.dsp.paths import propagate
from calibration.dsp.spectra import decibels, power, power_spectrum
from calibration.filters.problem import SOLVER_FAILURES, Problem
from calibration.filters.wiener import train

RIDGES = (1e-5, 1e-7, *[1e-9] * 6)
"""The ridge of each round. Pure tones need a large one at first, and sharp bands a small one."""
MARGIN_SECONDS = 2
"""The time on each side of the judged seconds, for the training's taper to fall on."""
SETTLED_DB = 0.05


@dataclass(frozen=True, eq=False)
class Bound:
    anse_db: float
    """The mean ANSE over the seconds of `Simulation.final_db`."""
    filters: np.ndarray
    """The control filters with the paper's sign: (K, taps), or (K, J, taps) for all references."""
    error_psd_db: np.ndarray
    disturbance_psd_db: np.ndarray
    """Both spectra are in dB per Hz, as in a `Simulation`."""
    monitor_db: np.ndarray
    """The change at each monitor, (monitors,), over the same seconds as `anse_db`."""


def wiener_bound(
    scenario: Scenario,
    taps: int,
    progress: Callable[[float], None] = lambda fraction: None,
    all_references: bool = False,
) -> Bound:
    """Find the best fixed filters, with the true paths and no output limit, on the judged seconds.

    Each node has a filter on its own reference, or on `all_references`. A filter that adapts can
    still pass it where the noise changes, and so can a law that uses more references.
    With monitors, it leaves the least power at all the microphones together, as centralized
    control does. A law that ignores the monitors can then pass it at the error microphones.
    Virtual monitors alone count, with their true noise.
    """
    rate, secondary, rows = scenario.sample_rate, scenario.room.secondary, node_references(scenario)
    judged = final_seconds(int(scenario.seconds))
    references, disturbance = _ending(scenario, judged, progress)
    span = slice(-(judged + MARGIN_SECONDS) * rate, -MARGIN_SECONDS * rate)
    before = _levels_db(disturbance[:, span], judged)
    audible = disturbance[:, span].reshape(*before.shape, -1).any(axis=-1)
    nodes, has_monitors = len(rows), len(secondary) > len(rows)
    best = np.zeros((nodes, len(references), taps) if all_references else (nodes, taps))
    best_db, errors = 0.0, disturbance
    counted = np.arange(len(secondary)) >= (nodes if scenario.virtual_monitors else 0)

    def report(turn: int, fraction: float) -> None:
        progress(0.2 + 0.8 * (turn + fraction) / len(RIDGES))

    def levels_db(residual: np.ndarray) -> np.ndarray:
        return ((_levels_db(residual[:, span], judged) - before) * audible).mean(axis=1)

    def score_db(residual: np.ndarray) -> float:
        if not has_monitors:
            return float(levels_db(residual).mean())
        after, before = (power(s[counted, span]).sum() for s in (residual, disturbance))
        return float(decibels(after) - decibels(before))

    # Each round cancels what the last left, which undoes the bias of the ridge and the taper.
    for turn, ridge in enumerate(RIDGES):
        # ANSE averages decibels, so each microphone counts inversely to what is left at it.
        left = np.ones(len(errors)) if has_monitors else power(errors[:, span])
        weights = np.sqrt((left.mean() + 1e-60) / (left + 1e-9 * left.mean() + 1e-60))[:, None]
        weights[~counted] = 0
        target = np.zeros(errors.shape)
        target[:, span] = weights * errors[:, span]
        paths = secondary * weights[..., None]
        problem = Problem(
            paths,
            scenario.latency,
            rows,
            rate,
            taps,
            references=references,
            disturbance=target,
            all_references=all_references,
        )
        try:
            change = train(problem, ridge, -math.inf, partial(report, turn)).center
        except SOLVER_FAILURES:
            break  # The ridge has got too small for this noise, and the rounds before it stand.
        heard = propagate(secondary, problem.outputs(change), scenario.latency)
        gained = weights * heard[:, span]
        step = np.vdot(gained, target[:, span]) / (np.vdot(gained, gained) + 1e-300)
        residual = errors - step * heard
        gain_db = best_db - score_db(residual)
        if gain_db > 0:
            best_db, best, errors = best_db - gain_db, best + step * change, residual
        report(turn, 1.0)
        if ridge == RIDGES[-1] and not gain_db > SETTLED_DB:
            break
    error_psd_db, disturbance_psd_db = (
        decibels(power_spectrum(s[:nodes, span], SPECTRUM_SIZE).mean(0) * 2 / rate)
        for s in (errors, disturbance)
    )
    errors_db, monitor_db = np.split(levels_db(errors), [nodes])
    return Bound(float(errors_db.mean()), best, error_psd_db, disturbance_psd_db, monitor_db)


def _ending(
    scenario: Scenario, judged: int, progress: Callable[[float], None]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the references and disturbances of the last `judged` seconds, with the margins."""
    signals, seconds = Signals(scenario, scenario.seed), int(scenario.seconds) + MARGIN_SECONDS
    kept: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=judged + 2 * MARGIN_SECONDS)
    for second in range(seconds):
        kept.append(signals.read(scenario.sample_rate))
        progress(0.2 * second / seconds)
    references, disturbance = map(np.hstack, zip(*kept, strict=True))
    return references, disturbance


def _levels_db(signals: np.ndarray, seconds: int) -> np.ndarray:
    """Return each signal's level in each second, as (signals, seconds)."""
    return decibels(power(signals.reshape(len(signals), seconds, -1)))

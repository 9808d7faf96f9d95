"""A supervised rig as the solvers and the engine take it."""

import numpy as np

from ancrt.realtime.engine.messages import Model
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.session.paths import ears_of, leak_uncertainty_for, leakage_for, paths_of
from ancrt.session.supervisor.knowledge import TrainedFor
from ancrt.session.supervisor.link import input_channels, layout_of
from ancrt.session.supervisor.state import Supervision
from calibration.dsp.band import LOWEST_HZ
from calibration.dsp.paths import best_window, fit_length
from calibration.filters.problem import Problem
from calibration.filters.stability import leak_error


def settings_of(now: Supervision) -> TrainedFor:
    control = now.rig.control
    centered = ALGORITHMS[control.algorithm].centered and not control.strict
    every = control.references == "all" if centered else control.algorithm == "centralized"
    return TrainedFor(
        every and len(now.rig.references) > 1, None if centered else control.algorithm
    )


def problem_of(now: Supervision) -> Problem:
    """Return the problem that the rig's filters have to solve, with no noise in it yet."""
    calibration, rig, control, found = now.calibrated, now.rig, now.rig.control, now.interference
    chosen = control.low_hz is not None or control.high_hz is not None
    inputs = [channel + 1 for channel in layout_of(rig).used_inputs]
    hum_hz = dict(zip(input_channels(rig), found.hum_hz if found else (), strict=False))
    return Problem(
        paths_of(calibration, rig),
        calibration.delay,
        np.array(rig.node_references),
        calibration.sample_rate,
        now.taps,
        control.output_limit,
        uncertainty=calibration.uncertainty,
        distortion=calibration.distortion,
        all_references=settings_of(now).all_references,
        weights=_weights(now),
        ears=ears_of(calibration, rig),
        errors=len(rig.nodes),
        band_hz=(control.low_hz or 0.0, control.high_hz or np.inf) if chosen else None,
        low_hz=found.low_hz if found else LOWEST_HZ,
        hum_hz=tuple(hum_hz[channel] for channel in inputs) if found else (),
        internal=layout_of(rig).internal,
        leak_error=leak_error(
            leakage_for(calibration, rig, now.deaf), leak_uncertainty_for(calibration, rig)
        ),
    )


def model_of(now: Supervision) -> Model:
    """Return what the engine loads. Its paths are cut to the rig's `model_taps`."""
    problem, control = problem_of(now), now.rig.control
    taps = problem.secondary.shape[-1] if control.model_taps == "auto" else control.model_taps
    start = best_window(np.square(now.calibrated.secondary).sum(axis=(0, 1)), taps)
    leakage = leakage_for(now.calibrated, now.rig, now.deaf)
    return Model(
        control.algorithm,
        fit_length(problem.secondary[..., start:], taps),
        problem.delay + start,
        fit_length(leakage[..., start:], taps),
        control.strict,
        low_hz=problem.corner_hz,
        hum_hz=problem.hum_hz,
        weights=problem.weights,
        taps=now.taps,
        crowding=1 + control.peers / len(now.rig.nodes),
    )


def _weights(now: Supervision) -> np.ndarray:
    """Return how much each microphone counts. Nodes that adapt from zero have to hear them."""
    rig, weights = now.rig, np.array(now.rig.weights)
    if settings_of(now).uncentered_algorithm or now.center_source == "zero":
        weights[: len(rig.nodes)] = 1
        weights[[len(rig.nodes) + index for index in rig.virtual_monitors]] = 0
    return weights

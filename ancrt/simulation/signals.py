"""A scenario's signals and the model that its controller is given."""

import numpy as np

from ancrt import limits
from ancrt.devices.virtual.closed_loop import ERROR_LAG
from ancrt.devices.virtual.noises import Recording, make_noise
from ancrt.devices.virtual.reverberation import Carrier
from ancrt.devices.virtual.room import reference_mix
from ancrt.simulation.scenario import Scenario
from calibration.dsp.paths import best_window
from calibration.filters.problem import Problem
from calibration.filters.stability import leak_error

LISTENING_SECONDS = 5.0
ERROR_BINS = 513
"""The number of frequencies at which the gain of a loop through the references is bounded."""


def node_references(scenario: Scenario) -> np.ndarray:
    """Return the reference that each node uses, (K,), counted from 0."""
    nodes = np.arange(scenario.room.nodes)
    separate = scenario.separate_references or scenario.no_reference
    return nodes if separate else np.zeros_like(nodes)


def error_lag(scenario: Scenario) -> int:
    """Return by how many samples the engine hears its microphones later than its references.

    With no reference they are the same microphones, and the latency pays for `ERROR_LAG`.
    """
    return 0 if scenario.no_reference else ERROR_LAG


class Signals:
    """References and disturbances, a stretch at a time. The disturbance is late by `lag`.

    A recorded noise is played from its sample `start` on.
    """

    def __init__(self, scenario: Scenario, seed: int, lag: int = 0, start: int = 0) -> None:
        room, noise = scenario.room, scenario.noise
        self._noise = (
            make_noise(noise, scenario.sample_rate, room.sources, seed)
            if isinstance(noise, str)
            else Recording(noise, room.sources, start)
        )
        references = int(node_references(scenario).max()) + 1
        self._mix = reference_mix(references, room.sources).astype(np.float32)
        self._hiss = np.float32(self._noise.rms * 10 ** (-scenario.reference_snr_db / 20))
        self._random = np.random.default_rng([seed, 1])
        self._internal = room.nodes if scenario.no_reference else 0
        self._primary, self._recorded = Carrier(room.primary, lag), None
        if scenario.disturbance is not None:
            self._recorded = Recording(scenario.disturbance, room.microphones, start - lag)

    def read(self, samples: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the next references, (J, samples), and disturbances, (microphones, samples)."""
        sources = self._noise.read(samples)
        heard = self._recorded.read(samples) if self._recorded else self._primary.carry(sources)
        if self._internal:
            return heard[: self._internal], heard
        references = self._mix @ sources
        if self._hiss:
            references += self._hiss * self._random.standard_normal(references.shape, np.float32)
        return references, heard


def path_model(scenario: Scenario) -> tuple[np.ndarray, int]:
    """Return the controller's model of the paths, (microphones, K, taps), and its delay.

    The delay is in samples, and includes the scenario's latency.
    """
    model = scenario.room.secondary if scenario.model is None else scenario.model
    start = int(np.flatnonzero(model.any(axis=(0, 1)))[0]) if model.any() else 0
    start += best_window(np.square(model[..., start:]).sum(axis=(0, 1)), limits.MAX_MODEL_TAPS)
    model = model[..., start : start + limits.MAX_MODEL_TAPS]
    if scenario.model_error_db is not None:
        # Each path goes through a short random filter, so the error has the path's spectrum.
        size = model.shape[-1] + 32
        blur = np.random.default_rng([scenario.seed, 2]).standard_normal((*model.shape[:2], 32))
        error = np.fft.irfft(np.fft.rfft(model, size) * np.fft.rfft(blur, size), size)[..., :-32]
        wanted = np.linalg.norm(model, axis=-1, keepdims=True) * 10 ** (
            scenario.model_error_db / 20
        )
        model = model + error * wanted / (np.linalg.norm(error, axis=-1, keepdims=True) + 1e-300)
    return model, scenario.latency + start


def listen(scenario: Scenario, taps: int, output_limit: float = np.inf, start: int = 0) -> Problem:
    """Return what is heard before control.

    That is other samples of a generated noise, or a file from its sample `start` on.
    """
    samples = 256 * round(LISTENING_SECONDS * scenario.sample_rate / 256)
    references, disturbance = Signals(scenario, scenario.seed + 1, start=start).read(samples)
    paths, delay = path_model(scenario)
    internal = tuple(range(scenario.room.nodes)) if scenario.no_reference else ()
    leakage = paths[: len(internal)]
    return Problem(
        paths,
        delay,
        node_references(scenario),
        scenario.sample_rate,
        taps,
        output_limit,
        references=references,
        disturbance=disturbance,
        paths_drift=False,
        internal=internal,
        leak_error=leak_error(leakage, np.zeros((len(leakage), ERROR_BINS))) if internal else None,
    )


def unscored_start(scenario: Scenario) -> int | None:
    """Return a `start` at which `listen` hears nothing that is scored, or None if there is none."""
    if isinstance(scenario.noise, str):
        return 0
    scored = int(scenario.seconds) * scenario.sample_rate
    spare = Recording(scenario.noise, scenario.room.sources).fresh_samples - scored
    return scored if spare >= LISTENING_SECONDS * scenario.sample_rate else None

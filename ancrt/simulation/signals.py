"""A scenario's signals and the model that its controller is given."""

import numpy as np

from ancrt import limits
from ancrt.simulation.scenario import Scenario
from ancrt.virtual.air import Air
from ancrt.virtual.noises import make_noise
from ancrt.virtual.room import reference_mix
from calibration.paths import best_window
from calibration.wiener import Problem

LISTENING_SECONDS = 5.0


def node_references(scenario: Scenario) -> np.ndarray:
    nodes = np.arange(scenario.room.nodes)
    return nodes if scenario.separate_references else 0 * nodes


class Signals:
    """References and disturbances, a stretch at a time. The disturbance is late by `lag`."""

    def __init__(self, scenario: Scenario, seed: int, lag: int = 0) -> None:
        room = scenario.room
        self._noise = make_noise(scenario.noise, scenario.sample_rate, room.sources, seed)
        references = int(node_references(scenario).max()) + 1
        self._mix = reference_mix(references, room.sources).astype(np.float32)
        self._hiss = np.float32(self._noise.rms * 10 ** (-scenario.reference_snr_db / 20))
        self._random = np.random.default_rng([seed, 1])
        self._air = Air(room.primary, lag)

    def read(self, samples: int) -> tuple[np.ndarray, np.ndarray]:
        """(J, samples) and (K, samples)."""
        sources = self._noise.read(samples)
        references = self._mix @ sources
        if self._hiss:
            references += self._hiss * self._random.standard_normal(references.shape, np.float32)
        return references, self._air.carry(sources)


def path_model(scenario: Scenario) -> tuple[np.ndarray, int]:
    """(K, K, taps), and the delay before them, the scenario's latency included."""
    model = scenario.room.secondary if scenario.model is None else scenario.model
    start = int(np.flatnonzero(model.any(axis=(0, 1)))[0]) if model.any() else 0
    start += best_window(np.square(model[..., start:]).sum(axis=(0, 1)), limits.MAX_TAPS)
    model = model[..., start : start + limits.MAX_TAPS]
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


def listen(scenario: Scenario, taps: int, output_limit: float = np.inf) -> Problem:
    """What is heard before control starts: a recording's start, or other samples of a noise."""
    samples = 256 * round(LISTENING_SECONDS * scenario.sample_rate / 256)
    references, disturbance = Signals(scenario, scenario.seed + 1).read(samples)
    return Problem(
        references,
        disturbance,
        *path_model(scenario),
        node_references(scenario),
        scenario.sample_rate,
        taps,
        output_limit,
    )

"""A generated room: nodes on a grid in an open window, and noise sources outside it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from calibration.forecast import SPEED_OF_SOUND

PITCH_M = 0.22
MICROPHONE_DEPTH_M = 0.25
SOURCE_DISTANCE_M = 1.4
FRAME_REFLECTION = 0.55
SECONDARY_SECONDS = 0.015
PRIMARY_SECONDS = 0.024
SPEAKER_BAND_HZ = (110.0, 3500.0)


@dataclass(frozen=True)
class Room:
    """True paths. Sound adds at a microphone."""

    primary: np.ndarray
    """(K error microphones, sources, taps)."""
    secondary: np.ndarray
    """(K error microphones, K loudspeakers, taps)."""

    @property
    def nodes(self) -> int:
        return len(self.secondary)

    @property
    def sources(self) -> int:
        return self.primary.shape[1]


def window_room(
    nodes: int = 6,
    sources: int = 1,
    sample_rate: float = 16000,
    seed: int = 0,
    pitch_m: float = PITCH_M,
) -> Room:
    """Direct sound, reflections from the frame and a diffuse tail. The strongest path has norm 1.

    The nearer the nodes (`pitch_m`), the stronger their crosstalk.
    """
    random = np.random.default_rng(seed)
    columns = math.ceil(math.sqrt(1.5 * nodes))
    grid = np.array([(k % columns, k // columns, 0) for k in range(nodes)]) * pitch_m
    grid -= (grid.max(axis=0) + grid.min(axis=0)) / 2
    half_size = grid.max(axis=0)[:2] + 0.6 * pitch_m
    speakers = grid + random.normal(0, 0.012, grid.shape)
    microphones = grid + random.normal(0, 0.02, grid.shape) + (0, 0, MICROPHONE_DEPTH_M)
    outside = (
        grid[np.arange(sources) * nodes // sources] if sources > 1 else np.array([[0.3, 0.1, 0]])
    )
    outside = 2 * outside - (0, 0, SOURCE_DISTANCE_M)

    def paths(emitters: np.ndarray, seconds: float, loudspeakers: bool) -> np.ndarray:
        taps = round(seconds * sample_rate)
        hertz = fft.rfftfreq(8 * taps, 1 / sample_rate)
        response = _rays(emitters, microphones, half_size, hertz, random)
        # Rolling off toward half the rate keeps fractional delays short.
        response *= np.cos(np.pi * hertz / sample_rate) ** 2 * _low_pass(hertz, SPEAKER_BAND_HZ[1])
        if loudspeakers:
            resonance = SPEAKER_BAND_HZ[0] * random.uniform(0.85, 1.15, (len(emitters), 1))
            response *= -((hertz / resonance) ** 2) * _low_pass(hertz, resonance)
        result = fft.irfft(response)[..., :taps] * np.minimum(1, np.linspace(5, 0, taps))
        return result / np.linalg.norm(result, axis=-1).max()

    secondary = paths(speakers, SECONDARY_SECONDS, True)
    return Room(paths(outside, PRIMARY_SECONDS, False) / math.sqrt(sources), secondary)


def reference_mix(references: int, sources: int) -> np.ndarray:
    """(references, sources): each reference sits at one source, or between its share of them."""
    mix = np.zeros((references, sources))
    for index in range(max(references, sources)):
        many = max(references, sources)
        mix[index * references // many, index * sources // many] = 1
    return mix / np.linalg.norm(mix, axis=1, keepdims=True)


def _low_pass(hertz: np.ndarray, corner: float | np.ndarray) -> np.ndarray:
    s = 1j * hertz / corner
    return 1 / (1 + math.sqrt(2) * s + s**2)


def _rays(
    emitters: np.ndarray,
    microphones: np.ndarray,
    half_size: np.ndarray,
    hertz: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """(microphones, emitters, frequencies), from image sources."""
    images = [(emitters, 1.0)]
    for axis in (0, 1):
        for side in (-1, 1):
            mirrored = emitters.copy()
            mirrored[:, axis] = 2 * side * half_size[axis] - emitters[:, axis]
            images.append((mirrored, FRAME_REFLECTION))
    for _ in range(10):
        farther = random.normal(0, 0.9, emitters.shape)
        farther[:, 2] = -np.abs(farther[:, 2]) - 0.2
        images.append((emitters + farther, random.uniform(-0.5, 0.5)))
    response = np.zeros((len(microphones), len(emitters), len(hertz)), complex)
    for positions, strength in images:
        metres = np.linalg.norm(microphones[:, None] - positions, axis=-1)[..., None]
        response += strength / metres * np.exp(-2j * np.pi * hertz * metres / SPEED_OF_SOUND)
    return response

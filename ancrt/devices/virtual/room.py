"""A generated room: nodes on a grid in an open window, and noise sources outside it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from calibration.dsp.paths import SPEED_OF_SOUND

PITCH_M = 0.22
MICROPHONE_DEPTH_M = 0.25
SOURCE_DISTANCE_M = 1.4
FRAME_REFLECTION = 0.55
SECONDARY_SECONDS = 0.015
PRIMARY_SECONDS = 0.024
LISTENER_SECONDS = 0.01
"""By how much the paths to the listeners are longer than those to the error microphones."""
SPEAKER_BAND_HZ = (110.0, 3500.0)
CRITICAL_DISTANCE_M = 0.6
"""At this distance, reverberation that lasts for a second is as loud as the direct sound."""
OPENING_OFFSET_M = 0.03
"""The typical distance between a loudspeaker and the point at which the noise comes in."""

_Echoes = list[tuple[np.ndarray, float]]
"""Reflections from furniture: each image's offset from each emitter, and its strength."""


@dataclass(frozen=True)
class Room:
    """True paths. Sound adds at a microphone. The K error microphones come before the monitors."""

    primary: np.ndarray
    """(microphones, sources, taps)."""
    secondary: np.ndarray
    """(microphones, K loudspeakers, taps)."""

    @property
    def nodes(self) -> int:
        return self.secondary.shape[1]

    @property
    def microphones(self) -> int:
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
    monitors: int = 0,
    reverberation: float = 0.0,
) -> Room:
    """Generate the paths of a `Window`."""
    return Window(nodes, sources, sample_rate, seed, pitch_m, monitors, reverberation).room


class Window:
    """Direct sound, reflections from the frame and from furniture, and reverberation.

    The nearer the nodes (`pitch_m`), the stronger their crosstalk. The monitors are listeners,
    1 to 3 m inside, and adding one changes no other path. `reverberation` is the time in seconds
    in which the room's sound decays by 60 dB. Without it, the strongest path has a norm of 1.
    """

    def __init__(
        self,
        nodes: int,
        sources: int,
        sample_rate: float,
        seed: int,
        pitch_m: float = PITCH_M,
        monitors: int = 0,
        reverberation: float = 0.0,
    ) -> None:
        self._rate, self._seed, self._reverberation = sample_rate, seed, reverberation
        random = np.random.default_rng(seed)
        columns = math.ceil(math.sqrt(1.5 * nodes))
        grid = np.array([(k % columns, k // columns, 0) for k in range(nodes)]) * pitch_m
        grid -= (grid.max(axis=0) + grid.min(axis=0)) / 2
        self._half_size = grid.max(axis=0)[:2] + 0.6 * pitch_m
        self._speakers = grid + random.normal(0, 0.012, grid.shape)
        errors = grid + random.normal(0, 0.02, grid.shape) + (0, 0, MICROPHONE_DEPTH_M)
        self._microphones = np.vstack([errors, *map(_listener, range(monitors))])
        self._echoes = _draw_echoes(nodes, random)
        self._resonance_hz = SPEAKER_BAND_HZ[0] * random.uniform(0.85, 1.15, (nodes, 1))
        behind = grid[np.arange(sources) * nodes // sources] if sources > 1 else [(0.3, 0.1, 0)]
        self._sources = 2 * np.array(behind) - (0, 0, SOURCE_DISTANCE_M)
        self._source_echoes = _draw_echoes(sources, random)
        self.points = self._speakers + random.normal(0, OPENING_OFFSET_M, grid.shape) * (1, 1, 0)
        """(K, 3), in metres: where the noise comes in. The room is where z is positive."""

    @cached_property
    def room(self) -> Room:
        """The paths from the sources and from the loudspeakers."""
        nodes = len(self._speakers)
        dry = self._dry(self._speakers, self._echoes, SECONDARY_SECONDS, loudspeakers=True)
        strongest = np.linalg.norm(dry[:nodes], axis=-1).max()
        return Room(self._primary(), self._reverberant(dry, loudspeakers=True) / strongest)

    @cached_property
    def opening(self) -> np.ndarray:
        """The paths from the `points`, (microphones, K, taps). Head-on noise keeps its level."""
        head_on = self._dry_opening[: len(self.points)].sum(axis=1)
        return self._reverberant(self._dry_opening) / np.linalg.norm(head_on, axis=-1).max()

    @cached_property
    def _dry_opening(self) -> np.ndarray:
        return self._dry(self.points, self._echoes, SECONDARY_SECONDS)

    def _primary(self) -> np.ndarray:
        """Generate the paths from sources that stand just outside the window."""
        nodes, sources = len(self._speakers), len(self._sources)
        near = self._dry(self._sources, self._source_echoes, PRIMARY_SECONDS)[:nodes]
        near = near / np.linalg.norm(near, axis=-1).max() / math.sqrt(sources)
        if len(self._microphones) == nodes and not self._reverberation:
            return near
        # The rest of the room hears the noise through the opening. So the sources are replaced by
        # equivalent ones in the opening, which give the error microphones about the same sound.
        size = 8 * round(PRIMARY_SECONDS * self._rate)
        direct = fft.rfft(self._dry_opening[:nodes], size).transpose(2, 0, 1)
        adjoint = direct.conj().swapaxes(1, 2)
        normal = adjoint @ direct
        ridge = 0.01 * np.abs(normal).sum(axis=-1).max() / nodes * np.eye(nodes)
        strengths = np.linalg.solve(
            normal + ridge, adjoint @ fft.rfft(near, size).transpose(2, 0, 1)
        )
        equivalent = fft.irfft(strengths, size, axis=0)[: size // 4]
        farther = self._reverberant(self._dry_opening).copy()
        farther[:nodes, :, : self._dry_opening.shape[-1]] -= self._dry_opening[:nodes]
        size = fft.next_fast_len(farther.shape[-1] + len(equivalent), real=True)
        spectra = fft.rfft(equivalent, size, axis=0)
        primary = np.array(
            [
                fft.irfft(np.einsum("kf,fks->sf", fft.rfft(row, size), spectra), size)
                for row in farther
            ]
        )
        primary[:nodes, :, : near.shape[-1]] += near
        return primary

    def _dry(
        self, emitters: np.ndarray, echoes: _Echoes, seconds: float, loudspeakers: bool = False
    ) -> np.ndarray:
        """Generate paths without reverberation, (microphones, emitters, taps), by image sources."""
        nodes, taps = len(self._speakers), round(seconds * self._rate)
        hertz = fft.rfftfreq(8 * taps, 1 / self._rate)
        images = [(emitters, 1.0)]
        for axis in (0, 1):
            for side in (-1, 1):
                mirrored = emitters.copy()
                mirrored[:, axis] = 2 * side * self._half_size[axis] - emitters[:, axis]
                images.append((mirrored, FRAME_REFLECTION))
        images += [(emitters + offsets, strength) for offsets, strength in echoes]
        positions, strengths = map(np.array, zip(*images, strict=True))
        apart = self._microphones[:, None, None] - positions.swapaxes(0, 1)
        metres = np.linalg.norm(apart, axis=-1)
        response = _arrivals(strengths / metres, metres / SPEED_OF_SOUND, hertz)
        whole = fft.irfft(self._coloured(response, hertz, loudspeakers))
        longer = taps + round(LISTENER_SECONDS * self._rate) * (len(whole) > nodes)
        result = whole[..., :longer].copy()
        result[:nodes] *= np.pad(_fade(taps), (0, longer - taps))
        result[nodes:] *= _fade(longer)
        return result

    def _reverberant(self, dry: np.ndarray, loudspeakers: bool = False) -> np.ndarray:
        """Add a tail of decaying noise to each path from a loudspeaker, or from the point by it."""
        taps = round(self._reverberation * self._rate)
        if taps < 2 * SECONDARY_SECONDS * self._rate:
            return dry
        time = np.arange(taps) / self._rate
        size = fft.next_fast_len(taps + dry.shape[-1], real=True)
        hertz = fft.rfftfreq(size, 1 / self._rate)
        result = np.zeros((*dry.shape[:2], max(taps, dry.shape[-1])), np.float32)
        for m, place in enumerate(self._microphones):
            # The tail swells during the 10 ms after the direct sound.
            swell = np.clip((time - np.linalg.norm(place) / SPEED_OF_SOUND - 0.002) / 0.01, 0, 1)
            envelope = swell * 10 ** (-3 * time / self._reverberation)
            envelope *= (
                math.sqrt(self._reverberation) / CRITICAL_DISTANCE_M / np.linalg.norm(envelope)
            )
            white = np.random.default_rng([self._seed, 1, m]).standard_normal((dry.shape[1], taps))
            tail = self._coloured(fft.rfft(white * envelope, size), hertz, loudspeakers)
            result[m, :, :taps] = fft.irfft(tail, size)[:, :taps]
        result[..., : dry.shape[-1]] += dry
        return result

    def _coloured(self, response: np.ndarray, hertz: np.ndarray, loudspeakers: bool) -> np.ndarray:
        """Give spectra, (..., emitters, frequencies), the band of what emits them."""
        # Rolling off toward half the rate keeps fractional delays short.
        response *= np.cos(np.pi * hertz / self._rate) ** 2 * low_pass(hertz, SPEAKER_BAND_HZ[1])
        if loudspeakers:
            response *= -((hertz / self._resonance_hz) ** 2) * low_pass(hertz, self._resonance_hz)
        return response


def reference_mix(references: int, sources: int) -> np.ndarray:
    """Return how much each reference hears of each source, (references, sources).

    Each reference sits at one source, or between its share of them.
    """
    mix = np.zeros((references, sources))
    for index in range(max(references, sources)):
        many = max(references, sources)
        mix[index * references // many, index * sources // many] = 1
    return mix / np.linalg.norm(mix, axis=1, keepdims=True)


def _arrivals(gains: np.ndarray, seconds: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """Return the spectrum, (..., F), of impulses (..., count), at even steps from 0 Hz.

    Each frequency is a coarse step plus a fine one, so that few exponentials are needed.
    """
    step = math.isqrt(len(hertz)) + 1
    coarse, fine = (
        np.exp(-2j * np.pi * seconds[..., None] * f) for f in (hertz[::step], hertz[:step])
    )
    spectrum = (gains[..., None] * coarse).swapaxes(-1, -2) @ fine
    return spectrum.reshape(*gains.shape[:-1], -1)[..., : len(hertz)]


def _listener(index: int) -> tuple[float, float, float]:
    """Return a monitor's place in metres. Irrational steps spread any number over the room."""
    depth = 1 + 2 * (index * 0.618 % 1)
    return 0.35 * depth * math.sin(0.5 + 2.4 * index), -0.2 * math.cos(1.3 * index), depth


def _draw_echoes(emitters: int, random: np.random.Generator) -> _Echoes:
    echoes = []
    for _ in range(10):
        offsets = random.normal(0, 0.9, (emitters, 3))
        offsets[:, 2] = -np.abs(offsets[:, 2]) - 0.2
        echoes.append((offsets, random.uniform(-0.5, 0.5)))
    return echoes


def _fade(taps: int) -> np.ndarray:
    return np.minimum(1, np.linspace(5, 0, taps))


def low_pass(hertz: np.ndarray, corner: float | np.ndarray) -> np.ndarray:
    """Return the response of a second-order Butterworth low-pass."""
    s = 1j * hertz / corner
    return 1 / (1 + math.sqrt(2) * s + s**2)

"""Sources out of doors that move, take turns or sound together, heard near the window."""

import math
from collections.abc import Callable

import numpy as np

from calibration.dsp.paths import SPEED_OF_SOUND

SOURCES = 3
"""No scene has more sources than this."""
DISTANCE_M = 6.0
DIRECTIONS_DEGREES = (10.0, -40.0, 45.0)
TURN_SECONDS = 10.0
FADE_SECONDS = 0.2
SWING_DEGREES, DEGREES_A_SECOND = 35.0, 4.0
ROAD_M = 50.0
"""How far to either side a vehicle is heard."""

_Source = tuple[np.ndarray, np.ndarray]
"""At each of some times: its position in metres, (times, 3), and its gain, (times,)."""


def _toward(degrees: np.ndarray) -> np.ndarray:
    angle = np.radians(degrees)
    return DISTANCE_M * np.stack([np.sin(angle), np.full_like(angle, -0.1), -np.cos(angle)], -1)


def _standing(seconds: np.ndarray, index: int, gain: float | np.ndarray) -> _Source:
    return _toward(np.full_like(seconds, DIRECTIONS_DEGREES[index])), gain + 0 * seconds


def _steady(seconds: np.ndarray) -> list[_Source]:
    return [_standing(seconds, 0, 1)]


def _places(seconds: np.ndarray) -> list[_Source]:
    """Let three sources in different directions take turns."""
    sources = []
    for index in range(SOURCES):
        since = (seconds + FADE_SECONDS - index * TURN_SECONDS) % (SOURCES * TURN_SECONDS)
        share = np.minimum(since, TURN_SECONDS + FADE_SECONDS - since) / FADE_SECONDS
        sources.append(_standing(seconds, index, np.sin(np.pi / 2 * share.clip(0, 1))))
    return sources


def _two(seconds: np.ndarray) -> list[_Source]:
    return [_standing(seconds, index, math.sqrt(0.5)) for index in range(2)]


def _roaming(seconds: np.ndarray) -> list[_Source]:
    """Let one source swing slowly from side to side."""
    start = math.asin(DIRECTIONS_DEGREES[0] / SWING_DEGREES)
    degrees = SWING_DEGREES * np.sin(start + seconds * DEGREES_A_SECOND / SWING_DEGREES)
    return [(_toward(degrees), np.ones_like(seconds))]


def _traffic(seconds: np.ndarray) -> list[_Source]:
    """Let vehicles pass in two lanes, one each way."""
    sources = []
    for way, lane_m, lap_seconds in ((1, 11.0, 8.3), (-1, 14.0, 10.9)):
        along = (seconds / lap_seconds + 0.3 * way) % 1 * 2 - 1
        track = np.outer(along, (way * ROAD_M, 0, 0)) - (0, 2, lane_m)
        # A vehicle fades out at the end of the road, and the next one fades in at its start.
        gain = 1.3 * lane_m / np.linalg.norm(track, axis=1) * np.cos(np.pi / 2 * along)
        sources.append((track, gain))
    return sources


SCENES: dict[str, Callable[[np.ndarray], list[_Source]]] = {
    "steady": _steady,
    "places": _places,
    "two": _two,
    "roaming": _roaming,
    "traffic": _traffic,
}


class Outdoors:
    """Carries the sources' sound to `places`, (places, 3), each with the delay of its direction."""

    def __init__(self, scene: str, places: np.ndarray, sample_rate: float) -> None:
        self._scene, self._places, self._rate = SCENES[scene], places, sample_rate
        # The middle of the window hears a source this late, so that no place hears it too early.
        self._delay = (
            math.ceil(np.linalg.norm(places, axis=1).max() / SPEED_OF_SOUND * sample_rate) + 3
        )
        self._past = np.zeros((SOURCES, 2 * self._delay), np.float32)
        self._clock = 0

    def carry(self, sounds: np.ndarray) -> np.ndarray:
        """Turn (SOURCES, samples) into (places, samples), going on from the last call."""
        samples, kept = sounds.shape[1], self._past.shape[1]
        sounds, now = np.hstack([self._past, sounds]), np.arange(samples)
        heard = np.zeros((len(self._places), samples), np.float32)
        sources = self._scene((self._clock + now) / self._rate)
        for sound, (track, gain) in zip(sounds, sources, strict=False):
            if gain.any():
                squared = np.square(track).sum(axis=1)
                to_middle = np.sqrt(squared)
                metres = np.sqrt(
                    squared - 2 * self._places @ track.T + np.square(self._places).sum(1)[:, None]
                )
                late = self._delay + (metres - to_middle) * (self._rate / SPEED_OF_SOUND)
                heard += gain * to_middle / metres * _between(sound, kept + now - late)
        self._past, self._clock = sounds[:, -kept:], self._clock + samples
        return heard


def _between(sound: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Read a sound at fractional positions, by the cubic through the four nearest samples."""
    before, at, after, last = sound[:-3], sound[1:-2], sound[2:-1], sound[3:]
    cube = (last - before) / 6 + (at - after) / 2
    square = (before + after) / 2 - at
    slope = after - at - square - cube
    index = positions.astype(np.intp) - 1
    x = (positions - index - 1).astype(np.float32)
    return ((cube[index] * x + square[index]) * x + slope[index]) * x + at[index]

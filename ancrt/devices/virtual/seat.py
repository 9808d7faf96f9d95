"""A seat in a small room: loudspeakers beside the head, and listeners at the ears.

A hum comes through a whole wall, so that no reference hears it early. The references stand by a
fan. Somebody may talk or snore nearby, and a radio may play across the room. The first two monitors
are the ears, and the error microphones are about 0.2 m from them.
"""

from functools import cache

import numpy as np
from scipy import fft

from ancrt.devices.virtual.conditions import Conditions
from ancrt.devices.virtual.noises import Harmonics, Noise, Radio, Snorer, Voice, make_noise
from ancrt.devices.virtual.reverberation import Carrier
from ancrt.devices.virtual.room import low_pass
from ancrt.devices.virtual.shoebox import shoebox_paths
from ancrt.realtime.engine.messages import Layout

SIZE_M = np.array([3.9, 2.5, 3.3])
"""The width, the height and the depth. The seat has its back to the wall at depth zero."""
REFLECTION, OPEN_WINDOW_REFLECTION = 0.82, 0.45
PATH_SECONDS = 0.28
SPEAKER_GAIN, SPEAKER_BAND_HZ = 0.25, (85.0, 3200.0)
NUDGE_M, NUDGE_GAIN = 0.3, 0.6
WALL_PANELS = 6
FAN_TURN_SECONDS, FAN_SHARE, FADE_SECONDS = 15.0, 0.7, 0.4
"""In the scene "both", the fan is off and on by turns, a little softer than the hum."""
SOURCES = ("wall", "fan", "voice", "snorer", "radio")
SCENES = {
    "hum": {"wall": 1.0},
    "fan": {"fan": 1.0},
    "both": {"wall": 1.0, "fan": FAN_SHARE},
    "talk": {"wall": 1.0, "voice": 1.0},
    "snore": {"wall": 1.0, "snorer": 4.0},
    "radio": {"wall": 1.0, "radio": 2.0},
}
"""The gains of the sources that sound."""


class Seat:
    """A `Stage`. Any noise but "machine" comes through the wall in the hum's place."""

    def __init__(self, nodes: int, monitors: int, rate: float, seed: int) -> None:
        self._rate, self._seed, random = rate, seed, np.random.default_rng([seed, 3])
        self._head = head = np.array([1.4, 1.1, 0.6]) + random.uniform(-0.15, 0.15, 3)
        # The nodes stand on an arc from the left, over the head, to the right.
        angles = np.linspace(0, np.pi, nodes)
        arc = np.column_stack([-np.cos(angles), np.sin(angles), np.zeros(nodes)])
        self._speakers = head + 0.44 * arc + (0, 0.04, -0.22) + random.normal(0, 0.01, arc.shape)
        errors = head + 0.21 * arc + (0, 0.06, -0.14) + random.normal(0, 0.01, arc.shape)
        ears = [np.add(head, (0.08 * (-1) ** (m + 1), 0, 0.1 * (m // 2))) for m in range(monitors)]
        self._microphones = np.vstack([errors, *ears])
        self._fan = np.array([3.2, 0.7, 2.7]) + random.uniform(-0.2, 0.2, 3)
        self._panels = random.uniform(0.1, 0.9, (WALL_PANELS, 3)) * SIZE_M
        self._panels[:, 0] = SIZE_M[0] - 0.15
        self._panel_lags = random.uniform(0, 0.004, WALL_PANELS)
        self._resonance_hz = SPEAKER_BAND_HZ[0] * random.uniform(0.9, 1.1, (nodes, 1))
        fan_hz = random.uniform(82, 98)
        self._hum = Harmonics(50, (2, 3, 4, 5, 7), 0.0005, -26, rate, seed)
        fan = Harmonics(fan_hz, (1, 2, 3, 4), 0.01, -16, rate, seed + 1)
        self._others = fan, Voice(rate, seed), Snorer(rate, seed), Radio(rate, seed)
        self._conditions: Conditions | None = None
        self._gains, self._clock = np.zeros(len(SOURCES)), 0
        self._noise_paths = cache(self._make_noise_paths)

    def arrange(self, layout: Layout, conditions: Conditions) -> None:
        before, noise = self._conditions, conditions.noise
        if not before or noise is not before.noise:
            is_hum = isinstance(noise, str) and noise == "machine"
            self._wall: Noise = (
                self._hum if is_hum else make_noise(noise, self._rate, 1, self._seed)
            )
        self._conditions, self._nodes = conditions, layout.nodes
        if not before:
            by_fan = [self._fan - (0.25 + 0.1 * j, -0.1, 0.2) for j in range(layout.references)]
            self._places = np.vstack([*by_fan, self._microphones])
            self._errors = layout.rows.errors
            self._carriers = [Carrier(one) for one in self._noise_paths(conditions.visitor)]
        elif conditions.visitor != before.visitor:
            for carrier, one in zip(
                self._carriers, self._noise_paths(conditions.visitor), strict=True
            ):
                carrier.change(one)

    def paths(self) -> np.ndarray:
        assert self._conditions
        speakers, gains = self._speakers.copy(), np.full((self._nodes, 1), SPEAKER_GAIN)
        for k in np.array(self._conditions.nudged, int) - 1:
            outward = speakers[k] - self._head + (0, 0, 0.35)
            speakers[k] += NUDGE_M * outward / np.linalg.norm(outward)
            gains[k] *= NUDGE_GAIN
        paths = self._room(speakers, self._conditions.visitor)
        size = 2 * paths.shape[-1]
        hertz = fft.rfftfreq(size, 1 / self._rate)
        bass = -np.square(hertz / self._resonance_hz) * low_pass(hertz, self._resonance_hz)
        response = gains * bass * low_pass(hertz, SPEAKER_BAND_HZ[1])
        return fft.irfft(fft.rfft(paths, size) * response)[..., : size // 2]

    def hear_noise(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        assert self._conditions
        scene, seconds = self._conditions.scene or "hum", self._clock / self._rate
        wanted = np.array([SCENES[scene].get(one, 0.0) for one in SOURCES]) * (self._wall.rms > 0)
        if scene == "both" and seconds // FAN_TURN_SECONDS % 2 == 0:
            wanted[1] = 0
        if self._clock == 0:
            self._gains = wanted
        reach = np.arange(1, frames + 1) / (FADE_SECONDS * self._rate)
        gains = self._gains[:, None] + np.clip((wanted - self._gains)[:, None], -reach, reach)
        self._gains, self._clock = gains[:, -1], self._clock + frames
        heard = np.zeros((len(SOURCES), len(self._places), frames))
        for source, noise in enumerate((self._wall, *self._others)):
            gain, carrier = gains[source], self._carriers[source]
            if gain.any():
                heard[source] = carrier.carry(gain * noise.read(frames) / (noise.rms or 1))
            elif carrier.is_ringing:
                heard[source] = carrier.carry(np.zeros((1, frames)))
        return heard[:2].sum(axis=0), heard[2:].sum(axis=0)

    def _room(self, emitters: np.ndarray, visitor: bool) -> np.ndarray:
        reflections = np.full((3, 2), REFLECTION)
        reflections[2, 0] = OPEN_WINDOW_REFLECTION if visitor else REFLECTION
        return shoebox_paths(SIZE_M, reflections, emitters, self._places, PATH_SECONDS, self._rate)

    def _make_noise_paths(self, visitor: bool) -> list[np.ndarray]:
        """Return the paths of the `SOURCES`, each (places, 1, taps).

        Without a visitor, each has a gain of 1 to the error microphones at its own frequencies.
        """
        panels = self._room(self._panels, visitor)
        lags = np.rint(self._panel_lags * self._rate).astype(int)
        wall = sum(np.roll(panels[:, [n]], lag, axis=-1) for n, lag in enumerate(lags))
        people = self._head + np.array([(0.6, 0.4, 0.9), (0.65, 0, 0.1), (1.7, 0.1, 2.0)])
        others = self._room(np.vstack([self._fan, people]), visitor)
        paths = [np.asarray(wall), *np.split(others, others.shape[1], axis=1)]
        if visitor:
            self._noise_paths(False)
        else:
            sources: tuple[Harmonics | Radio, ...] = self._hum, *self._others
            self._units = [
                noise.gain_through(one[self._errors, 0])
                for noise, one in zip(sources, paths, strict=True)
            ]
        return [one / unit for one, unit in zip(paths, self._units, strict=True)]

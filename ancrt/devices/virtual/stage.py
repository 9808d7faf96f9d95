"""What a running virtual rig needs of its room, and the window room in that form."""

from typing import Protocol

import numpy as np

from ancrt.devices.virtual import scenes
from ancrt.devices.virtual.conditions import Conditions
from ancrt.devices.virtual.noises import make_noise
from ancrt.devices.virtual.reverberation import Carrier
from ancrt.devices.virtual.room import SOURCE_DISTANCE_M, Room, Window, reference_mix
from ancrt.errors import InputError
from ancrt.realtime.engine.messages import Layout
from calibration.dsp.paths import delayed

LEAK_LAG_SECONDS = 0.002


class Stage(Protocol):
    """A room with its noise. Its rows are the references, the errors and then the monitors."""

    def arrange(self, layout: Layout, conditions: Conditions) -> None:
        """Take on these conditions. Ones that cannot be met are refused with nothing changed."""

    def paths(self) -> np.ndarray:
        """Return the paths from the loudspeakers, (rows, K, taps)."""

    def hear_noise(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the next frames, (rows, frames), of the noise and of the room's other sounds.

        They are for a level of 0 dB.
        """


class WindowStage:
    """A `Room`. Scenes need the `window` that its primary paths were generated from."""

    def __init__(self, room: Room, rate: float, seed: int, window: Window | None = None) -> None:
        self._room, self._rate, self._seed, self._window = room, rate, seed, window
        self._conditions: Conditions | None = None

    def arrange(self, layout: Layout, conditions: Conditions) -> None:
        before, scene, window = self._conditions, conditions.scene, self._window
        if scene and not window:
            raise InputError(
                "A scene needs the simulated primary paths, as measured ones have their sources "
                "in fixed places. Leave out the scene or the primary paths."
            )
        if not before or conditions.noise is not before.noise or bool(scene) != bool(before.scene):
            sources = scenes.SOURCES if scene else self._room.sources
            self._noise = make_noise(conditions.noise, self._rate, sources, self._seed)
        self._layout, self._conditions = layout, conditions
        self._feedback = conditions.feedback
        if before and scene == before.scene:
            return
        self._mix, self._outdoors = reference_mix(layout.references, self._room.sources), None
        if scene and window:
            # Each reference stands outside the window, in front of the nodes that use it.
            users = np.equal.outer(range(layout.references), layout.node_references)
            upstream = users @ window.points / users.sum(axis=1, keepdims=True)
            places = np.vstack([upstream - (0, 0, SOURCE_DISTANCE_M), window.points])
            self._outdoors = scenes.Outdoors(scene, places, self._rate)
        self._primary = Carrier(window.opening if scene and window else self._room.primary)

    def paths(self) -> np.ndarray:
        secondary, layout = self._room.secondary, self._layout
        nearest = [layout.node_references.index(j) for j in range(layout.references)]
        leak = delayed(secondary[nearest], round(LEAK_LAG_SECONDS * self._rate))
        return np.vstack([self._feedback * leak, secondary])

    def hear_noise(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        sources = self._noise.read(frames) / (self._noise.rms or 1)
        if self._outdoors is None:
            references = self._mix @ sources
        else:
            references, sources = np.split(self._outdoors.carry(sources), [len(self._mix)])
        noise = np.vstack([references, self._primary.carry(sources)])
        return noise, np.zeros_like(noise)

"""The virtual rig's room while it runs: what its microphones hear, and what can go wrong."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ancrt.compiled.filters import TICK
from ancrt.compiled.jit import entry_point
from ancrt.compiled.memory import address_of, call, floats
from ancrt.engine.engine import Engine
from ancrt.state.records import engine_at, input_at, node_at
from ancrt.virtual.air import Air, air_at, emit, hear
from ancrt.virtual.noises import make_noise
from ancrt.virtual.room import Room, reference_mix
from calibration.paths import delayed
from calibration.spectra import decibels

HISS_RMS = 1e-4
MOST_LATENCY_SECONDS = 0.2
LEAK_LAG_SECONDS = 0.002


@dataclass(frozen=True)
class Conditions:
    """What can be changed while it runs. Nodes count from 1."""

    noise: str | np.ndarray
    level_db: float
    latency: float
    """Of the round trip, in samples at the control rate."""
    feedback: float
    flipped: tuple[int, ...] = ()
    unplugged: tuple[int, ...] = ()
    dead: tuple[int, ...] = ()
    """Error microphones that give zeros."""
    drift_ppm: float = 0.0


class Acoustics:
    """Runs an engine's callback against a room at the card's rate, as a sound card would."""

    def __init__(
        self, room: Room, conditions: Conditions, rate: float, ratio: int, seed: int
    ) -> None:
        self._room, self._rate, self._ratio, self._seed = room, rate, ratio, seed
        self.conditions = conditions
        self._noise = make_noise(conditions.noise, rate, room.sources, seed)
        self._primary, self._random = Air(room.primary), np.random.default_rng(seed)
        self._outside = np.zeros((room.nodes, 0), np.float32)
        self._drift = 0.0
        self._energies, self._frames = np.zeros((2, room.nodes)), 0
        self.true_db: deque[np.ndarray] = deque(maxlen=3600)
        """Each node's true residual against its disturbance, for each of the latest seconds."""

    def connect(self, engine: Engine) -> None:
        self._engine, layout = engine, engine.layout
        self._mix = reference_mix(layout.references, self._room.sources)
        self._air = Air(*self._paths(), round(MOST_LATENCY_SECONDS * self._rate))
        self._run = entry_point(_run, f"void({', '.join(['int64'] * 7)})").ctypes

    def change(self, **changes: Any) -> None:
        conditions = replace(self.conditions, **changes)
        if "noise" in changes:
            self._noise = make_noise(conditions.noise, self._rate, self._room.sources, self._seed)
        self.conditions = conditions
        self._air.change(*self._paths())

    def add_sound(self, sound: np.ndarray) -> None:
        """Something that only the error microphones hear, (K, frames), from now on."""
        self._outside = sound

    def advance(self, frames: int) -> None:
        conditions, layout = self.conditions, self._engine.layout
        if conditions.drift_ppm:
            self._drift += 1e-6 * conditions.drift_ppm * frames
            self._air.change(*self._paths())
        gain = 10 ** (conditions.level_db / 20) / (self._noise.rms or 1)
        sources = gain * self._noise.read(frames)
        disturbance = self._primary.carry(sources)
        outside, self._outside = self._outside[:, :frames], self._outside[:, frames:]
        disturbance[:, : outside.shape[1]] += outside
        hiss = HISS_RMS * self._random.standard_normal((len(self._mix) + layout.nodes, frames))
        hiss[[layout.references + node - 1 for node in conditions.dead]] = np.nan
        microphones = np.zeros((3, len(hiss), frames + TICK), np.float32)
        microphones[0, :, :frames] = np.vstack([self._mix @ sources, disturbance])
        microphones[1, :, :frames] = hiss
        card = np.zeros((2, TICK * max(layout.input_channels, layout.output_channels)), np.float32)
        engine, buffers = self._engine, (microphones, card[0], card[1])
        self._run(
            engine.callback.address,
            engine.address,
            self._air.address,
            *map(address_of, buffers),
            frames,
        )
        self._account(disturbance, microphones[0, layout.references :, :frames])

    def _account(self, disturbance: np.ndarray, residual: np.ndarray) -> None:
        self._energies += np.square([disturbance, residual], dtype=float).sum(axis=-1)
        self._frames += disturbance.shape[1]
        if self._frames >= self._rate:
            self.true_db.append(decibels(self._energies[1]) - decibels(self._energies[0]))
            self._energies[:], self._frames = 0, self._frames - round(self._rate)

    def _paths(self) -> tuple[np.ndarray, int]:
        """To the references and then the errors, and the delay before them in card frames."""
        conditions, layout = self.conditions, self._engine.layout
        secondary = self._room.secondary
        nearest = [layout.node_references.index(j) for j in range(layout.references)]
        leak = conditions.feedback * delayed(
            secondary[nearest], round(LEAK_LAG_SECONDS * self._rate)
        )
        paths = np.vstack([leak, secondary])
        paths[:, [node - 1 for node in conditions.flipped]] *= -1
        paths[:, [node - 1 for node in conditions.unplugged]] = 0
        delay = min(
            max(1, conditions.latency * self._ratio + self._drift),
            MOST_LATENCY_SECONDS * self._rate,
        )
        whole = math.floor(delay + 1e-9)
        return (delayed(paths, delay - whole) if delay - whole > 1e-9 else paths), whole


def _run(
    callback: int, address: int, room: int, microphones: int, inputs: int, outputs: int, frames: int
) -> None:
    """`microphones` is the noise, which becomes the whole sound; then the hiss, NaN where dead."""
    engine, air = engine_at(address, 0), air_at(room, 0)
    stride, done = frames + TICK, 0
    card_in, card_out = floats(inputs, 0), floats(outputs, 0)
    while done < frames:
        # A block cannot be longer than the round trip.
        count = min(frames - done, air.delay, TICK - air.clock % TICK)
        hear(air)
        for m in range(air.microphones):
            channel = input_at(engine.input_table, m).channel
            sound = floats(microphones, m * stride + done)
            hiss = floats(microphones, (air.microphones + m) * stride + done)
            for i in range(count):
                sound[i] += floats(air.heard, m * TICK)[i]
                value = 0.0 if math.isnan(hiss[i]) else max(-1.0, min(1.0, sound[i] + hiss[i]))
                card_in[i * engine.card.input_channels + channel] = value
        call(callback, (inputs, outputs, count, 0, 0, address))
        played = floats(microphones, 2 * air.microphones * stride)
        for k in range(air.emitters):
            for i in range(count):
                played[i] = card_out[
                    i * engine.card.output_channels + node_at(engine.node_table, k).speaker
                ]
            emit(air, k, played)
        air.clock += count
        done += count

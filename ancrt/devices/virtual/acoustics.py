"""The virtual rig's room while it runs: what its microphones hear, and what can go wrong."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from ancrt.devices.virtual.air import Air, air_at, emit, hear
from ancrt.devices.virtual.conditions import Conditions
from ancrt.devices.virtual.cones import Cones, distort
from ancrt.devices.virtual.peers import Peer, with_peers
from ancrt.devices.virtual.reverberation import Tail
from ancrt.devices.virtual.room import Room
from ancrt.devices.virtual.stage import Stage, WindowStage
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.compiled.memory import address_of, call, floats, integers
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.state.records import engine_at, input_at, node_at
from calibration.dsp.paths import delayed
from calibration.dsp.spectra import decibels

HISS_RMS = 1e-4
MOST_LATENCY_SECONDS = 0.2
ENGINE, FIRST_NODE, NODES, INPUTS, ROWS = range(5)
"""The columns of a table with a line for each engine in the room. From `ROWS` on, it has the
room's row for each of the engine's inputs."""


class Acoustics:
    """Runs an engine's callback against a room at the card's rate, as a sound card would.

    A `Room` stands for itself at the window, with no scenes.
    """

    def __init__(
        self, room: Room | Stage, conditions: Conditions, rate: float, ratio: int, seed: int
    ) -> None:
        self._stage = WindowStage(room, rate, seed) if isinstance(room, Room) else room
        self._rate, self._ratio, self.conditions = rate, ratio, conditions
        self._random, self._outside = np.random.default_rng(seed), np.zeros((0, 0), np.float32)
        self._drift, self._frames = 0.0, 0
        self.true_db: deque[np.ndarray] = deque(maxlen=3600)
        """Each node's true residual against its disturbance, for each of the latest seconds."""
        self.true_monitor_db: deque[np.ndarray] = deque(maxlen=3600)
        """The same for each monitor."""
        self.true_peer_db: deque[np.ndarray] = deque(maxlen=3600)
        """The same for each peer."""
        self.noise_left: deque[float] = deque(maxlen=4 * 3600)
        """For each quarter of a second, the share of the noise's own waveform that is left at the
        monitors. Other sounds, which can drown any level, do not count in it."""
        self._products = np.zeros((2, 0))

    def connect(self, engine: Engine, peers: int = 0) -> None:
        """Wire the room to an engine's channels. This comes before `advance` and `change`.

        The `peers` run in groups of the engine's size, from when it first starts control.
        """
        self._engine, most_delay = engine, round(MOST_LATENCY_SECONDS * self._rate)
        layout, own = with_peers(engine.layout, peers), engine.layout.nodes
        self._layout, self._control_has_begun = layout, False
        self._stage.arrange(layout, self.conditions)
        self.peers = [
            Peer(layout, range(first, min(first + own, layout.nodes)), self._rate)
            for first in range(own, layout.nodes, own)
        ]
        for peer in self.peers:
            peer.calibrate(self._stage.paths(), round(self._delay()))
        inputs = np.arange(layout.rows.inputs.stop)
        rows = np.delete(inputs, inputs[layout.rows.errors][own:])
        self._cards = np.zeros((1 + len(self.peers), ROWS + len(rows)), np.int64)
        self._cards[0] = engine.address, 0, own, len(rows), *rows
        for card, peer in zip(self._cards[1:], self.peers, strict=True):
            wiring = peer.engine.address, peer.nodes[0], len(peer.nodes), len(peer.rows), *peer.rows
            card[: len(wiring)] = wiring
        self._energies = np.zeros((2, layout.nodes + layout.rows.monitor_count))
        self._cones = Cones(layout.nodes, self._rate)
        self._cones.set_distortion(self.conditions.distortion)
        self._paths = self._speaker_paths()
        self._tail = Tail(self._paths, most_delay)
        self._air = Air(*self._head(), most_delay)
        self._run = entry_point(_run, f"void({', '.join(['int64'] * 12)})").ctypes

    def change(self, **changes: Any) -> None:
        """Change some of the `Conditions` from now on."""
        conditions = replace(self.conditions, **changes)
        self._stage.arrange(self._layout, conditions)
        self.conditions = conditions
        self._cones.set_distortion(conditions.distortion)
        if changes.keys() & {"feedback", "flipped", "unplugged", "gains", "nudged", "visitor"}:
            self._paths = self._speaker_paths()
            self._tail.change(self._paths)
        self._air.change(*self._head())

    def add_sound(self, sound: np.ndarray) -> None:
        """Play a sound that no reference hears, (errors and any monitors, frames), from now on."""
        self._outside = sound

    def advance(self, frames: int) -> None:
        """Run the room and the callback for this many card frames."""
        conditions, layout = self.conditions, self._layout
        self._tend_peers()
        if conditions.drift_ppm:
            self._drift += 1e-6 * conditions.drift_ppm * frames
            self._air.change(*self._head())
        gain, (wanted, others) = 10 ** (conditions.level_db / 20), self._stage.hear_noise(frames)
        noise = gain * (wanted + others)
        disturbance = noise[layout.rows.microphones]
        outside, self._outside = self._outside[:, :frames], self._outside[:, frames:]
        disturbance[: len(outside), : outside.shape[1]] += outside
        hiss = HISS_RMS * self._random.standard_normal((len(layout.used_inputs), frames))
        hiss[[layout.rows.errors.start + node - 1 for node in conditions.dead]] = np.nan
        monitors = np.array(layout.monitor_channels)
        for index in np.array(conditions.attended, int) - 1:
            elsewhere = (monitors == monitors[index]) & (np.arange(len(monitors)) != index)
            hiss[layout.rows.monitors][elsewhere] = np.inf
        signals = np.zeros((3, len(hiss), frames + TICK), np.float32)
        signals[0, :, :frames] = noise
        signals[1, :, :frames] = hiss
        channels = max(layout.input_channels, self._engine.layout.output_channels)
        card = np.zeros((2, TICK * channels), np.float32)
        engine, tail, start = self._engine, self._tail, 0
        addresses = [engine.callback.address, self._air.address, self._cones.address]
        addresses += [address_of(self._cards), *self._cards.shape]
        addresses += map(address_of, (signals, card[0], card[1]))
        while start < frames:
            stop = min(frames, start + tail.known_samples) if tail else frames
            if tail:
                signals[0, :, start:stop] += tail.hear(stop - start, self._delay())
            self._run(*addresses, frames + TICK, start, stop)
            if tail:
                tail.emit(signals[2, : layout.nodes, start:stop])
            start = stop
        self._add_true_levels(disturbance, signals[0, layout.rows.microphones, :frames])
        ears = layout.rows.monitors
        self._add_noise_left(gain * wanted[ears], signals[0, ears, :frames] - noise[ears])

    def _tend_peers(self) -> None:
        """Start and stop the peers as the conditions say, once the rig has begun to control."""
        self._control_has_begun = self._control_has_begun or self._engine.is_controlling
        for peer in self.peers:
            present = not any(k + 1 in self.conditions.absent for k in peer.nodes)
            if self._control_has_begun and present != peer.is_started:
                (peer.start if present else peer.stop)()

    def _add_noise_left(self, noise: np.ndarray, anti_noise: np.ndarray) -> None:
        """Gather products at the monitors, and add to `noise_left` for each quarter of a second."""
        latest = (noise * [noise + anti_noise, noise]).sum(axis=1)
        self._products, size = np.hstack([self._products, latest]), round(self._rate / 4)
        while self._products.shape[1] >= size:
            quarter, self._products = np.split(self._products, [size], axis=1)
            self.noise_left.append(float(quarter[0].sum() / (quarter[1].sum() + 1e-30)))

    def _add_true_levels(self, disturbance: np.ndarray, residual: np.ndarray) -> None:
        """Gather the microphones' energies, and add to the true levels when a second is full."""
        self._energies += np.square([disturbance, residual], dtype=float).sum(axis=-1)
        self._frames += disturbance.shape[1]
        if self._frames >= self._rate:
            levels = decibels(self._energies[1]) - decibels(self._energies[0])
            own, peers, monitors = np.split(levels, [self._engine.layout.nodes, self._layout.nodes])
            self.true_peer_db.append(peers)
            self.true_db.append(own)
            self.true_monitor_db.append(monitors)
            self._energies[:], self._frames = 0, self._frames - round(self._rate)

    def _speaker_paths(self) -> np.ndarray:
        """Return the paths from the loudspeakers to the references, errors and monitors."""
        conditions, paths = self.conditions, self._stage.paths().copy()
        paths[:, [node - 1 for node in conditions.flipped]] *= -1
        paths[:, [node - 1 for node in conditions.unplugged]] = 0
        paths[:, : len(conditions.gains)] *= np.reshape(conditions.gains, (-1, 1))
        return paths

    def _delay(self) -> float:
        """Return the round trip in card frames."""
        delay = max(1, self.conditions.latency * self._ratio + self._drift)
        return min(delay, MOST_LATENCY_SECONDS * self._rate)

    def _head(self) -> tuple[np.ndarray, int]:
        """Return the paths' first taps, and the whole card frames of delay before them."""
        paths, delay = self._paths[..., : self._tail.head], self._delay()
        whole = math.floor(delay + 1e-9)
        return (delayed(paths, delay - whole) if delay - whole > 1e-9 else paths), whole


def _run(
    callback: int,
    air_address: int,
    cones: int,
    cards: int,
    card_count: int,
    card_length: int,
    signals: int,
    inputs: int,
    outputs: int,
    stride: int,
    done: int,
    stop: int,
) -> None:
    """Run the frames from `done` to `stop` of `signals`, which is (3, microphones, stride).

    It holds the noise, which becomes the whole sound; the hiss, which is NaN where a microphone
    is dead, and infinite where its input is another's; and room for what the loudspeakers play.
    """
    air, card_in, card_out = air_at(air_address, 0), floats(inputs, 0), floats(outputs, 0)
    while done < stop:
        # A block cannot be longer than the round trip.
        count = min(stop - done, air.delay, TICK - air.clock % TICK)
        hear(air)
        for m in range(air.microphones):
            sound = floats(signals, m * stride + done)
            for i in range(count):
                sound[i] += floats(air.heard, m * TICK)[i]
        for index in range(card_count):
            card = integers(cards, index * card_length)
            engine = engine_at(card[ENGINE], 0)
            for m in range(card[INPUTS]):
                channel, row = input_at(engine.input_table, m).channel, card[ROWS + m]
                sound = floats(signals, row * stride + done)
                hiss = floats(signals, (air.microphones + row) * stride + done)
                for i in range(count):
                    value = 0.0 if math.isnan(hiss[i]) else max(-1.0, min(1.0, sound[i] + hiss[i]))
                    if not math.isinf(hiss[i]):
                        card_in[i * engine.card.input_channels + channel] = value
            call(callback, (inputs, outputs, count, 0, 0, card[ENGINE]))
            for k in range(card[NODES]):
                node, speaker = card[FIRST_NODE] + k, node_at(engine.node_table, k).speaker
                played = floats(signals, (2 * air.microphones + node) * stride + done)
                for i in range(count):
                    played[i] = card_out[i * engine.card.output_channels + speaker]
                distort(cones, node, played, count)
                emit(air, node, played)
        air.clock += count
        done += count

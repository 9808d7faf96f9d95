"""The virtual rig as a back end. It calls the same callback as PortAudio does."""

import threading
import time
from typing import Any

import numpy as np

from ancrt.engine.engine import Engine
from ancrt.engine.messages import Layout
from ancrt.engine.resampling import rate_ratio
from ancrt.errors import InputError
from ancrt.importing.readers import read_noise, read_primary, read_secondary
from ancrt.rig import VIRTUAL, Rig
from ancrt.virtual.acoustics import Acoustics, Conditions
from ancrt.virtual.noises import is_generated
from ancrt.virtual.room import Room, window_room

STEP_SECONDS = 0.01


class VirtualCard:
    name, host_api, two_devices = VIRTUAL, "built in", False

    def __init__(self, rig: Rig, layout: Layout) -> None:
        virtual = rig.virtual
        self.rate = float(rig.audio.sample_rate or rig.control.sample_rate)
        self._realtime, self._open, self._lock = virtual.realtime, True, threading.Lock()
        conditions = Conditions(
            self._noise(virtual.noise), virtual.level_db, virtual.latency, virtual.feedback
        )
        ratio = rate_ratio(self.rate, rig.control.sample_rate)
        self.acoustics = Acoustics(self._room(rig), conditions, self.rate, ratio, virtual.seed)

    def start(self, engine: Engine) -> list[str]:
        self.acoustics.connect(engine)
        self.advance(STEP_SECONDS)
        if self._realtime:
            threading.Thread(target=self._keep_time, daemon=True).start()
        return []

    def advance(self, seconds: float) -> None:
        with self._lock:
            if self._open:
                self.acoustics.advance(round(seconds * self.rate))

    def change(self, **changes: Any) -> None:
        if "noise" in changes:
            changes["noise"] = self._noise(changes["noise"])
        with self._lock:
            self.acoustics.change(**changes)

    def close(self) -> None:
        with self._lock:
            self._open = False

    def _keep_time(self) -> None:
        due = time.monotonic()
        while self._open:
            self.advance(STEP_SECONDS)
            # A slow machine stretches time, and does not race to catch up afterwards.
            due = max(due + STEP_SECONDS, time.monotonic() - 0.1)
            time.sleep(max(0.001, due - time.monotonic()))

    def _noise(self, description: str) -> str | np.ndarray:
        if is_generated(description):
            return description
        return read_noise(description, round(self.rate)).values

    def _room(self, rig: Rig) -> Room:
        virtual, nodes, rate = rig.virtual, len(rig.nodes), round(self.rate)
        generated = window_room(nodes, virtual.sources, rate, virtual.seed)
        primary, secondary = generated.primary, generated.secondary
        if virtual.secondary:
            secondary = read_secondary(virtual.secondary, rate).values
        if virtual.primary:
            primary = read_primary(virtual.primary, rate, microphones=nodes).values
        if not len(primary) == len(secondary) == nodes or not (primary.any() and secondary.any()):
            raise InputError(
                f"The rig has {nodes} nodes, and its [virtual] paths are all zero or have "
                f"{len(primary)} and {len(secondary)} microphones. Give paths of this rig."
            )
        # Measured paths come in any units, and a card's full scale is 1.
        return Room(
            primary / np.linalg.norm(primary, axis=(1, 2)).max(),
            secondary / np.linalg.norm(secondary, axis=-1).max(),
        )

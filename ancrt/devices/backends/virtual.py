"""The virtual rig as a back end. It calls the same callback as PortAudio does."""

import threading
import time
from dataclasses import fields
from typing import Any

import numpy as np

from ancrt import limits
from ancrt.devices.virtual.acoustics import Acoustics
from ancrt.devices.virtual.conditions import Conditions
from ancrt.devices.virtual.noises import is_generated
from ancrt.devices.virtual.room import Room, Window
from ancrt.devices.virtual.seat import Seat
from ancrt.devices.virtual.stage import Stage, WindowStage
from ancrt.errors import InputError
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.resampling import rate_ratio
from ancrt.rig.importing.readers import ReadOptions, read_noise, read_primary, read_secondary
from ancrt.rig.importing.request import in_rig_keys
from ancrt.rig.rig import VIRTUAL, Rig, Virtual

STEP_SECONDS = 0.01


class VirtualCard:
    name, host_api, two_devices = VIRTUAL, "built in", False

    def __init__(self, rig: Rig) -> None:
        virtual = rig.virtual
        self.rate = float(rig.audio.sample_rate or rig.control.sample_rate)
        self._realtime, self._open, self._lock = virtual.realtime, True, threading.Lock()
        self._peers = rig.control.peers
        if len(rig.nodes) + self._peers > limits.MAX_NODES:
            raise InputError(
                f"The virtual rig has room for {limits.MAX_NODES} nodes, peers included. Give it "
                "fewer peers."
            )
        conditions = Conditions(
            self._noise(virtual.noise),
            virtual.level_db,
            virtual.latency,
            virtual.feedback,
            scene=virtual.scene,
            distortion=virtual.distortion,
        )
        ratio = rate_ratio(self.rate, rig.control.sample_rate)
        self.acoustics = Acoustics(
            _stage(rig, self.rate), conditions, self.rate, ratio, virtual.seed
        )

    def start(self, engine: Engine) -> list[str]:
        self.acoustics.connect(engine, self._peers)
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


def _stage(rig: Rig, rate: float) -> Stage:
    virtual, nodes, monitors = rig.virtual, len(rig.nodes) + rig.control.peers, len(rig.monitors)
    if virtual.room == "seat":
        return Seat(nodes, monitors, rate, virtual.seed)
    window = Window(
        nodes,
        virtual.sources,
        round(rate),
        virtual.seed,
        monitors=monitors,
        reverberation=virtual.reverberation,
    )
    room = _room(rig, round(rate), window)
    return WindowStage(room, rate, virtual.seed, None if virtual.primary else window)


def _room(rig: Rig, rate: int, window: Window) -> Room:
    """Return the window's paths, or those of the rig's files, to the errors and the monitors."""
    virtual, nodes = rig.virtual, len(rig.nodes) + rig.control.peers
    microphones = nodes + len(rig.monitors)
    try:
        if virtual.secondary:
            secondary = read_secondary(
                virtual.secondary, rate, _read_options(virtual, "secondary")
            ).values
        else:
            secondary = window.room.secondary
        if secondary.shape[1] != nodes or len(secondary) < microphones:
            raise InputError(
                f"The rig has {nodes} node(s) and {len(rig.monitors)} monitor(s), and its "
                f"[virtual] secondary paths have {secondary.shape[1]} loudspeaker(s) and "
                f"{len(secondary)} microphone(s). Give a loudspeaker for each node, and a "
                "microphone for each node and each monitor."
            )
        if virtual.primary:
            options = _read_options(virtual, "primary")
            primary = read_primary(virtual.primary, rate, options, len(secondary)).values
        else:
            primary = window.room.primary
    except InputError as error:
        raise InputError(in_rig_keys(str(error))) from error
    if not (primary[:nodes].any() and secondary[:nodes].any()):
        raise InputError("The rig's [virtual] paths are all zero. Give paths of this rig.")
    # Measured paths come in any units, and a card's full scale is 1.
    return Room(
        primary[:microphones] / np.linalg.norm(primary[:nodes], axis=(1, 2)).max(),
        secondary[:microphones] / np.linalg.norm(secondary[:nodes], axis=-1).max(),
    )


def _read_options(virtual: Virtual, role: str) -> ReadOptions:
    """Return how the rig says that its "primary" or "secondary" paths are to be read."""
    return ReadOptions(
        *(getattr(virtual, f"{role}_{one.name}", None) for one in fields(ReadOptions))
    )

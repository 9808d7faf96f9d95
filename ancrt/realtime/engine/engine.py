"""Python's handle on the callback: it owns the memory, sends commands and reads telemetry."""

import threading
import time
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from ancrt.errors import RigError
from ancrt.realtime.codes import Command
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.compiled.memory import address_of, copied
from ancrt.realtime.engine import callback
from ancrt.realtime.engine.allocation import allocate
from ancrt.realtime.engine.analysis import Resolution, fft_size
from ancrt.realtime.engine.loading import Cleaning, Given, compile_law, other_references, prepare
from ancrt.realtime.engine.messages import Layout, Model, Telemetry
from ancrt.realtime.engine.rings import Counters, Reader
from ancrt.realtime.state import records
from calibration.library.library import Library


class Engine:
    """The memory of a callback, with methods to command it and to read from it.

    One thread drives this, while another runs `callback` with `address` as its user data. Offline,
    `guarded=False` leaves out the guard and the fades, as nobody is listening.
    """

    def __init__(
        self, layout: Layout, card_rate: float, ratio: int = 1, *, guarded: bool = True
    ) -> None:
        self.layout, self.sample_rate = layout, card_rate / ratio
        self._state = allocate(layout, card_rate, ratio, guarded)
        self._header, self._buffers = self._state.record, self._state.buffers
        self.address = self._state.address
        self._most_taps = layout.taps
        self._resolutions = {fft_size(layout.taps): self._buffers["resolution"]}
        self._counters = Counters()
        self._state.set(counters=self._counters.values)
        self._sending = threading.Lock()
        self._probes: list[tuple[int, np.ndarray]] = []
        self._centers: list[Given] = []
        self._plays_center, self._references_per_node = True, 1
        self.coupling = np.eye(layout.nodes)
        """That of the loaded law, as in `Law`."""
        self._cleaned_as: tuple[Any, ...] = ()
        # The callback cleans while silent too, so it may still be in one that has been replaced.
        self._cleanings: deque[Cleaning] = deque(maxlen=16)
        self._counters[records.LEASE_END] = np.iinfo(np.int64).max
        self._signals = Reader(self._buffers["signals"], self._counters, records.TICKS_DONE)
        self._notices = Reader(self._buffers["notices"], self._counters, records.NOTICES_SENT)

    @property
    def callback(self) -> Any:
        """The compiled callback, which has `.address` and `.ctypes`."""
        return entry_point(callback.callback, callback.SIGNATURE)

    @property
    def thread(self) -> int | None:
        """The handle of the thread that runs the callback; None until it has run."""
        card = self._state["card"]
        return int(card["thread"]) if card["card_frames"] else None

    @property
    def block_frames(self) -> int:
        """The size of the latest callback; 0 until it has run."""
        return int(self._state["card"]["block_frames"])

    @property
    def silent(self) -> bool:
        """Whether nothing is playing, and no command that is on its way could change that."""
        return self._settled() and not (self._header["active"][0] or self._header["probe"][0])

    @property
    def is_controlling(self) -> bool:
        return bool(self._header["running"][0] and not self._header["bypassed"][0])

    def fall_silent(self, seconds: float) -> bool:
        """Wait at most this long for `silent`."""
        deadline = time.monotonic() + seconds
        while not self.silent and time.monotonic() < deadline:
            time.sleep(0.002)
        return self.silent

    def keep_reserve(self, seconds: float) -> None:
        """Hold up the first callback, for a driver that starts with nothing in its output.

        The input that gathers meanwhile then fills the output, which bridges as long a delay.
        """
        self._state["card"]["reserve_seconds"] = seconds

    def compile(self, algorithm: str) -> None:
        """Compile a law and the callback, so that the waiting is done before a stream opens."""
        compile_law(algorithm)
        entry_point(callback.callback, callback.SIGNATURE)

    def load(self, model: Model) -> None:
        """Install a law, with its filters at zero. The callback reads neither while silent.

        This alone may be called on a second thread.
        """
        layout = replace(self.layout, taps=model.taps or self._most_taps)
        if layout.taps > self._most_taps:
            raise ValueError("The model asks for longer filters than the engine has room for.")
        size = fft_size(layout.taps)
        if size not in self._resolutions:
            self._resolutions[size] = Resolution(layout.references, layout.taps)
        prepared = prepare(self._state, layout, model, self._resolutions[size])
        self.fall_silent(1.0)
        with self._sending:  # No command may wake the law while its memory changes.
            if not self.fall_silent(0.1):
                raise RuntimeError("A law can only be loaded while the engine is silent.")
            prepared.install(self._state)
            self.layout = layout
            self._plays_center, self.coupling = prepared.law.plays_center, prepared.law.coupling
            self._references_per_node = prepared.law.references_per_node
        self._clean_as(model)

    def _clean_as(self, model: Model) -> None:
        """Install the high-pass and the notches that a model asks for."""
        # The same cleaning goes on as it is, as its notches take seconds to settle.
        wanted = model.low_hz, tuple(map(tuple, model.hum_hz))
        if model.strict or not (model.low_hz or any(wanted[1])):
            self._cleaned_as = ()
            self._state.set(cleaning=None)
        elif wanted != self._cleaned_as:
            self._cleaned_as = wanted
            self._cleanings.append(Cleaning(self.layout.rows.count, *wanted, self.sample_rate))
            self._state.set(cleaning=self._cleanings[-1])

    def send(self, kind: Command, node: int = -1, value: float = 0.0) -> None:
        """Queue a command for one node, or for all. It takes effect at the next tick."""
        self._send(kind, node, value, 0, 0, 0)

    @property
    def free_command_slots(self) -> int:
        waiting = self._counters[records.COMMANDS_SENT] - self._counters[records.COMMANDS_DONE]
        return records.COMMAND_SLOTS - waiting

    def lease(self, seconds: float) -> None:
        """Allow sound for this much longer. Zero fades out at once, however full the ring is.

        An engine that was never given a lease needs none.
        """
        end = int(self._header["clock"][0]) + round(seconds * self.sample_rate) if seconds else -1
        self._counters[records.LEASE_END] = end

    def recenter(
        self,
        center: np.ndarray,
        trained: bool,
        handover: bool = False,
        aims: np.ndarray | None = None,
        library: Library | None = None,
    ) -> None:
        """Fade to these center points, (K, taps), or (K, J, taps) with every reference.

        The nodes' deviations fade out with the old ones. A handover changes nothing else.
        Otherwise the nodes also pause for the fade, and forget their periods and best levels.
        `aims` and `library` are as in `Center`.
        """
        center = np.array(center, np.float32) if self._plays_center else np.zeros_like(center)
        serial = self._counters[records.COMMANDS_SENT]
        given = Given(
            self._state,
            self.layout,
            center,
            aims if self._plays_center else None,
            library if self._plays_center else None,
            serial=serial,
            trained=trained,
            handover=handover,
        )
        self._send(Command.RECENTER, -1, 0.0, given.address, 0, 0)
        oldest = self._state["centers"]["oldest_serial"]
        self._centers = [*(kept for kept in self._centers if kept["serial"] >= oldest), given]

    def play(self, probe: np.ndarray, first_node: int = 0, guarded: bool = False) -> None:
        """Add (loudspeakers, samples) to the outputs of consecutive nodes. See `Probe`."""
        probe = np.array(probe, np.float32, order="C")
        number = self._send(Command.PROBE, first_node, guarded, address_of(probe), *probe.shape)
        self._probes.append((number, probe))

    def forget_signals(self) -> None:
        """Forget the references' past, as the paper's simulations do. This is only safe offline."""
        self._buffers["reference_source"].forget()
        self._buffers["level_source"].forget()

    def read(self) -> Telemetry:
        """Return the signals and notices since the last call, with copies of the records."""
        first_tick, ticks = self._signals.read()
        signals, cleaned = ticks.transpose(1, 2, 0, 3).reshape(*ticks.shape[1:3], -1)
        return Telemetry(
            first_tick * TICK,
            signals,
            cleaned,
            self._notices.read()[1],
            self._signals.lost * TICK,
            copied(self._header)[0],
            *(
                copied(self._buffers[f"{name}_table"])
                for name in ("node", "reference", "input", "watched")
            ),
        )

    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the filters on the nodes' own references and their center points, (K, taps)."""
        deviation, center, _, _ = self._copy_filters()
        return center + deviation[:, 0], center

    def all_filters(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the filters on every reference and their center points, each (K, J, taps)."""
        deviation, own, given, scales = self._copy_filters()
        layout, node = self.layout, np.arange(self.layout.nodes)[:, None]
        order = np.column_stack([layout.node_references, other_references(layout)])
        center = np.zeros((layout.nodes, layout.references, own.shape[1]), np.float32)
        center[node, order[:, :1]] = own[:, None]
        if given and given.cross.size:
            center[node, order[:, 1:]] = given.cross * scales[:, None, None]
        weights, adapted = center.copy(), self._references_per_node
        weights[node, order[:, :adapted]] += deviation[:, :adapted]
        return weights, center

    def given(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the center points as the nodes were given them, (K, taps), and their aims."""
        with self._sending:
            home = self._buffers["home"][:, : -self.layout.taps - 1 : -1].copy()
        given = self._copy_filters()[2]
        return home, given.aims_at(
            self._buffers["node_table"]["picking"]["entry"]
        ) if given else None

    def _copy_filters(self) -> tuple[np.ndarray, np.ndarray, Given | None, np.ndarray]:
        """Copy the deviations, the own center points, the given ones and their scales at once."""
        for _ in range(1000):  # Bounded, as a callback can die halfway through an edit.
            version = self._counters[records.CENTER_VERSION]
            with self._sending:  # A law that is being installed replaces these.
                deviation, center = (self._buffers[name].copy() for name in ("deviation", "center"))
                taps = self.layout.taps
            current = self._state["centers"]["current"]
            scales = self._buffers["node_table"]["center"]["cross_scale"].copy()
            if version % 2 == 0 and version == self._counters[records.CENTER_VERSION]:
                break
        given = next((kept for kept in self._centers if kept.address == current), None)
        first_tap_first = np.s_[..., : -taps - 1 : -1]
        return deviation[first_tap_first], center[first_tap_first], given, scales

    def _settled(self) -> bool:
        """Say whether every command that was sent has been carried out."""
        return self._counters[records.COMMANDS_DONE] == self._counters[records.COMMANDS_SENT]

    def _send(self, *command: float) -> int:
        """Queue the fields of a `COMMAND`, and return its number."""
        sent, done = self._counters[records.COMMANDS_SENT], self._counters[records.COMMANDS_DONE]
        if sent - done >= records.COMMAND_SLOTS:
            raise RigError("The audio stream takes no commands. Check the device, and reconnect.")
        playing = self._state["probe"]
        self._probes = [(n, a) for n, a in self._probes if n >= done or address_of(a) == playing]
        self._buffers["commands"][sent % records.COMMAND_SLOTS] = command
        with self._sending:
            self._counters[records.COMMANDS_SENT] = sent + 1
        return sent

"""A running engine, seen from the session: commands go to it, and telemetry is handed round."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ancrt.backends.info import Stream
from ancrt.backends.process import COMPILING_SECONDS, AudioProcess, ProcessLost
from ancrt.engine.codes import Command
from ancrt.engine.messages import Layout, Telemetry
from ancrt.errors import Cancelled, RigError
from ancrt.log import logger
from ancrt.rig import Rig
from ancrt.session.faults import MESSAGES, FaultKind

Progress = Callable[[str, float | None], None]
"""Called with what is going on, and how much of it is done, from 0 to 1 or None if unknown."""

POLL_SECONDS = 0.025
STEP_SECONDS = 0.1
"""By which a virtual rig that ignores the clock advances for each reading."""
STALL_SECONDS = 2.5
"""Longer than the 2 s for which a JACK server may wait for a client that has died."""


def layout_of(rig: Rig) -> Layout:
    return Layout(
        tuple(channel - 1 for channel in rig.references),
        tuple(node.error - 1 for node in rig.nodes),
        tuple(node.speaker - 1 for node in rig.nodes),
        tuple(rig.references.index(node.reference) for node in rig.nodes),
        rig.control.taps,
        output_limit=rig.control.output_limit,
        monitor_channels=tuple(monitor.input - 1 for monitor in rig.monitors),
    )


class Link:
    """Off the clock, time on a virtual rig passes only while somebody waits for telemetry."""

    stream: Stream
    latest: Telemetry

    def __init__(self, rig: Rig) -> None:
        self._rig, self.layout = rig, layout_of(rig)
        self.on_clock = not rig.is_virtual or rig.virtual.realtime
        self.process = AudioProcess()
        self.closed = self.lost = False
        self._polling = threading.RLock()
        self._listeners: list[Callable[[Telemetry], None]] = []
        self._on_lost: Callable[[], None] = lambda: None
        self._frames, self._moved_at = -1, 0.0

    def open(self, progress: Progress) -> None:
        progress("Opening the device", None)
        self.process.call("choose", self._rig, self.layout)
        progress("Loading the kernels (the first time, compiling takes half a minute)", None)
        self.process.call("build", timeout=COMPILING_SECONDS)
        self.process.call("engine.compile", self._rig.control.algorithm, timeout=COMPILING_SECONDS)
        progress("Starting the stream", None)
        self.stream = self.process.call("start", timeout=120)
        self._poll()

    def follow(self, listener: Callable[[Telemetry], None], on_lost: Callable[[], None]) -> None:
        self._listeners, self._on_lost = [listener], on_lost
        if self.on_clock:
            threading.Thread(target=self._pump, name="ancrt telemetry", daemon=True).start()

    def send(self, kind: Command, node: int = -1, value: float = 0.0) -> None:
        self.process.post("engine.send", kind, node, value)

    @contextmanager
    def readings(self) -> Iterator[Iterator[Telemetry]]:
        """Every reading that is taken from now on."""
        inbox = queue.SimpleQueue[Telemetry]()

        def read() -> Iterator[Telemetry]:
            while not self.closed:
                if inbox.empty() and not self.on_clock:
                    self._poll()
                with suppress(queue.Empty):
                    yield inbox.get(timeout=0.05)
            if self.lost:
                raise RigError(MESSAGES[FaultKind.DEVICE_LOST])
            raise Cancelled("The session was closed.")

        with self._polling:
            self._listeners.append(inbox.put)
        try:
            yield read()
        finally:
            with self._polling:
                self._listeners.remove(inbox.put)

    def close(self) -> None:
        self.closed = True
        self.process.close()

    def _pump(self) -> None:
        try:
            while not self.closed:
                self._poll()
                time.sleep(POLL_SECONDS)
        except Exception:  # Sound must not go on with nobody watching it.
            logger().exception("Reading telemetry failed")
            self._lose()

    def _poll(self) -> None:
        with self._polling:
            try:
                reading = self.process.call("read", 0 if self.on_clock else STEP_SECONDS, timeout=4)
            except ProcessLost:
                self._lose()
                return
            # When its server dies PortAudio says nothing: the callbacks just cease.
            if reading.engine["card"]["card_frames"] != self._frames:
                self._frames, self._moved_at = (
                    reading.engine["card"]["card_frames"],
                    time.monotonic(),
                )
            elif time.monotonic() - self._moved_at > STALL_SECONDS:
                self._lose()
                return
            self.latest = reading
            for listener in self._listeners:
                listener(reading)

    def _lose(self) -> None:
        if not self.closed:
            self.lost = True
            self.process.kill()
            self._on_lost()
            self.close()

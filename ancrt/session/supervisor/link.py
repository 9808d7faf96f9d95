"""An open stream, seen from the session: its process, its latest readings and its pulse."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from ancrt import limits
from ancrt.devices.backends.host import Host
from ancrt.devices.backends.info import Stream
from ancrt.devices.backends.process import (
    COMPILING_SECONDS,
    DRIVER_SECONDS,
    AudioProcess,
    next_process,
)
from ancrt.realtime.engine.messages import Layout, Telemetry
from ancrt.rig.rig import Rig
from ancrt.session.supervisor.state import Supervision

Progress = Callable[[str, float | None], None]
"""Called with what is going on, and how much of it is done, from 0 to 1 or None if unknown."""

STEP_SECONDS = 0.1
"""A virtual rig that ignores the clock advances by this much for each reading."""
STALL_SECONDS = 2.5
"""This is longer than the 2 s for which a JACK server may wait for a client that has died."""
UNANSWERED_SECONDS, UNANSWERED_STEP_SECONDS = 4.0, 60.0
LONGEST_PAUSE_SECONDS = 0.1
"""A longer time between two looks at the pulse was this program's own, and does not count."""
KEPT_SECONDS = 5.5


def layout_of(rig: Rig) -> Layout:
    return Layout(
        tuple(channel - 1 for channel in rig.references),
        tuple(node.error - 1 for node in rig.nodes),
        tuple(node.speaker - 1 for node in rig.nodes),
        rig.node_references,
        limits.MAX_TAPS if rig.control.taps == "auto" else rig.control.taps,
        output_limit=rig.control.output_limit,
        monitor_channels=tuple(monitor.input - 1 for monitor in rig.monitors),
        virtual_monitors=rig.virtual_monitors,
    )


def input_channels(rig: Rig) -> list[int]:
    """Return the inputs of the reference microphones, the errors and then the monitors."""
    others = [node.error for node in rig.nodes] + [monitor.input for monitor in rig.monitors]
    return [*rig.reference_microphones, *others]


class Link:
    """Off the clock, time on a virtual rig passes only while somebody waits for telemetry."""

    stream: Stream
    latest: Telemetry

    def __init__(self, rig: Rig) -> None:
        self._rig, self.layout = rig, layout_of(rig)
        self.on_clock = not rig.is_virtual or rig.virtual.realtime
        self.process = self.start_process()
        self.closed = self.lost = False
        self.sent_generation, self.sent_at = -1, 0.0
        self._recent = deque[Telemetry]()
        self._looked_at = time.monotonic()
        self._unanswered_seconds = self._stalled_seconds = 0.0
        self._moving = True

    @property
    def recent(self) -> list[Telemetry]:
        """The readings of the last few seconds, oldest first."""
        return list(self._recent)

    @property
    def notes(self) -> list[str]:
        """What the user should know about the stream."""
        stream, notes = self.stream, list(self.stream.warnings)
        if not stream.device_rate == stream.sample_rate == self._rig.control.sample_rate:
            rates = f"{stream.device_rate:g} Hz and control at {stream.sample_rate:g} Hz"
            delay = f"{stream.resampling_ms:.2f} ms"
            notes.insert(0, f"The device runs at {rates}, which adds {delay} to the round trip.")
        return notes

    def start_process(self) -> AudioProcess:
        return next_process()

    def open(self, progress: Progress) -> None:
        progress("Opening the device", None)
        # These load on first use, which must not hold up a reading. The audio process is still
        # starting, so now they cost no time.
        import scipy.fft, scipy.linalg, scipy.ndimage  # noqa: E401, F401, I001

        # A virtual rig has a room to generate, and no driver that could hang.
        patience = COMPILING_SECONDS if self._rig.is_virtual else DRIVER_SECONDS
        self.process.call(Host.choose, self._rig, self.layout, timeout=patience)
        progress("Loading the kernels (the first time, compiling takes half a minute)", None)
        self.process.call(Host.build, timeout=COMPILING_SECONDS)
        self.process.call(Host.compile, self._rig.control.algorithm, timeout=COMPILING_SECONDS)
        progress("Starting the stream", None)
        self.stream = self.process.call(Host.start, timeout=120)
        self.latest = self.process.call(Host.exchange, 0, None, 0.0)
        self._recent.append(self.latest)

    def exchange(self, now: Supervision) -> Future[Telemetry]:
        """Ask for a reading. Orders go with each request until the engine echoes them."""
        orders = None if self.latest.engine["generation"] == now.generation else now.orders
        self.sent_generation, self.sent_at = now.generation, time.monotonic()
        advance_seconds = 0.0 if self.on_clock else STEP_SECONDS
        return self.process.submit(
            Host.exchange, now.generation, orders, advance_seconds, urgent=True
        )

    def accept(self, reading: Telemetry) -> None:
        # When its server dies PortAudio says nothing: the callbacks just cease.
        frames, before = (one.engine["card"]["card_frames"] for one in (reading, self.latest))
        self.latest, self._unanswered_seconds = reading, 0.0
        self._moving = frames != before
        if self._moving:
            self._stalled_seconds = 0.0
        self._recent.append(reading)
        while reading.clock - self._recent[0].clock > KEPT_SECONDS * self.stream.sample_rate:
            self._recent.popleft()

    def has_stalled(self, exchanging: bool) -> bool:
        """Return whether the callbacks have ceased, or the process no longer answers."""
        now = time.monotonic()
        passed, self._looked_at = min(now - self._looked_at, LONGEST_PAUSE_SECONDS), now
        self._unanswered_seconds += passed * exchanging
        self._stalled_seconds += passed * (not self._moving)
        most = UNANSWERED_SECONDS if self.on_clock else UNANSWERED_STEP_SECONDS
        return self._unanswered_seconds > most or self._stalled_seconds > STALL_SECONDS

    def abandon(self) -> None:
        """End the process without waiting."""
        self.closed = True
        self.process.kill()

    def close(self) -> None:
        self.closed = True
        self.process.close()

"""What a session writes down: time under control, ANSE, faults, events and the recording.

The supervisor hands things in and goes on. The meters and the log have threads of their own.
"""

import threading
from array import array
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ancrt.log import logger
from ancrt.realtime.engine.messages import Telemetry
from ancrt.rig.files.recording import Recorder
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.meters.estimate import credible
from ancrt.session.meters.levels import Meters, Slice, View
from ancrt.session.meters.news import News
from ancrt.session.meters.recording import Recording
from ancrt.session.meters.timeline import SLICES_PER_SECOND, Event
from ancrt.session.remarks import Remark
from ancrt.session.task_thread import TaskThread
from calibration.dsp.spectra import decibels

MOST_BACKLOG = 20
"""Readings that may wait for the meters, before these leave out their costly work."""
LOG_PATIENCE_SECONDS = 1.0


class Run:
    """The estimates for each second under control since a Start, in dB."""

    def __init__(self, nodes: int = 0, monitors: int = 0, virtual: Sequence[int] = ()) -> None:
        self.anse_db, self.band_db = array("d"), array("d")
        self.monitor_db = [array("d") for _ in range(monitors)]
        self.slices = 0
        self._nodes, self._virtual = nodes, virtual
        self._second: list[Slice] = []

    def add(self, part: Slice) -> None:
        self._second.append(part)
        if len(self._second) == SLICES_PER_SECOND:
            powers = np.sum([one.powers for one in self._second], axis=0)
            levels_db = decibels(powers[0]) - decibels(credible(powers, self._nodes, self._virtual))
            levels_db[np.mean([one.unknown for one in self._second], axis=0) > 0.3] = np.nan
            band_db = decibels(np.sum([one.band_powers for one in self._second], axis=0))
            band = float(np.mean((band_db[0] - band_db[1])[: self._nodes]))
            anse = float(levels_db[: self._nodes].mean())
            for series, level in zip(self.monitor_db, levels_db[self._nodes :], strict=True):
                series.append(level)
            self.band_db.append(band if anse < 0 else max(band, 0.0))
            self.anse_db.append(anse)
            self._second = []
        self.slices += 1


class Journal:
    def __init__(self) -> None:
        self.on_slice: Callable[[Slice], None] = lambda _: None
        """It gets each slice that is measured under control, on the meters' thread."""
        self.meters: Meters | None = None
        self.recording: Recording | None = None
        self.faults, self.notes = News[Fault](), News[Remark]()
        self.run = Run()
        self._metering, self._logging = TaskThread("ancrt meters"), TaskThread("ancrt log")
        self._closers: list[threading.Thread] = []

    @property
    def seconds(self) -> float:
        return self.run.slices / SLICES_PER_SECOND

    def begin_run(self) -> None:
        assert self.meters
        self.run = Run(
            self.meters.rows.node_count,
            self.meters.rows.monitor_count,
            self.meters.virtual_rows.tolist(),
        )

    def feed(self, reading: Telemetry, view: View, controlling: bool) -> None:
        """Have a reading measured and recorded. It counts toward the run if `controlling`."""
        assert self.meters
        run = self.run if controlling and reading.engine["running"] else None
        self._metering.submit(
            partial(self._digest, self.meters, reading, view, run, self.recording)
        )

    def drain(self) -> None:
        """Wait until the meters have seen all that has been handed in."""
        self._metering.drain()

    def flush_log(self) -> None:
        self._logging.drain(LOG_PATIENCE_SECONDS)

    def log(self, text: str, error: BaseException | None = None) -> None:
        self._logging.submit(lambda: logger().error("%s", text, exc_info=error))

    def inform(self, text: str) -> None:
        self._logging.submit(lambda: logger().info("%s", text))

    def mark(self, remark: Remark, node: int | None = None) -> None:
        """Put a remark into the list of events."""
        self._list(remark.kind, remark.text, node)

    def note(self, remark: Remark) -> None:
        """Put a remark into the list of events and the log, and tell the user if it is a note."""
        self.inform(remark.text)
        if remark.kind == "note":
            self.notes.append(remark)
        self.mark(remark)

    def report(self, fault: Fault) -> None:
        self.log(f"{fault.kind} (node {fault.node}) at {fault.time:.1f} s: {fault.message}")
        self.faults.append(fault)
        self._list("fault", fault.message, fault.node)

    def begin_recording(self, recorder: Recorder) -> None:
        assert self.meters
        self.end_recording()
        self.recording = Recording(recorder, self.meters.rows)

    def end_recording(self, wait: bool = True) -> None:
        """Close the files. That waits for the disk, so it has a thread of its own."""
        recording, self.recording = self.recording, None
        if recording:
            closer = threading.Thread(target=self._close, args=(recording,), daemon=True)
            closer.start()
            self._closers.append(closer)
        while wait and self._closers:
            self._closers.pop().join()

    def _list(self, kind: str, text: str, node: int | None) -> None:
        event = Event(self.meters.time if self.meters else 0.0, kind, node, text)
        if self.meters:
            self.meters.timeline.add_event(event)
        if recording := self.recording:
            self._metering.submit(partial(recording.write_event, event))

    def _close(self, recording: Recording) -> None:
        self.drain()
        recording.recorder.close()
        self._report_failure(recording)

    def _report_failure(self, recording: Recording) -> None:
        if recording.recorder.error and not recording.failure_reported:
            recording.failure_reported = True
            self.report(Fault.of(FaultKind.RECORDING, self.seconds, None, recording.recorder.error))

    def _digest(
        self,
        meters: Meters,
        reading: Telemetry,
        view: View,
        run: Run | None,
        recording: Recording | None,
    ) -> None:
        meters.follow(view)
        slices, events = meters.feed(reading, self._metering.backlog > MOST_BACKLOG)
        if recording:
            events += recording.write(reading, slices)
        for event in events:
            meters.timeline.add_event(event)
            if recording:
                recording.write_event(event)
        if recording and recording.recorder.error and recording is self.recording:
            self._report_failure(recording)
            self.end_recording(wait=False)
        if run:
            for part in slices:
                run.add(part)
                self.on_slice(part)

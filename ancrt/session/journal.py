"""What a session writes down: time under control, ANSE, faults, events and the recording."""

from array import array

import numpy as np

from ancrt.engine.messages import Telemetry
from ancrt.files.recording import Recorder
from ancrt.log import logger
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.meters import SLICES_PER_SECOND, Event, Meters, Slice
from calibration.spectra import decibels


class Journal:
    def __init__(self) -> None:
        self.meters: Meters | None = None
        self.recorder: Recorder | None = None
        self.faults: list[Fault] = []
        self.notes: list[str] = []
        self._recording_since: float | None = None
        self.begin_run()

    @property
    def seconds(self) -> float:
        return self._slices / SLICES_PER_SECOND

    def begin_run(self) -> None:
        self.anse_db = array("d")
        self._slices = 0
        self._second: list[Slice] = []

    def feed(self, reading: Telemetry) -> list[np.ndarray]:
        """Returns the errors' levels in dB, for each second under control that this completes."""
        assert self.meters
        slices, events = self.meters.feed(reading)
        self._record(reading, slices)
        for event in events:
            self._add(event)
        finished = []
        for part in slices if reading.engine["running"] else ():
            self._second.append(part)
            if len(self._second) == SLICES_PER_SECOND:
                after = sum(one.error_power for one in self._second)
                before = sum(one.disturbance_power for one in self._second)
                finished.append(decibels(after))
                self.anse_db.append(float(np.mean(decibels(after) - decibels(before))))
                self._second = []
            self._slices += 1
        return finished

    def mark(self, kind: str, text: str, node: int | None = None) -> None:
        self._add(Event(self.meters.time if self.meters else 0.0, kind, node, text))

    def note(self, text: str) -> None:
        logger().info(text)
        self.notes.append(text)
        self.mark("note", text)

    def report(self, fault: Fault) -> None:
        logger().error(
            "%s (node %s) at %.1f s: %s", fault.kind, fault.node, fault.time, fault.message
        )
        self.faults.append(fault)
        self.mark("fault", fault.message, fault.node)

    def begin_recording(self, recorder: Recorder) -> None:
        self.end_recording()
        self._recording_since, self.recorder = None, recorder

    def end_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder:
            recorder.close()
            if recorder.error:
                self.report(Fault.of(FaultKind.RECORDING, self.seconds, None, recorder.error))

    def _record(self, reading: Telemetry, slices: list[Slice]) -> None:
        recorder, rate = self.recorder, reading.engine["sample_rate"]
        if recorder is None:
            return
        if self._recording_since is None:
            self._recording_since, self._recorded_until = reading.clock / rate, reading.clock
        if (gap := reading.clock - self._recorded_until) > 0:
            # The file goes on without a hole, so the tables' times skip it too.
            self._recording_since += gap / rate
            self.mark("note", f"{gap / rate:.2f} s are missing here, as the computer was too busy.")
        recorder.write(reading.signals)
        self._recorded_until = reading.clock + reading.signals.shape[1]
        for part in slices:
            recorder.write_levels(part.time - self._recording_since, part.rnl_db)
        if recorder.error:
            self.end_recording()

    def _add(self, event: Event) -> None:
        recorder, since = self.recorder, self._recording_since
        if self.meters:
            self.meters.add(event)
        if recorder and since is not None:
            recorder.write_event(max(0.0, event.time - since), event.kind, event.node, event.text)

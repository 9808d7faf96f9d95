"""A session's readings on their way into a recording."""

import numpy as np

from ancrt.realtime.engine.messages import Telemetry
from ancrt.realtime.engine.rows import Rows
from ancrt.rig.files.recording import Recorder
from ancrt.rig.rig import Rig
from ancrt.session.meters.levels import Slice
from ancrt.session.meters.timeline import Event
from ancrt.session.remarks import Topic


def channel_names(rig: Rig) -> list[str]:
    """Name a recording's channels. Monitors come last, so that they move no other channel."""
    labels = [node.name or f"node {k}" for k, node in enumerate(rig.nodes, 1)]
    names = [f"reference, input {channel}" for channel in rig.reference_microphones]
    internal = [label for label, node in zip(labels, rig.nodes, strict=True) if not node.reference]
    names += [f"reference, internal to {label}" for label in internal]
    names += [f"{role}, {label}" for role in ("error", "output") for label in labels]
    for one in rig.monitors:
        remark = " (virtual: silent under control)" if one.virtual else ""
        names.append(f"monitor, {one.name or f'input {one.input}'}{remark}")
    return names


class Recording:
    """It keeps the tables' times in step with the sound, which has no holes."""

    def __init__(self, recorder: Recorder, rows: Rows) -> None:
        self.recorder, self.failure_reported = recorder, False
        self._order = np.r_[rows.references, rows.errors, rows.outputs, rows.monitors]
        self._nodes = rows.node_count
        self._since: float | None = None
        self._until = 0

    def write(self, reading: Telemetry, slices: list[Slice]) -> list[Event]:
        """Record a reading. If samples were lost before it, return an event that says so."""
        rate, events = reading.engine["sample_rate"], []
        if self._since is None:
            self._since, self._until = reading.clock / rate, reading.clock
        if (gap := reading.clock - self._until) > 0:
            self._since += gap / rate
            events.append(Event.of(Topic.RECORDING_GAP(gap / rate), reading.clock / rate))
        self.recorder.write(reading.signals[self._order])
        self._until = reading.clock + reading.signals.shape[1]
        for part in slices:
            self.recorder.write_levels(part.time - self._since, part.rnl_db[: self._nodes])
        return events

    def write_event(self, event: Event) -> None:
        if self._since is not None:
            time = max(0.0, event.time - self._since)
            self.recorder.write_event(time, event.kind, event.node, event.text)

"""A simulation's recording. It is made by the code that makes a live one."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ancrt.errors import InputError
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Telemetry
from ancrt.rig.files.recording import Recorder
from ancrt.rig.rig import Monitor, Node, Rig
from ancrt.session.meters.levels import Meters
from ancrt.session.meters.recording import Recording, channel_names
from ancrt.session.meters.timeline import Event
from calibration.dsp.streams import DelayLine
from calibration.filters.problem import Problem

LOUDEST = 0.5
"""The highest peak that the noise is recorded with. Simulated signals come in any units."""
_MOST_WAITING_SECONDS = 3.0


class RunRecorder:
    """It records a simulated run, from `begin` on. `close` raises if the files are incomplete."""

    def __init__(self, path: str | Path) -> None:
        self._path = path
        self._recording: Recording | None = None
        self.notes: tuple[str, ...] = ()

    def begin(self, engine: Engine, heard: Problem, lag: int) -> None:
        """Open the files, and choose a gain at which the noise that was `heard` can be played.

        The engine hears its microphones `lag` samples late.
        """
        layout, self._engine = engine.layout, engine
        references = [None if layout.internal else j + 1 for j in layout.node_references]
        channels = references, layout.error_channels, layout.speaker_channels
        rig = Rig.model_construct(
            nodes=[
                Node(reference=j, error=m + 1, speaker=k + 1)
                for j, m, k in zip(*channels, strict=True)
            ],
            monitors=[Monitor(input=channel + 1) for channel in layout.monitor_channels],
        )
        recorder = Recorder(self._path, engine.sample_rate, channel_names(rig))
        self._recording = Recording(recorder, layout.rows)
        self._meters = Meters(layout, engine.sample_rate)
        self._late, self._seconds = DelayLine(layout.rows.count, lag), 0.0
        peak = max(np.abs(heard.references).max(), np.abs(heard.disturbance).max(), LOUDEST)
        self._gain = 2.0 ** -math.ceil(math.log2(peak / LOUDEST))
        if self._gain < 1:
            self.notes = (
                f"The recording is scaled by 1/{1 / self._gain:g}, so that it can be played.",
            )

    def read(self) -> Telemetry:
        """Read the engine, and record what it tells."""
        reading, recording, rows = self._engine.read(), self._recording, self._engine.layout.rows
        assert recording
        # A simulated engine hears its microphones late, so the other rows wait for them here.
        signals = self._gain * self._late.feed(reading.signals)
        # As from a sound card, a howl is recorded no louder than full scale.
        signals[rows.microphones] = np.clip(self._gain * reading.signals[rows.microphones], -1, 1)
        signals = np.nan_to_num(signals, posinf=1, neginf=-1)
        shown = replace(reading, signals=signals, cleaned=signals)
        with np.errstate(all="ignore"):
            slices, events = self._meters.feed(shown, hurried=True)
        for event in recording.write(shown, slices) + events:
            recording.write_event(event)
        self._seconds += signals.shape[1] / self._engine.sample_rate
        # Unlike a live rig, a simulation can wait for the disk.
        recorder = recording.recorder
        while self._seconds - recorder.seconds > _MOST_WAITING_SECONDS and not recorder.error:
            time.sleep(0.002)
        if recorder.error:
            raise InputError(recorder.error)
        return reading

    def mark(self, kind: str, text: str) -> None:
        """Write an event at the present time of the recording."""
        assert self._recording
        self._recording.write_event(Event(self._seconds, kind, None, text))

    def close(self) -> None:
        if self._recording:
            self._recording.recorder.close()
            if self._recording.recorder.error:
                raise InputError(self._recording.recorder.error)

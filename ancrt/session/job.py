"""A piece of work on a running engine that takes time, and that Stop ends at once."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ancrt.engine.codes import Command, Notice
from ancrt.engine.messages import Telemetry
from ancrt.errors import Cancelled, RigError
from ancrt.session.link import Link, Progress

ATTEMPTS = 3


@dataclass(frozen=True)
class Take:
    """Signals without a gap, each (channels, samples)."""

    references: np.ndarray
    errors: np.ndarray
    monitors: np.ndarray
    drives: np.ndarray
    dropout: bool
    """The device flagged one meanwhile, which need not mean that anything was lost."""
    clipped: np.ndarray
    """For the errors, the references and then the monitors, whether the input clipped."""

    @property
    def microphones(self) -> np.ndarray:
        return np.vstack([self.errors, self.references])


class Job:
    def __init__(self, link: Link, progress: Progress | None = None) -> None:
        self.link, self.sample_rate = link, link.stream.sample_rate
        self.stream, self._progress = link.stream, progress
        self.finish_early = False
        self.cancelled, self._lock = False, threading.Lock()
        self._stage, self._span = "", (0.0, 1.0)

    def cancel(self) -> None:
        """From any thread. Nothing that this job asks for afterwards reaches the engine."""
        with self._lock:
            self.cancelled = True
            self.link.send(Command.STOP)

    def stage(self, text: str, start: float | None = None, end: float = 1.0) -> None:
        """Name what comes next, which takes the progress from `start` to `end`."""
        self._stage, self._span = text, (start or 0.0, end)
        self._report(start)

    def post(self, name: str, *args: Any) -> None:
        with self._lock:
            self.check()
            self.link.process.post(name, *args)

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled("Stopped.")

    def settle(self, silent: bool = False) -> None:
        """Wait until the engine has obeyed, and if `silent`, has faded out."""
        with self.link.readings() as readings:
            for reading in readings:
                self.check()
                sounding = reading.engine["active"] or reading.engine["probe"]
                if reading.settled and not (silent and sounding):
                    return

    def silence(self) -> None:
        self.link.send(Command.STOP)
        self.settle(silent=True)

    def take(self, seconds: float, probe: np.ndarray | None = None, first_node: int = 0) -> Take:
        """Record for a time. With a probe, (loudspeakers, samples), from its first sample on."""
        for _ in range(ATTEMPTS):
            with self.link.readings() as readings:
                before = self.link.latest
                if probe is not None:
                    self.post("engine.play", probe, first_node)
                signals = self._gather(
                    readings, round(seconds * self.sample_rate), probe is not None
                )
            if signals is not None:
                layout, after = self.link.layout, self.link.latest
                clipped = after.inputs["clipped_samples"] > before.inputs["clipped_samples"]
                rows = layout.rows
                parts = (
                    signals[r] for r in (rows.references, rows.errors, rows.monitors, rows.outputs)
                )
                dropout = bool(after.engine["card"]["dropouts"] > before.engine["card"]["dropouts"])
                return Take(
                    *parts,
                    dropout,
                    np.r_[clipped[rows.errors], clipped[rows.references], clipped[rows.monitors]],
                )
            self.link.send(Command.END_PROBE)
        raise RigError(
            "This computer is too busy to read the signals in time. Close other programs."
        )

    def _gather(
        self, readings: Iterator[Telemetry], samples: int, probed: bool
    ) -> np.ndarray | None:
        """None if telemetry was lost meanwhile."""
        start, parts, count = None, [], 0
        for reading in readings:
            self.check()
            if start is None:
                notices = reading.notices
                began = notices["clock"][notices["kind"] == Notice.PROBE_STARTED]
                if probed and not len(began):
                    continue
                start = int(began[-1]) if probed else reading.clock
            skip = start + count - reading.clock
            if skip < 0:
                return None
            parts.append(reading.signals[:, skip:])
            count += parts[-1].shape[1]
            low, high = self._span
            self._report(low + (high - low) * min(1, count / samples))
            if count >= samples:
                break
        return np.hstack(parts)[:, :samples]

    def _report(self, fraction: float | None) -> None:
        self.check()
        if self._progress:
            self._progress(self._stage, fraction)

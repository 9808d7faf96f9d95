"""Recording signals, levels and events without ever holding up the caller."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from ancrt.rig.files.atomic import cannot_write
from ancrt.rig.files.growing import GrowingFile, GrowingWav
from ancrt.rig.files.table import csv_line, write_csv

MAX_WAITING_BYTES = 1 << 27
"""The most that may wait for the disk: two minutes of 18 channels at 16 kHz."""

_JOB_BYTES = 256


class Recorder:
    """A WAV file and its tables. Only the constructor raises, and only `close` waits.

    `paths` are the WAV file, `<stem>-rnl.csv`, `<stem>-events.csv` and `<stem>-channels.csv`.
    `error` is None, or says why the recording ended early.
    """

    def __init__(self, path: str | Path, sample_rate: float, channel_names: Sequence[str]) -> None:
        path = Path(path)
        tables = (path.parent / f"{path.stem}-{kind}.csv" for kind in ("rnl", "events", "channels"))
        self.paths = (path, *tables)
        self.error: str | None = None
        self._sample_rate, self._channels = sample_rate, len(channel_names)
        try:
            with ExitStack() as files:
                sound, self._levels, self._events = (_open(name, files) for name in self.paths[:3])
                comment = "Channels: " + "; ".join(channel_names)
                self._wav = GrowingWav(sound, round(sample_rate), self._channels, comment)
                self._events.append(csv_line(("time_s", "kind", "node", "text")))
                write_csv(self.paths[3], ("channel", "name"), enumerate(channel_names, 1))
                self._files = files.pop_all()
        except OSError as error:
            raise cannot_write(error.filename or path, error) from error
        self._jobs: SimpleQueue[tuple[Callable[[], None], int] | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._waiting_bytes = 0
        self._accepting = True
        self._writer = threading.Thread(target=self._drain, name="recorder", daemon=True)
        self._writer.start()

    @property
    def seconds(self) -> float:
        """The length of the sound that has reached the file."""
        return self._wav.frames / self._sample_rate

    def write(self, signals: np.ndarray) -> None:
        """Queue `signals`, (channels, samples), which may be reused once this returns."""
        frames = np.array(np.transpose(signals), np.float32, order="C")
        if frames.ndim != 2 or frames.shape[1] != self._channels:
            self._end(f"it has {self._channels} channels and got {frames.T.shape}", "Record again")
        else:
            self._submit(partial(self._wav.append, frames), frames.nbytes)

    def write_levels(self, time_s: float, rnl_db_per_node: Iterable[float]) -> None:
        self._submit(partial(self._append_levels, time_s, list(rnl_db_per_node)))

    def write_event(self, time_s: float, kind: str, node: int | None, text: str) -> None:
        """Queue a row of the events. `node` counts from 1, and is None for the whole rig."""
        line = csv_line((round(float(time_s), 6), kind, node, text))
        self._submit(partial(self._events.append, line), len(line))

    def close(self) -> None:
        """Wait until all that was accepted is on the disk. Later writes are ignored."""
        self._stop_accepting()
        self._writer.join()

    def _submit(self, job: Callable[[], None], size: int = 0) -> None:
        size += _JOB_BYTES
        with self._lock:
            if not self._accepting:
                return
            if self._waiting_bytes <= MAX_WAITING_BYTES:
                self._waiting_bytes += size
                self._jobs.put((job, size))
                return
        self._end("the disk cannot keep up", "Record to a faster, local disk")

    def _stop_accepting(self) -> None:
        with self._lock:
            self._accepting = False
            self._jobs.put(None)

    def _end(self, cause: str, remedy: str) -> None:
        if self.error is None:
            self.error = (
                f"The recording to {self.paths[0]} has ended: {cause}. What was written is kept. "
                f"{remedy}."
            )
            self._stop_accepting()

    def _drain(self) -> None:
        try:
            with self._files:
                for job, size in iter(self._jobs.get, None):
                    job()
                    with self._lock:
                        self._waiting_bytes -= size
                if not self._levels.size:
                    self._levels.append(csv_line(["time_s"]))
        except Exception as error:  # Nobody else could report what ends this thread.
            self._end(getattr(error, "strerror", None) or str(error), "Make room, and record again")

    def _append_levels(self, time_s: float, levels_db: list[float]) -> None:
        if not self._levels.size:
            nodes = range(1, len(levels_db) + 1)
            self._levels.append(csv_line(["time_s", *(f"node_{node}_db" for node in nodes)]))
        rounded = (round(float(level), 2) for level in levels_db)
        self._levels.append(csv_line([round(float(time_s), 6), *rounded]))


def _open(path: Path, files: ExitStack) -> GrowingFile:
    file = GrowingFile(path)
    files.callback(file.close)
    return file

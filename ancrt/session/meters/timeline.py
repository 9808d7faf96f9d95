"""The levels and events of the last minutes, in fixed memory. Any thread may read them.

M counts the K error microphones and then the monitors.
"""

import threading
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ancrt.session.meters.scale import FULL_SCALE, Scale
from ancrt.session.remarks import Remark

SLICES_PER_SECOND = 10
HISTORY_SLICES = 600 * SLICES_PER_SECOND
MOST_EVENTS = 5000


@dataclass(frozen=True)
class Event:
    time: float
    """Seconds since the stream opened."""
    kind: str
    """center, rollback, rearm, pick, cut, tuning, start, stop, note or fault."""
    node: int | None
    """It counts from 1, and is None for an event of the whole rig."""
    text: str

    @classmethod
    def of(cls, remark: Remark, time: float, node: int | None = None) -> "Event":
        return cls(time, remark.kind, node, remark.text)


@dataclass(frozen=True)
class History:
    """Each is (slices, M) in dB, but `time` and the last two. NaN where there is no value."""

    time: np.ndarray
    rnl_db: np.ndarray
    """Eq. 10, averaged over each slice."""
    average_db: np.ndarray
    """Eq. 11, of the latest whole period."""
    best_db: np.ndarray
    reduction_db: np.ndarray
    """The residual against the estimated disturbance, over about half a second."""
    anse_db: np.ndarray
    handovers: np.ndarray
    """Whether the nodes were given a new center point in each slice."""


class Timeline:
    def __init__(self, nodes: int, microphones: int) -> None:
        self.earlier_seconds = 0.0
        """How long the streams before this one lasted. Their history is at negative times."""
        self._nodes, self._slices, self._lock = nodes, 0, threading.Lock()
        self._times = np.full(HISTORY_SLICES, np.nan)
        self._levels = np.full((HISTORY_SLICES, 4, microphones), np.nan, np.float32)
        self._handovers = np.zeros(HISTORY_SLICES, int)
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)

    def add_slice(self, time: float, levels_db: np.ndarray, handovers: int) -> None:
        """Keep the first four levels of a `History`, (4, M), and the count of handovers so far."""
        with self._lock:
            row = self._slices % HISTORY_SLICES
            self._times[row], self._levels[row], self._handovers[row] = time, levels_db, handovers
            self._slices += 1

    def add_event(self, event: Event) -> None:
        with self._lock:
            self._events.append(event)

    def events(self, since: float = -np.inf) -> list[Event]:
        with self._lock:
            return [event for event in self._events if event.time >= since]

    def history(self, seconds: float, scale: Scale = FULL_SCALE) -> History:
        """Return the latest levels. RNL is never weighted, as the nodes judge themselves by it."""
        with self._lock:
            rows = self._latest_rows(round(seconds * SLICES_PER_SECOND))
            rows = rows[np.isfinite(self._times[rows])]
            time, levels = self._times[rows], self._levels[rows].transpose(1, 0, 2)
            handovers = np.diff(self._handovers[rows], prepend=self._handovers[rows[:1]]) > 0
        levels[:3] += scale.offsets_db
        anse_db = levels[3][:, : self._nodes].mean(axis=1)
        return History(time, levels[0], levels[1], levels[2], levels[3], anse_db, handovers)

    def continue_from(self, older: "Timeline", older_seconds: float) -> None:
        """Put the levels and the events of a stream that lasted this long before this one's."""
        if older._levels.shape != self._levels.shape:
            return
        shift = older_seconds + 1
        with self._lock:
            # The rows before the first slice are free, but for one that stays empty as a gap.
            count = max(0, HISTORY_SLICES - self._slices - 1)
            rows, old_rows = np.arange(-count, 0) - 1, older._latest_rows(count)
            self._times[rows] = older._times[old_rows] - shift
            self._levels[rows] = older._levels[old_rows]
            self._handovers[rows] = older._handovers[old_rows]
            self._times[-1] = -0.5
            earlier = [replace(event, time=event.time - shift) for event in older.events()]
            self._events = deque([*earlier, *self._events], maxlen=MOST_EVENTS)
            self.earlier_seconds = older.earlier_seconds + shift

    def _latest_rows(self, count: int) -> np.ndarray:
        return np.arange(self._slices - min(count, HISTORY_SLICES), self._slices) % HISTORY_SLICES

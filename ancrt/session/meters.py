"""Levels, spectra and events, kept for a fixed time in fixed memory. Any thread may read.

The disturbance cannot be measured while control is on. It is estimated as the error less the
outputs through the calibrated paths, and so is everything that depends on it. M counts the K error
microphones and then the monitors.
"""

import threading
from collections import deque
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ancrt.engine.codes import Notice
from ancrt.engine.messages import Layout, Telemetry
from ancrt.rig import Rig
from ancrt.session.estimate import AntiNoise, MeasuredBaseline, credible
from ancrt.session.paths import paths_of
from ancrt.session.scale import FULL_SCALE, Scale
from calibration.band import playable_band
from calibration.result import Calibration
from calibration.spectra import a_weighting, decibels, power, power_spectrum

SLICES_PER_SECOND = 10
HISTORY_SLICES = 600 * SLICES_PER_SECOND
SPECTROGRAM_SLICES = 30 * SLICES_PER_SECOND
SPECTROGRAM_BANDS = 160
SPECTRUM_SIZE = 4096
LOWEST_HZ = 20.0
MOST_EVENTS = 5000
LEVEL_SLICES, SPECTRUM_SLICES = 5, 8
"""Averaged plainly: an exponential average would take seconds to follow a fall of 40 dB."""
BAND_SLICES = 3
"""Spectra overlap, so these reach about as far back as the levels do."""

_NAMED_NOTICES = {
    Notice.CENTER_UPDATE: ("center", "Center point updated"),
    Notice.ROLLBACK: ("rollback", "Drifting: rolled back, and raised α"),
    Notice.CREEP: ("rollback", "Drifting slowly: raised α"),
    Notice.RETREAT: ("rollback", "No quieter than without control: stepped back, and raised α"),
    Notice.REARM: ("rearm", "The noise changed: re-armed"),
}


@dataclass(frozen=True)
class Event:
    time: float
    """Seconds since the stream opened."""
    kind: str
    """center, rollback, rearm, tuning, start, stop, note or fault."""
    node: int | None
    """From 1."""
    text: str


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


@dataclass(frozen=True)
class Spectra:
    """Power in each bin, in dB. The last row is the average over the nodes."""

    hertz: np.ndarray
    error_db: np.ndarray
    disturbance_db: np.ndarray
    """Each (M + 1, F)."""


@dataclass(frozen=True)
class Slice:
    """A tenth of a second."""

    time: float
    rnl_db: np.ndarray
    """(M,)."""
    powers: np.ndarray
    """(3, M): measured; with control off by the model; and the same by the references' level."""
    band_powers: np.ndarray
    """(2, M): the first two of those, within the band to control."""


class Meters:
    def __init__(self, layout: Layout, sample_rate: float) -> None:
        self.rows, self._rate = layout.rows, sample_rate
        microphones = layout.nodes + self.rows.monitor_count
        self._size = round(sample_rate / SLICES_PER_SECOND)
        self.band_hz = (0.0, sample_rate / 2)
        self._anti_noise: AntiNoise | None = None
        self._followed: tuple[object, ...] = ()
        self._baseline = MeasuredBaseline()
        self._nodes = slice(layout.nodes)
        self.time = 0.0
        self.earlier_seconds = 0.0
        """Of the streams before this one, whose history and events are at negative times."""
        self.peaks = np.zeros(layout.rows.count)
        """Of every row in the latest slice."""
        self.hertz = np.fft.rfftfreq(SPECTRUM_SIZE, 1 / sample_rate)
        self.band_edges_hz = np.geomspace(LOWEST_HZ, sample_rate / 2, SPECTROGRAM_BANDS + 1)
        self._band_bins = np.searchsorted(self.hertz, self.band_edges_hz[:-1])
        self._a_weights = a_weighting(self.hertz)
        self._lock = threading.Lock()
        self._pending = np.zeros((2, len(self.peaks), 0), np.float32)
        self._recent = np.zeros((2, microphones, SPECTRUM_SIZE), np.float32)
        self._powers = np.zeros((2, microphones))
        self._latest_powers = deque[np.ndarray](maxlen=LEVEL_SLICES)
        silence = np.zeros((2, microphones, len(self.hertz)))
        self._latest_spectra = deque([silence], SPECTRUM_SLICES)
        self._mean_spectra: np.ndarray | None = None
        self._band_powers = deque([np.zeros((2, microphones))], BAND_SLICES)
        self._periods = np.full((2, microphones), np.nan)
        self._slices = 0
        self._times = np.full(HISTORY_SLICES, np.nan)
        self._levels = np.full((HISTORY_SLICES, 4, microphones), np.nan, np.float32)
        self._handovers, self._handover_count = np.zeros(HISTORY_SLICES, int), 0
        self._bands = np.full(
            (SPECTROGRAM_SLICES, microphones, SPECTROGRAM_BANDS), np.nan, np.float32
        )
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)

    def follow(self, rig: Rig, calibration: Calibration | None, deaf: frozenset[int]) -> None:
        """Estimate with these paths from now on. Nothing is expected to reach a `deaf` error."""
        followed = calibration, deaf, rig.control.low_hz, rig.control.high_hz
        if calibration is None or followed == self._followed:
            return
        self._followed = followed
        low_hz, high_hz = playable_band(calibration.secondary, self._rate)
        control = rig.control
        self.band_hz = (
            low_hz if control.low_hz is None else control.low_hz,
            control.high_hz or high_hz,
        )
        paths = paths_of(calibration, rig)
        paths[list(deaf)] = 0
        self._anti_noise = AntiNoise(paths, calibration.delay, self._size)

    def feed(self, reading: Telemetry, hurried: bool = False) -> tuple[list[Slice], list[Event]]:
        """Return the slices that this reading completes, and its events.

        If `hurried`, only levels are measured, and the latest estimates and spectra stand in.
        """
        events = []
        for clock, kind, k, value, best in reading.notices.tolist():
            if kind == Notice.PERIOD:
                self._periods[:, k] = value, best if np.isfinite(best) else np.nan
            elif kind in _NAMED_NOTICES:
                name, text = _NAMED_NOTICES[kind]
                events.append(Event(clock / self._rate, name, k + 1, text))
        if not reading.engine["running"]:
            self._periods[:] = np.nan
        self._handover_count = int(reading.nodes["center"]["handovers"].max())
        latest = np.stack([reading.signals, reading.cleaned])
        pending, size = np.concatenate([self._pending, latest], axis=-1), self._size
        origin = reading.clock - self._pending.shape[-1]
        ends = range(size, pending.shape[-1] + 1, size)
        slices = [
            self._digest(pending[..., end - size : end], (origin + end) / self._rate, hurried)
            for end in ends
        ]
        self._pending = pending[..., len(ends) * size :]
        return slices, events

    def continue_from(self, older: "Meters") -> None:
        """Put the history and the events of a stream that has ended before this one's."""
        if older._levels.shape != self._levels.shape:
            return
        shift = older.time + 1
        with self._lock:
            # The rows before the first slice are free, but for one that stays empty as a gap.
            count = max(0, HISTORY_SLICES - self._slices - 1)
            rows, old_rows = np.arange(-count, 0) - 1, older._latest(count, HISTORY_SLICES)
            self._times[rows] = older._times[old_rows] - shift
            self._levels[rows] = older._levels[old_rows]
            self._handovers[rows] = older._handovers[old_rows]
            self._times[-1] = -0.5
            earlier = [replace(event, time=event.time - shift) for event in older.events()]
            self._events = deque([*earlier, *self._events], maxlen=MOST_EVENTS)
            self.earlier_seconds = older.earlier_seconds + shift

    def add(self, event: Event) -> None:
        with self._lock:
            self._events.append(event)

    def events(self, since: float = -np.inf) -> list[Event]:
        with self._lock:
            return [event for event in self._events if event.time >= since]

    def history(self, seconds: float, scale: Scale = FULL_SCALE) -> History:
        """RNL is never weighted, as it is what the nodes judge themselves by."""
        with self._lock:
            rows = self._latest(round(seconds * SLICES_PER_SECOND), HISTORY_SLICES)
            rows = rows[np.isfinite(self._times[rows])]
            time, levels = self._times[rows], self._levels[rows].transpose(1, 0, 2)
            handovers = np.diff(self._handovers[rows], prepend=self._handovers[rows[:1]]) > 0
        levels[:3] += scale.offsets_db
        anse_db = levels[3][:, self._nodes].mean(axis=1)
        return History(time, levels[0], levels[1], levels[2], levels[3], anse_db, handovers)

    def spectra(self, scale: Scale = FULL_SCALE) -> Spectra:
        both = self._spectra() * scale.gains[:, None] * (self._a_weights if scale.a_weighted else 1)
        error_db, disturbance_db = decibels(
            np.hstack([both, both[:, self._nodes].mean(axis=1, keepdims=True)])
        )
        return Spectra(self.hertz, error_db, disturbance_db)

    def levels_db(self, scale: Scale = FULL_SCALE) -> np.ndarray:
        """(2, M): the microphones' and the estimated disturbance's power."""
        powers = self._spectra() @ self._a_weights if scale.a_weighted else self._powers
        return decibels(powers * scale.gains)

    def band_reduction_db(self) -> float:
        """The estimated ANSE within the band to control."""
        with self._lock:
            powers = np.sum(self._band_powers, axis=0)
        error_db, disturbance_db = decibels(powers)[:, self._nodes]
        whole_db = np.subtract(*decibels(self._powers)[:, self._nodes]).mean()
        return float(max(np.mean(error_db - disturbance_db), -np.inf if whole_db < 0 else 0))

    def spectrogram(self, microphone: int | None = None, scale: Scale = FULL_SCALE) -> np.ndarray:
        """(slices, bands) in dB, oldest first, of one microphone (from 1) or the nodes' average."""
        chosen = self._nodes if microphone is None else slice(microphone - 1, microphone)
        gains = np.broadcast_to(scale.gains, self._bands.shape[1])[chosen].astype(np.float32)
        with self._lock:
            bands = (gains / len(gains)) @ self._bands[:, chosen]
            bands = bands[self._latest(SPECTROGRAM_SLICES, SPECTROGRAM_SLICES)]
        return decibels(bands * (self._a_weights[self._band_bins] if scale.a_weighted else 1))

    def _spectra(self) -> np.ndarray:
        """(2, M, F): the latest spectra's mean, worked out once for all who ask."""
        with self._lock:
            if self._mean_spectra is None:
                self._mean_spectra = reduce(np.add, self._latest_spectra) / len(
                    self._latest_spectra
                )
            return self._mean_spectra

    def _latest(self, count: int, size: int) -> np.ndarray:
        return np.arange(self._slices - min(count, size), self._slices) % size

    def _within_band(self, spectra: np.ndarray) -> np.ndarray:
        return spectra[..., slice(*np.searchsorted(self.hertz, self.band_hz))].sum(axis=-1)

    def _digest(self, signals: np.ndarray, time: float, hurried: bool) -> Slice:
        (raw, cleaned), rows, anti_noise = signals, self.rows, self._anti_noise
        errors = cleaned[rows.microphones]
        measured = power(errors)
        if anti_noise:
            anti_noise.remember(cleaned[rows.outputs])
        if hurried and self._latest_powers:
            modelled, spectra = self._latest_powers[-1][1], self._latest_spectra[-1]
        else:
            both = np.stack([errors, errors - (anti_noise.heard(self._size) if anti_noise else 0)])
            self._recent = np.concatenate([self._recent, both], axis=-1)[..., -SPECTRUM_SIZE:]
            modelled = power(both[1])
            spectra = power_spectrum(self._recent, SPECTRUM_SIZE) * (2 / SPECTRUM_SIZE)
        reference = float(power(cleaned[rows.references]).mean())
        expected = self._baseline.expected(measured, reference, bool(raw[rows.outputs].any()))
        powers = np.stack([measured, modelled, expected])
        rnl_db = decibels(np.square(errors) + np.float32(1e-24)).mean(axis=1)
        band_powers = self._within_band(spectra)
        with self._lock:
            self._band_powers.append(band_powers)
            self._latest_spectra.append(spectra)
            self._mean_spectra = None
            self._latest_powers.append(powers)
            mean = np.mean(self._latest_powers, axis=0)
            self._powers = np.stack([mean[0], credible(mean, rows.node_count)])
            reduction_db = decibels(self._powers[0]) - decibels(self._powers[1])
            row = self._slices % HISTORY_SLICES
            self._times[row], self._levels[row] = time, (rnl_db, *self._periods, reduction_db)
            self._handovers[row] = self._handover_count
            bands = np.maximum.reduceat(spectra[0], self._band_bins, axis=1)
            self._bands[self._slices % SPECTROGRAM_SLICES] = bands
            self._slices += 1
            self.time, self.peaks = time, np.abs(raw).max(axis=1)
        return Slice(time, rnl_db, powers, band_powers)

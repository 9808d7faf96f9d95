"""The levels at the microphones, measured from the engine's readings. Any thread may read them.

The disturbance cannot be measured while control is on. It is estimated as the error less the
outputs through the calibrated paths, and so is everything that depends on it. M counts the K error
microphones and then the monitors.
"""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from ancrt.realtime.codes import Notice
from ancrt.realtime.engine.messages import Layout, Telemetry
from ancrt.rig.rig import Rig
from ancrt.session.meters.estimate import credible
from ancrt.session.meters.scale import FULL_SCALE, Scale
from ancrt.session.meters.spectra import Analyser
from ancrt.session.meters.timeline import SLICES_PER_SECOND, Event, Timeline
from ancrt.session.paths import ears_are_outdated, ears_of, paths_of
from ancrt.session.remarks import Remark, Topic
from calibration.dsp.band import playable_band
from calibration.dsp.spectra import decibels, power
from calibration.dsp.streams import AntiNoise
from calibration.ears.estimator import TAUGHT_SHARE, VirtualSound
from calibration.library.collector import Collector
from calibration.result import Calibration

LEVEL_SLICES = 5
"""They are averaged plainly: an exponential average would take seconds to follow a 40 dB fall."""
BAND_SLICES = 3
"""Spectra overlap, so these reach about as far back as the levels do."""

_NAMED_NOTICES = {
    Notice.CENTER_UPDATE: Topic.CENTER_UPDATED,
    Notice.ROLLBACK: Topic.ROLLED_BACK,
    Notice.CREEP: Topic.CREEPING,
    Notice.RETREAT: Topic.RETREATED,
    Notice.REARM: Topic.REARMED,
}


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
    anti_noise: np.ndarray
    """(M,): the power of the loudspeakers' sound, by the model."""
    outputs: np.ndarray
    """(K,): the power that each loudspeaker is given."""
    unknown: np.ndarray
    """(M,): whether a microphone is a virtual monitor whose estimate cannot be trusted."""
    taught_share: float = 1.0
    """The share of the noise that the virtual monitors were taught."""
    disturbed: bool = False
    """As `Telemetry.is_disturbed`."""


@dataclass(frozen=True)
class View:
    """What the meters need to know of a rig. Nothing is expected to reach a `deaf` error."""

    rig: Rig
    calibration: Calibration | None
    deaf: frozenset[int]
    collects: bool = False
    """The trainer is at work, so the noises are gathered for a library."""
    entry_names: tuple[str, ...] = ()
    """Those of the library in use."""
    trainer_rests: bool = False
    """The noise is steady, so once it has been gathered there is no more to gather."""


class Meters:
    def __init__(self, layout: Layout, sample_rate: float, card_rate: float | None = None) -> None:
        self.rows, self._rate = layout.rows, sample_rate
        microphones = layout.nodes + self.rows.monitor_count
        self._size = round(sample_rate / SLICES_PER_SECOND)
        self.band_hz = (0.0, sample_rate / 2)
        self._anti_noise: AntiNoise | None = None
        self.virtual_rows = layout.nodes + np.array(layout.virtual_monitors, int)
        self._virtual: VirtualSound | None = None
        self._estimated_rows, self._ears_outdated = self.virtual_rows[:0], False
        self.unknown = np.isin(range(microphones), self.virtual_rows)
        """As in the latest `Slice`."""
        self.collector = Collector(layout.references, microphones, sample_rate)
        self._view: View | None = None
        self._followed: tuple[object, ...] = ()
        self._baseline = np.full(microphones, np.inf)
        """The guard's: each microphone's power with control off, against the references'."""
        self._nodes = slice(layout.nodes)
        self.time = 0.0
        self.peaks = np.zeros(layout.rows.count)
        """Each row's peak in the latest slice."""
        self.timeline = Timeline(layout.nodes, microphones)
        self.analyser = Analyser(layout.nodes, microphones, sample_rate, card_rate)
        self._lock = threading.Lock()
        self._pending = np.zeros((2, len(self.peaks), 0), np.float32)
        self._powers = np.zeros((2, microphones))
        self._latest_powers = deque[np.ndarray](maxlen=LEVEL_SLICES)
        self._band_powers = deque([np.zeros((2, microphones))], BAND_SLICES)
        self._periods = np.full((2, microphones), np.nan)
        self._handover_count = self._next_clock = 0
        self._disturbed = False

    def follow(self, view: View) -> None:
        """Estimate with the paths of this view from now on."""
        self._view = view
        rig, calibration, deaf = view.rig, view.calibration, view.deaf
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
        ears = ears_of(calibration, rig)
        self._virtual = VirtualSound(ears, self._rate) if ears else None
        self._estimated_rows = ears.rows if ears else self.virtual_rows[:0]
        self._ears_outdated = ears_are_outdated(calibration)

    def feed(self, reading: Telemetry, hurried: bool = False) -> tuple[list[Slice], list[Event]]:
        """Return the slices that this reading completes, and its events.

        If `hurried`, only levels are measured, and the latest estimates and spectra stand in.
        The virtual monitors' levels are then unknown.
        """
        events = []
        for clock, kind, k, value, best in reading.notices.tolist():
            if kind == Notice.PERIOD:
                self._periods[:, k] = value, best if np.isfinite(best) else np.nan
            elif kind == Notice.PICK:
                events.append(Event.of(self._picked(int(value)), clock / self._rate, k + 1))
            elif kind in _NAMED_NOTICES:
                events.append(Event.of(_NAMED_NOTICES[kind](), clock / self._rate, k + 1))
        if not reading.engine["running"]:
            self._periods[:] = np.nan
        if reading.engine["guard"]["off_reference"] > 0:
            self._baseline = reading.watched["baseline"]
        self._disturbed = reading.is_disturbed
        self._handover_count = int(reading.nodes["center"]["handovers"].max())
        if reading.clock != self._next_clock:
            self.collector.interrupt()
        self._next_clock = reading.clock + reading.signals.shape[1]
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

    def levels_db(self, scale: Scale = FULL_SCALE) -> np.ndarray:
        """Return the microphones' and the estimated disturbance's level, (2, M)."""
        powers = self.analyser.a_weighted_powers() if scale.a_weighted else self._powers
        return decibels(powers * scale.gains)

    def known_levels_db(self, scale: Scale = FULL_SCALE) -> np.ndarray:
        """Return the microphones' level, (M,), with NaN where an estimate cannot be trusted."""
        return np.where(self.unknown, np.nan, self.levels_db(scale)[0])

    def band_reduction_db(self) -> float:
        """Return the estimated ANSE within the band to control."""
        with self._lock:
            powers = np.sum(self._band_powers, axis=0)
        error_db, disturbance_db = decibels(powers)[:, self._nodes]
        whole_db = np.subtract(*decibels(self._powers)[:, self._nodes]).mean()
        return float(max(np.mean(error_db - disturbance_db), -np.inf if whole_db < 0 else 0))

    def _digest(self, signals: np.ndarray, time: float, hurried: bool) -> Slice:
        (raw, cleaned), rows, anti_noise = signals, self.rows, self._anti_noise
        errors = cleaned[rows.microphones]
        if anti_noise:
            anti_noise.remember(cleaned[rows.outputs])
        measured = power(errors)
        if hurried and self._latest_powers:
            modelled, played = self._latest_powers[-1][1], np.zeros(len(errors))
            measured[self.virtual_rows] = self._latest_powers[-1][0, self.virtual_rows]
            self.unknown = np.isin(range(len(errors)), self.virtual_rows)
            self.analyser.add_slice(None)
            self.collector.interrupt()
        else:
            both = np.stack([errors, errors - (anti_noise.heard(self._size) if anti_noise else 0)])
            self._collect(cleaned[rows.references], both[1])
            beyond = self._estimate_virtual(cleaned[rows.references], both)
            errors, (measured, modelled) = both[0], power(both) + beyond
            played = power(both[0] - both[1])
            self.analyser.add_slice(both)
        reference = power(cleaned[rows.reference_microphones])
        expected = self._baseline * (reference.mean() + 1e-30 if reference.size else 1.0)
        expected[self.virtual_rows] = np.inf
        powers = np.stack([measured, modelled, expected])
        rnl_db = decibels(np.square(errors) + np.float32(1e-24)).mean(axis=1)
        band_powers = self.analyser.powers_within(self.band_hz)
        self._latest_powers.append(powers)
        mean = np.mean(self._latest_powers, axis=0)
        shown = np.stack([mean[0], credible(mean, rows.node_count, self.virtual_rows)])
        levels_db = np.array([rnl_db, *self._periods, np.subtract(*decibels(shown))])
        levels_db[:, self.unknown] = np.nan
        self.timeline.add_slice(time, levels_db, self._handover_count)
        with self._lock:
            self._band_powers.append(band_powers)
            self._powers, self.time, self.peaks = shown, time, np.abs(raw).max(axis=1)
        outputs = power(cleaned[rows.outputs])
        taught_share = self._virtual.estimator.taught_share if self._virtual else 1.0
        return Slice(
            time,
            rnl_db,
            powers,
            band_powers,
            played,
            outputs,
            self.unknown,
            taught_share,
            self._disturbed,
        )

    def _collect(self, references: np.ndarray, disturbance: np.ndarray) -> None:
        view = self._view
        if view and view.collects and (self.collector.is_gathering or not view.trainer_rests):
            noise = disturbance.copy()
            noise[self.virtual_rows] = 0
            self.collector.feed(references, noise)
        else:
            self.collector.interrupt()

    def _picked(self, entry: int) -> Remark:
        names = self._view.entry_names if self._view else ()
        return Topic.PICKED(names[entry - 1]) if 0 < entry <= len(names) else Topic.NOTHING_FITS()

    def _estimate_virtual(self, references: np.ndarray, both: np.ndarray) -> np.ndarray:
        """Fill the virtual monitors' rows of the sound with control and without, (2, M, samples).

        Return the power that each microphone has beyond that.
        """
        beyond, unknown = np.zeros(both.shape[1]), np.isin(range(both.shape[1]), self.virtual_rows)
        if self._virtual:
            rows, estimator = self._estimated_rows, self._virtual.estimator
            both[:, rows] = self._virtual.feed(references, both[0], both[0] - both[1])
            beyond[rows] = estimator.unknown_powers
            unknown[rows] = self._ears_outdated or estimator.taught_share < TAUGHT_SHARE
        self.unknown = unknown
        return beyond

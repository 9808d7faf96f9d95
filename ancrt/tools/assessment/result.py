"""An assessment: what was measured, and on which rig."""

import math
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from operator import itemgetter

from ancrt.devices.backends.info import Stream
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.rig import Rig
from ancrt.version import VERSION
from calibration.measure.on_off import OnOff

CYCLES, FEWEST_CYCLES, MOST_CYCLES = 6, 3, 100
PERIOD_SECONDS = 3.0
"""The time for which each level is measured, with control on or off."""
SETTLE_SECONDS = 10.0
"""The time under control before the first period."""


@dataclass(frozen=True)
class Place:
    """A microphone."""

    role: str
    """Either "error" or "monitor"."""
    number: int
    name: str
    input: int
    full_scale_spl: float | None
    virtual: bool = False

    @property
    def label(self) -> str:
        kind = "Node" if self.role == "error" else "Monitor"
        return f"{kind} {self.number}" + (f", {self.name}" if self.name else "")

    @property
    def unit(self) -> str:
        return "dBFS" if self.full_scale_spl is None else "dB SPL"

    @property
    def offset_db(self) -> float:
        """What turns a level of full scale into one in `unit`."""
        return self.full_scale_spl or 0.0


def places_of(rig: Rig) -> list[Place]:
    """Return the error microphones, and then the monitors."""
    return [
        Place("error", number, one.name or "", one.error, one.full_scale_spl)
        for number, one in enumerate(rig.nodes, 1)
    ] + [
        Place("monitor", number, one.name or "", one.input, one.full_scale_spl, one.virtual)
        for number, one in enumerate(rig.monitors, 1)
    ]


@dataclass(frozen=True)
class Ear:
    """A virtual monitor's change in dB, as estimated and as measured. NaN is none."""

    place: Place
    estimate_db: float
    measured_db: float

    def __str__(self) -> str:
        estimate = f"estimated {self.estimate_db:+.1f} dB"
        if math.isnan(self.estimate_db):
            estimate = "no estimate that can be trusted"
        measured = f"measured {self.measured_db:+.1f} dB"
        if math.isnan(self.measured_db):
            measured = "not measured"
        return f"{self.place.label}: {estimate}, {measured}."


@dataclass(frozen=True, eq=False)
class Assessment:
    measured: OnOff
    """Its microphones are the `places`."""
    rig: Rig
    rig_name: str
    stream: Stream
    round_trip_ms: float
    began: datetime
    notes: tuple[str, ...]
    estimates_db: dict[int, float]
    """For each virtual monitor, from 0, the estimate while control was on. NaN is withdrawn."""
    absent: frozenset[int]
    """The virtual monitors at which no microphone stood."""

    @property
    def places(self) -> list[Place]:
        """The microphones that were measured."""
        places = places_of(self.rig)
        return [one for one in places if not (one.virtual and one.number - 1 in self.absent)]

    @property
    def ears(self) -> list[Ear]:
        measured_db = dict(zip(self.places, self.measured.overall.reduction_db, strict=True))
        return [
            Ear(place, self.estimates_db[place.number - 1], measured_db.get(place, math.nan))
            for place in places_of(self.rig)
            if place.virtual
        ]

    @property
    def groups(self) -> dict[str, list[int]]:
        """The `places` of each kind that was measured, the kind that matters most first."""
        groups: dict[str, list[int]] = {"ears": [], "monitors": [], "error microphones": []}
        for m, place in enumerate(self.places):
            monitors = "ears" if place.virtual else "monitors"
            groups["error microphones" if place.role == "error" else monitors].append(m)
        return {name: group for name, group in groups.items() if group}

    @property
    def cycles(self) -> int:
        return len(self.measured.trials_db)

    def louder_text(self, index: int) -> str:
        """Name the bands that control made louder at one of the `places`, as in "63, 800–1.6k"."""
        names = map(band_name, self.measured.centers_hz)
        bands = zip(names, self.measured.bands.louder[index], strict=True)
        runs = [[name for name, _ in run] for rose, run in groupby(bands, itemgetter(1)) if rose]
        return ", ".join(run[0] if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)

    def summary(self) -> list[str]:
        """Return a sentence for each virtual monitor, and for each group of microphones."""

        def change(group: list[int], weighted: bool) -> str:
            mean_db, scatter_db = self.measured.mean(group, weighted)
            way = "louder" if mean_db > 0 else "quieter"
            return f"{abs(mean_db):.1f} ± {scatter_db:.1f} dB {way}"

        return [str(ear) for ear in self.ears] + [
            f"At the {name} it is {change(group, False)}, and A-weighted {change(group, True)}."
            for name, group in self.groups.items()
        ]

    def setup(self) -> dict[str, str]:
        """Return what somebody needs to know to repeat the measurement."""
        rig, control, stream = self.rig, self.rig.control, self.stream
        low_hz, high_hz = self.measured.range_hz
        numbers = range(1, len(rig.nodes) + 1)

        def setting(name: str) -> str:
            values = [rig.setting(node, name) for node in numbers]
            shown = values if len(set(values)) > 1 else values[:1]
            return ", ".join(value if value == "auto" else f"{value:g}" for value in shown)

        algorithm = ALGORITHMS[control.algorithm]
        centered = algorithm.centered and not control.strict
        band = f"{control.low_hz or 'auto'} to {control.high_hz or 'auto'} Hz"
        return {
            "Rig": self.rig_name or "not saved",
            "Measured": self.began.strftime("%Y-%m-%d %H:%M %z"),
            "Device": f"{stream.device} ({stream.host_api})",
            "Sample rates": f"card {stream.device_rate:g} Hz, control {stream.sample_rate:g} Hz",
            "Round trip": f"{self.round_trip_ms:.2f} ms",
            "Reference inputs": ", ".join(str(node.reference or "none") for node in rig.nodes),
            "Loudspeakers": ", ".join(str(node.speaker) for node in rig.nodes),
            "Node weights": ", ".join(f"{node.weight:g}" for node in rig.nodes),
            "Monitor weights": ", ".join(f"{one.weight:g}" for one in rig.monitors) or "none",
            "Bands measured": f"{low_hz:.0f} to {high_hz:.0f} Hz",
            "Algorithm": algorithm.label + (", strict" if control.strict else ""),
            "Center point": f"{control.center}, {control.references} references"
            if centered
            else "none",
            "Taps": f"filter {control.taps}, model {control.model_taps}",
            "Step size μ": setting("mu"),
            "Penalty α": setting("alpha"),
            "Period T": f"{setting('period')} s",
            "Band to control": band if control.low_hz or control.high_hz else "auto",
            "Output limit": f"{control.output_limit:g} of full scale",
            "Software": f"ancrt {VERSION}",
        }


def band_name(center_hz: float) -> str:
    return f"{center_hz / 1000:g}k" if center_hz >= 1000 else f"{center_hz:g}"

"""What the engine's readings say about the rig's health, beyond what its guard reports."""

from dataclasses import dataclass, field, replace

import numpy as np

from ancrt.realtime.codes import Notice
from ancrt.realtime.engine.messages import Telemetry
from ancrt.session.faults import FaultKind
from ancrt.session.meters.levels import Slice
from ancrt.session.meters.timeline import SLICES_PER_SECOND
from calibration.dsp.spectra import decibels
from calibration.ears.estimator import TAUGHT_SHARE

COLLAPSE_DB = 6.0
TOO_GOOD_DB = 25.0
"""A node that improves by this much at once may have lost its microphone."""
SHIFT_DB = 3.0
"""A loudspeaker that has to play this much more or less than the others may have been moved."""
SECONDS_BEFORE, SECONDS_AFTER = 4, 2
STRAIN, STRAIN_SLICES = 2.5, 3
"""A rig strains if, for so many slices, the model puts both the noise and the loudspeakers' sound
at this many times the level with control off. A voice raises only the first."""
UNTAUGHT_SLICES, MOST_UNTAUGHT_SLICES = 30, 300
"""The user is told of an untaught noise after the first count, and again only once it has been gone
for about as long as it lasted, or for the second count."""
WELL_SECONDS = 60.0
"""A reference has to be well for this long before the same trouble is named again."""
FULL_LOAD = 0.95


@dataclass(frozen=True, eq=False)
class Observation:
    """What the supervisor needs of one reading."""

    generation: int
    seconds: float
    trip: int = 0
    """The `Notice` that ended the latest run, or 0."""
    trip_node: int = -1
    harm_seconds: float = 0.0
    cut_levels: tuple[float, ...] = ()
    """For each of the guard's new cuts, the power against that with control off."""
    noise_pauses: bool = False
    bad_references: frozenset[tuple[FaultKind, int]] = frozenset()
    load: float = 0.0

    @classmethod
    def of(cls, reading: Telemetry) -> "Observation":
        engine, references, notices = reading.engine, reading.references, reading.notices
        troubles = {FaultKind.DEAD_REFERENCE: "dead_until", FaultKind.CLIPPING: "clipping_until"}
        return cls(
            int(engine["generation"]),
            reading.signals.shape[1] / float(engine["sample_rate"]),
            int(engine["guard"]["trip"]),
            int(engine["guard"]["trip_node"]),
            float(engine["guard"]["harm_seconds"]),
            tuple(notices["value"][notices["kind"] == Notice.CUT].tolist()),
            bool(references["silent"].all()),
            frozenset(
                (kind, int(j))
                for kind, until in troubles.items()
                for j in np.flatnonzero(references["health"][until] > engine["clock"])
            ),
            float(engine["card"]["load"]),
        )


@dataclass(frozen=True, eq=False)
class Levels:
    """The errors' and the outputs' levels in the latest seconds, and what they suggest."""

    second: tuple[Slice, ...] = ()
    """The slices of the second that has begun."""
    seconds_db: tuple[np.ndarray, ...] = ()
    """Each is (2, K). They are measured, as a wrong model would flatter estimates."""
    have_changed: bool = False
    """The last seconds all differ from those before, as they would if a path had changed."""
    strained: tuple[Slice, ...] = ()
    """The latest slices, as far back as they all show strain."""

    @property
    def strain(self) -> Slice | None:
        """The slice that shows it least, if the rig strains."""
        return min(self.strained, key=strain_of) if len(self.strained) == STRAIN_SLICES else None

    def after(self, part: Slice, allowance: float) -> "Levels":
        """`allowance` multiplies the level with control off."""
        strains = strain_of(part) > STRAIN * allowance
        now = replace(self, strained=(*self.strained, part)[-STRAIN_SLICES:] if strains else ())
        second = (*self.second, part)
        if len(second) < SLICES_PER_SECOND:
            return replace(now, second=second)
        powers = [(one.powers[0, : len(one.outputs)], one.outputs) for one in second]
        seconds_db = (*self.seconds_db, decibels(np.mean(powers, axis=0)))
        seconds_db = seconds_db[-SECONDS_BEFORE - SECONDS_AFTER :]
        return replace(now, second=(), seconds_db=seconds_db, have_changed=_differ(seconds_db))


def strain_of(part: Slice) -> float:
    """Return the lesser of the modelled noise and anti-noise, against control off."""
    errors = slice(len(part.outputs))
    _, modelled, expected = part.powers[:, errors].sum(axis=1)
    return float(min(modelled, part.anti_noise[errors].sum()) / (expected + 1e-30))


def _differ(seconds_db: tuple[np.ndarray, ...]) -> bool:
    if len(seconds_db) < SECONDS_BEFORE + SECONDS_AFTER:
        return False
    changes_db = seconds_db[SECONDS_BEFORE:] - np.median(seconds_db[:SECONDS_BEFORE], axis=0)
    errors_db, outputs_db = changes_db.swapaxes(0, 1)
    if outputs_db.shape[1] > 1:  # A noise that swells moves all the outputs alike.
        outputs_db = 2 * (outputs_db - np.median(outputs_db, axis=1, keepdims=True))
    collapsed = errors_db.min(axis=0).max() >= COLLAPSE_DB
    too_good = errors_db.max(axis=0).min() <= -TOO_GOOD_DB
    return bool(collapsed or too_good or np.abs(outputs_db).min(axis=0).max() >= SHIFT_DB)


@dataclass(frozen=True, eq=False)
class Symptoms:
    """A running summary of observations under control."""

    levels: Levels = Levels()
    allowance: float = 1.0
    """By this factor, a check found the noise louder than the guard's baseline says."""
    bad_references: dict[tuple[FaultKind, int], float] = field(default_factory=dict)
    """For what has lately been wrong with a reference, the seconds since it last was."""
    overloaded_seconds: float = 0.0
    untaught_slices: int = 0
    """It rises while the noise is not the one that was taught, and falls while it is."""
    said_untaught: bool = False

    def after(self, seen: Observation) -> "Symptoms":
        overloaded = self.overloaded_seconds + seen.seconds if seen.load > FULL_LOAD else 0.0
        ages = {one: age + seen.seconds for one, age in self.bad_references.items()}
        ages |= dict.fromkeys(seen.bad_references, 0.0)
        bad = {one: age for one, age in ages.items() if age < WELL_SECONDS}
        return replace(self, bad_references=bad, overloaded_seconds=overloaded)

    def after_slice(self, part: Slice) -> "Symptoms":
        # The allowance ends as the noise falls again, within about a second.
        needed = min(self.allowance, max(1.0, STRAIN * strain_of(part)))
        allowance = self.allowance + 0.1 * (needed - self.allowance)
        step = 1 if part.taught_share < TAUGHT_SHARE else -1
        untaught = min(max(0, self.untaught_slices + step), MOST_UNTAUGHT_SLICES)
        return replace(
            self,
            levels=self.levels.after(part, allowance),
            allowance=allowance,
            untaught_slices=untaught,
            said_untaught=untaught >= UNTAUGHT_SLICES or (self.said_untaught and untaught > 0),
        )

    def without_levels(self) -> "Symptoms":
        """Forget the levels, as they are about to change for a known reason."""
        return replace(self, levels=Levels())

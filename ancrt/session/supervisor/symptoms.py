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
UNSTEADY_DB = 1.2
"""A second in which the noise varies by this much says nothing about the paths."""
FUTILE_LEVEL, FUTILE_SOUND = 1.05, 0.15
"""Filters are futile if they leave the first share of the noise, though they play the second."""
FUTILE_SLICES = 6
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
    account: float = 0.0
    cut_levels: tuple[float, ...] = ()
    """For each of the guard's new cuts, the power against that with control off."""
    noise_pauses: bool = False
    bad_references: frozenset[tuple[FaultKind, int]] = frozenset()
    load: float = 0.0
    disturbed: bool = False

    @classmethod
    def of(cls, reading: Telemetry) -> "Observation":
        engine, references, notices = reading.engine, reading.references, reading.notices
        troubles = {FaultKind.DEAD_REFERENCE: "dead_until", FaultKind.CLIPPING: "clipping_until"}
        return cls(
            int(engine["generation"]),
            reading.signals.shape[1] / float(engine["sample_rate"]),
            int(engine["guard"]["trip"]),
            int(engine["guard"]["trip_node"]),
            float(engine["guard"]["account"]),
            tuple(notices["value"][notices["kind"] == Notice.CUT].tolist()),
            bool(references["silent"].all()),
            frozenset(
                (kind, int(j))
                for kind, until in troubles.items()
                for j in np.flatnonzero(references["health"][until] > engine["clock"])
            ),
            float(engine["card"]["load"]),
            reading.is_disturbed,
        )


@dataclass(frozen=True, eq=False)
class Levels:
    """The errors' and the outputs' levels in the latest seconds that had the steady noise alone."""

    second: tuple[Slice, ...] = ()
    """The slices of the second that has begun."""
    seconds_db: tuple[np.ndarray, ...] = ()
    """Each is (2, K). They are measured, as a wrong model would flatter estimates."""
    unbroken: int = 0
    """So many of the last ones came with no gap between them."""

    @property
    def have_changed(self) -> bool:
        """The last seconds all differ from those before, as they would if a path had changed."""
        enough = len(self.seconds_db) == SECONDS_BEFORE + SECONDS_AFTER
        return enough and self.unbroken >= SECONDS_AFTER and _differ(self.seconds_db)

    def after(self, part: Slice) -> "Levels":
        second, errors = (*self.second, part), slice(len(part.outputs))
        if len(second) < SLICES_PER_SECOND:
            return replace(self, second=second)
        noise_db = decibels(np.array([one.powers[1, errors].sum() for one in second]))
        if noise_db.std() > UNSTEADY_DB or any(one.disturbed for one in second):
            return Levels((), self.seconds_db)
        powers = [(one.powers[0, errors], one.outputs) for one in second]
        seconds_db = (*self.seconds_db, decibels(np.mean(powers, axis=0)))
        return Levels((), seconds_db[-SECONDS_BEFORE - SECONDS_AFTER :], self.unbroken + 1)


def _differ(seconds_db: tuple[np.ndarray, ...]) -> bool:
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
    strained_slices: int = 0
    futile_slices: int = 0
    """It rises while the filters play hard and do no good by the model, and falls otherwise."""
    bad_references: dict[tuple[FaultKind, int], float] = field(default_factory=dict)
    """For what has lately been wrong with a reference, the seconds since it last was."""
    overloaded_seconds: float = 0.0
    account: float = np.inf
    """The guard's, at the last reading of this run."""
    untaught_slices: int = 0
    """It rises while the noise is not the one that was taught, and falls while it is."""
    said_untaught: bool = False

    def after(self, seen: Observation) -> "Symptoms":
        overloaded = self.overloaded_seconds + seen.seconds if seen.load > FULL_LOAD else 0.0
        ages = {one: age + seen.seconds for one, age in self.bad_references.items()}
        ages |= dict.fromkeys(seen.bad_references, 0.0)
        bad = {one: age for one, age in ages.items() if age < WELL_SECONDS}
        return replace(
            self, bad_references=bad, overloaded_seconds=overloaded, account=seen.account
        )

    def after_slice(self, part: Slice, weights: tuple[float, ...]) -> "Symptoms":
        """`weights` say how much each microphone counts."""
        errors = slice(len(part.outputs))
        _, modelled, expected = part.powers[:, errors].sum(axis=1)
        strains = min(modelled, part.anti_noise[errors].sum()) > STRAIN * expected
        strained = self.strained_slices + 1 if strains else 0
        now = replace(self, levels=self.levels.after(part), strained_slices=strained)
        if part.disturbed:
            return now
        left, noise, sound = np.array([*part.powers[:2], part.anti_noise]) @ weights
        futile = left > FUTILE_LEVEL * noise and sound > FUTILE_SOUND * noise
        step = 1 if part.taught_share < TAUGHT_SHARE else -1
        untaught = min(max(0, self.untaught_slices + step), MOST_UNTAUGHT_SLICES)
        return replace(
            now,
            futile_slices=min(max(0, self.futile_slices + (1 if futile else -1)), FUTILE_SLICES),
            untaught_slices=untaught,
            said_untaught=untaught >= UNTAUGHT_SLICES or (self.said_untaught and untaught > 0),
        )

    def without_levels(self) -> "Symptoms":
        """Forget the levels, as they are about to change for a known reason."""
        return replace(self, levels=Levels(), strained_slices=0, futile_slices=0)

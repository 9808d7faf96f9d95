"""What happens after the guard has tripped, or the reduction has collapsed.

The callback has already made the rig safe. Here the cause is found and named, and control resumes
where it can: behind a new delay, without a broken node, or with more caution.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from ancrt.engine.codes import Notice
from ancrt.session.checking import Check, check
from ancrt.session.faults import FatalFault, Fault, FaultKind
from ancrt.session.job import Job
from ancrt.session.pilot import Pilot
from calibration.spectra import cross_spectrum, power, power_spectrum

MOST_CAUTION = 3
CALM_SECONDS = 120.0
"""Under control without a trip, after which earlier ones are forgotten."""
LISTENING_SECONDS = 3.0
TRIAL_SECONDS = 0.8
OUR_SHARE = 0.25
"""Of the errors' power during a trial, the least that follows the outputs if they are to blame."""
INSISTENT_SECONDS = 3.0
"""Three trips within this time are believed, whatever they look like."""
COLLAPSE_DB = 6.0
TOO_GOOD_DB = 25.0
"""A node that improves by this much at once may have lost its microphone."""


class Recovery:
    def __init__(self, pilot: Pilot, report: Callable[[Fault], None]) -> None:
        self._pilot, self._report = pilot, report
        self._signals = np.zeros(
            (len(pilot.rig.references) + 2 * len(pilot.rig.nodes) + len(pilot.rig.monitors), 0),
            np.float32,
        )
        self._kept_samples = round(TRIAL_SECONDS * pilot.calibration.sample_rate)
        self._false_alarms: deque[float] = deque(maxlen=3)
        self._last_trip = -CALM_SECONDS
        self._recent: deque[np.ndarray] = deque(maxlen=7)

    def has_collapsed(self, error_db: np.ndarray) -> bool:
        """Called with each second's levels. True if the last two are unlike the five before.

        These are measured levels: a wrong model would flatter an estimate.
        """
        self._recent.append(error_db)
        if len(self._recent) < 7:
            return False
        levels = np.array(self._recent)
        change = levels[5:] - np.median(levels[:5], axis=0)
        if change.min(axis=0).max() < COLLAPSE_DB and change.max(axis=0).min() > -TOO_GOOD_DB:
            return False
        self.forget()
        return True

    def remember(self, signals: np.ndarray) -> None:
        """Called with every reading's signals, until a trip."""
        self._signals = np.hstack([self._signals, signals])[:, -self._kept_samples :]

    def is_false_alarm(self, time: float) -> bool:
        """Syllables can keep time with the guard's trial. But they don't resemble our outputs."""
        nodes = self._pilot.calibration.nodes
        drives, errors = self._signals[-nodes:], self._signals[-2 * nodes : -nodes]
        late = np.roll(drives, self._pilot.calibration.delay, axis=1)
        self._false_alarms.append(time)
        insistent = (
            len(self._false_alarms) == 3 and time - self._false_alarms[0] < INSISTENT_SECONDS
        )
        return _coherent_share(late, errors) < OUR_SHARE and not insistent

    def forget(self) -> None:
        """The level is about to change for a known reason."""
        self._recent.clear()

    def investigate(self, job: Job, time: float) -> Check | None:
        """Probe while control goes on. None if the rig is as calibrated."""
        pilot, take = self._pilot, job.take(0.5)
        references = take.references[list(job.link.layout.node_references)]
        levels = power(take.errors)
        if _coherent_share(references, take.errors) < 0.5 and levels.min() > 1e-3 * levels.max():
            return None  # A sound that the references don't hear is none of our doing.
        found = check(job, pilot.rig, pilot.calibration, pilot.unprobed, time)
        return found if found.faults or found.shift_ms else None

    def resume(self, job: Job) -> None:
        """With the filters as they were."""
        self.forget()
        self._pilot.start(job)

    def recover(self, job: Job, time: float, cause: int, node: int, found: Check | None) -> None:
        """Raises FatalFault if control has to stay off. `node` is the guard's, from 0."""
        pilot = self._pilot
        job.silence()
        self.forget()
        if found is None:
            job.stage("Checking the rig with a quiet probe", 0.0)
            found = check(job, pilot.rig, pilot.calibration, pilot.unprobed, time)
        faults = list(found.faults)
        pilot.faulty |= {fault.node - 1 for fault in faults if fault.node}
        pilot.deaf |= found.deaf
        if any(fault.node is None for fault in faults) or 2 * len(pilot.faulty) > len(
            pilot.rig.nodes
        ):
            raise FatalFault(*faults)
        if found.shift_ms:
            pilot.calibration = found.calibration
            faults.append(Fault.of(FaultKind.DELAY, time, None, f"{found.shift_ms:+.2f} ms"))
        if time - self._last_trip > CALM_SECONDS:
            pilot.caution = 0
        self._last_trip = time
        if not faults:
            pilot.caution += 1
            if pilot.caution > MOST_CAUTION:
                raise FatalFault(Fault.of(FaultKind.UNSTABLE, time))
            kinds = {Notice.OVERFLOW: FaultKind.OVERFLOW, Notice.DEAD_ERROR: FaultKind.DEAD_ERROR}
            kind = kinds.get(Notice(cause), FaultKind.LOUDER)
            faults.append(Fault.of(kind, time, None if kind is FaultKind.LOUDER else node + 1))
        for fault in faults:
            self._report(fault)
        pilot.load(job)
        pilot.listen(job, LISTENING_SECONDS)
        pilot.train(job)
        pilot.engage(job)


def _coherent_share(causes: np.ndarray, errors: np.ndarray) -> float:
    """Of the errors' power, what follows the same rows of `causes`."""
    spectrum = power_spectrum(errors, 512)
    return float(
        (cross_spectrum(causes, errors, 512)[1] * spectrum).sum() / (spectrum.sum() + 1e-300)
    )

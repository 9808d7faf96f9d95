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
from calibration.spectra import cross_spectrum, power_spectrum

MOST_CAUTION = 3
CALM_SECONDS = 120.0
"""Under control without a trip, after which earlier ones are forgotten."""
LISTENING_SECONDS = 3.0
COLLAPSE_DB = 6.0
TOO_GOOD_DB = 25.0
"""A node that improves by this much at once may have lost its microphone."""


class Recovery:
    def __init__(self, pilot: Pilot, report: Callable[[Fault], None]) -> None:
        self._pilot, self._report = pilot, report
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

    def forget(self) -> None:
        """The level is about to change for a known reason."""
        self._recent.clear()

    def investigate(self, job: Job, time: float) -> Check | None:
        """Probe while control goes on. None if the rig is as calibrated."""
        pilot, take = self._pilot, job.take(0.5)
        references = take.references[list(job.link.layout.node_references)]
        spectrum = power_spectrum(take.errors, 1024)
        coherent = (cross_spectrum(references, take.errors, 1024)[1] * spectrum).sum()
        if (
            coherent < 0.5 * spectrum.sum()
            and spectrum.sum(axis=1).min() > 1e-3 * spectrum.sum(axis=1).max()
        ):
            return None  # A sound that the references don't hear is none of our doing.
        found = check(job, pilot.rig, pilot.calibration, pilot.unprobed, time)
        return found if found.faults or found.shift_ms else None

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

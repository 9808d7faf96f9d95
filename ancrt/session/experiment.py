"""The paper's experiment on a live rig: three algorithms in turn, each from zero.

They run as published (`strict`), with the automatic μ, and under the guard.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ancrt.errors import Cancelled, RigError
from ancrt.realtime.codes import Notice
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.meters.timeline import SLICES_PER_SECOND
from ancrt.session.supervisor.link import Progress
from ancrt.session.supervisor.phases import State

SECONDS = 20
"""Each algorithm runs for this long, unless the guard stops it."""
OVERTIME = 2
"""One whose level is rising at the end may run this many times as long, to show where that ends."""
SHOWING_SECONDS = 0.2
RISE_DB = 3.0
"""A level that ends this far over its best is moving away from it."""
SETTLED_DB = 1.0
"""A level has stalled if the second half of its run gains less than this."""
NOTHING_DB = -1.0
"""A level that never falls under this means that nothing was cancelled."""
DIVERGENCE = (Notice.LOUDER, Notice.OVERFLOW)
"""The reasons for which the guard stops an algorithm that diverges."""
INTERRUPTED = (
    "The guard stopped control for a reason other than divergence, so the experiment has ended. "
    "Press Start, which checks the rig and names any fault."
)


@dataclass(frozen=True)
class Trial:
    """One algorithm with its α, and its T in seconds."""

    algorithm: str
    alpha: float | Literal["auto"] = "auto"
    period: float = 1.0

    @property
    def label(self) -> str:
        """The algorithm's name, with those of the two values that it has."""
        law = ALGORITHMS[self.algorithm]
        parts = [law.label]
        if law.penalised:
            parts.append("α auto" if self.alpha == "auto" else f"α = {self.alpha:.3g}")
        if law.boosted:
            parts.append(f"T = {self.period:g} s")
        return ", ".join(parts)


@dataclass(frozen=True, eq=False)
class Curve:
    """What a trial has done so far. Times are in seconds from its start."""

    trial: Trial
    time: np.ndarray
    anse_db: np.ndarray
    """The estimate at each of those times."""
    updates: np.ndarray
    """The time of each center update, by any node."""
    auto_alpha: float
    """The nodes' median automatic α."""
    cuts: int = 0
    tripped: bool = False
    """The guard has stopped it."""
    finished: bool = False

    @property
    def best_db(self) -> float:
        return float(self._seconds_db().min())

    @property
    def final_db(self) -> float:
        return float(self._seconds_db()[-1])

    @property
    def is_rising(self) -> bool:
        return self.final_db > self.best_db + RISE_DB

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the level at these times, with NaN after the trial's end."""
        return np.interp(times, self.time, self.anse_db, right=np.nan)

    def update_times(self) -> np.ndarray:
        """Return when any node updated its center point. Nodes that did so together count once."""
        return np.unique(np.round(self.updates, 1).clip(max=self.time[-1]))

    def verdict(self) -> str:
        """Say what the curve shows, whether or not that is what the paper found."""
        best, final, seconds = f"{self.best_db:z.0f} dB", f"{self.final_db:z.0f} dB", self.time[-1]
        law, seconds_db = ALGORITHMS[self.trial.algorithm], self._seconds_db()
        if self.tripped:
            return f"Reached {best}, diverged, and was stopped by the guard after {seconds:.0f} s."
        if not self.finished:
            return f"At {final} after {seconds:.0f} s."
        if self.best_db > NOTHING_DB:
            return "Cancelled nothing. Check that the noise is on, and that it is steady."
        if self.is_rising:
            return f"Reached {best} and rose to {final}: it is diverging, or the noise changed."
        if self.cuts:
            return f"Ended at {final}, but the guard had to cut it on the way."
        if not law.penalised:
            return f"Did not diverge on this rig and noise in {seconds:.0f} s. Ended at {final}."
        if law.boosted:
            return f"Reached {final}. Center updates: {len(self.updates)}."
        if seconds_db[len(seconds_db) // 2] - self.final_db < SETTLED_DB:
            return f"Stalled at {final}."
        return f"Reached {final}, and was still falling."

    def _seconds_db(self) -> np.ndarray:
        """Return the mean level over a second, up to each time at which there has been one."""
        size = min(len(self.anse_db), SLICES_PER_SECOND)
        return np.convolve(self.anse_db, np.full(size, 1 / size), "valid")


def shared_times(curves: Iterable[Curve]) -> np.ndarray:
    """Return times at which to compare curves: one for each slice, up to the end of the longest."""
    end = max((curve.time[-1] for curve in curves), default=0.0)
    return np.arange(round(end * SLICES_PER_SECOND) + 1) / SLICES_PER_SECOND


def papers_trials(alpha: float | Literal["auto"] = "auto", period: float = 1.0) -> list[Trial]:
    return [Trial("decentralized"), Trial("leaky", alpha), Trial("sb-wcfxlms", alpha, period)]


def run_experiment(
    session: InternalSession,
    trials: Iterable[Trial],
    seconds: float = SECONDS,
    progress: Progress | None = None,
    show: Callable[[Curve], object] = lambda _: None,
) -> list[Curve]:
    """Run the trials on an open, calibrated session, and hand each curve to `show` as it grows.

    Stop ends it with `Cancelled`. However it ends, control is then off, and the settings are back.
    """
    plans = [(trial, rig_for(session.rig, trial)) for trial in trials]  # This checks the values.
    curves = []
    with session.on_loan():
        for trial, rig in plans:
            session.revise_in_place(rig)
            session.start(progress)
            curves.append(_watch(session, trial, seconds, progress or (lambda *_: None), show))
    return curves


def rig_for(rig: Rig, trial: Trial) -> Rig:
    """Return the rig with a trial's settings, or raise `InputError` if they are out of range.

    Probing is off, as the rig would take a divergence for a changed path, and check that.
    """
    control = {"center": "zero", "strict": True, "probing": False, "mu": "auto"} | vars(trial)
    nodes = [dict(node) | dict.fromkeys(("mu", "alpha", "period")) for node in rig.nodes]
    return revise(rig, control=control, nodes=nodes)


def _watch(
    session: InternalSession,
    trial: Trial,
    seconds: float,
    progress: Progress,
    show: Callable[[Curve], object],
) -> Curve:
    """Follow a trial that has just started, and stop it once it is over."""
    assert session.meters
    meters, due, events = session.meters, SHOWING_SECONDS, session.meters.timeline.events()
    began = next(event.time for event in reversed(events) if event.kind == "start")
    with session.readings() as readings:
        for _ in readings:
            tripped, elapsed = _has_diverged(session), meters.time - began
            if elapsed < due and not tripped:
                continue
            history, status = (
                meters.timeline.history(max(elapsed, SHOWING_SECONDS)),
                session.status(),
            )
            updates = [one.time for one in meters.timeline.events(began) if one.kind == "center"]
            curve = Curve(
                trial,
                history.time - began,
                history.anse_db,
                np.array(updates) - began,
                float(np.median([node.auto_alpha for node in status.nodes])),
                status.guard_cuts,
                tripped,
            )
            if tripped or elapsed >= seconds * (OVERTIME if curve.is_rising else 1):
                break
            show(curve)
            progress(f"Running {ALGORITHMS[trial.algorithm].label}", min(elapsed / seconds, 1))
            due = elapsed + SHOWING_SECONDS
    session.stop()
    curve = replace(curve, finished=True)
    show(curve)
    return curve


def _has_diverged(session: InternalSession) -> bool:
    """Return whether the guard has stopped a divergence. Raise if control has ended otherwise."""
    state = session.state
    if state is State.CONTROLLING:
        return False
    if state is State.FAULTED:
        raise RigError(session.faults[-1].message)
    if state is not State.RECOVERING:
        raise Cancelled("Stopped.")
    session.stop()  # The rig would otherwise check itself, and start again.
    if session.link.latest.engine["guard"]["trip"] not in DIVERGENCE:
        raise RigError(INTERRUPTED)
    return True

"""A piece of work on a running engine that takes time, and that Stop ends at once."""

import math
import queue
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from ancrt.devices.backends.process import COMPILING_SECONDS
from ancrt.errors import Cancelled, RigError
from ancrt.realtime.codes import Notice, Phase
from ancrt.realtime.engine.messages import Telemetry
from ancrt.realtime.engine.orders import Probe
from ancrt.session.faults import MESSAGES, FaultKind
from ancrt.session.inbox import Inbox
from ancrt.session.jobs.take import Take
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.link import Link, Progress
from ancrt.session.supervisor.loop import Supervisor
from ancrt.session.supervisor.state import Supervision

ATTEMPTS = 3
QUIET_ATTEMPTS = 6
RAMP_SECONDS, RAMP_DB = 0.4, 26.0
"""A job's first quiet probe comes up by so many decibels in this time."""
QUIET_LEVEL = 0.2
"""A probe that the guard has cut is played again with this share of the noise's power."""
Result = TypeVar("Result")


@contextmanager
def readings(supervisor: Supervisor, link: Link) -> Iterator[Iterator[Telemetry]]:
    """Give every reading that is taken from now on."""
    inbox = Inbox[Telemetry]()

    def listen(reading: Telemetry, _: Supervision) -> None:
        inbox.put(reading)

    def read() -> Iterator[Telemetry]:
        while not link.closed:
            if not inbox and not link.on_clock:
                supervisor.step()
            with suppress(queue.Empty):
                yield inbox.get(timeout=0.05)
        raise _ending(link)

    supervisor.subscribe(listen)
    try:
        yield read()
    finally:
        supervisor.subscribe(listen, wanted=False)


def _ending(link: Link) -> Exception:
    if link.lost:
        return RigError(MESSAGES[FaultKind.DEVICE_LOST])
    return Cancelled("The session was closed." if link.closed else "Stopped.")


class Job:
    """Once Stop has taken its ticket, nothing that a job asks for reaches the engine."""

    def __init__(
        self, supervisor: Supervisor, link: Link, ticket: object, progress: Progress | None = None
    ) -> None:
        self._supervisor, self._link, self.ticket = supervisor, link, ticket
        self.journal = supervisor.journal
        self.stream, self.sample_rate = link.stream, link.stream.sample_rate
        self.is_refining = False
        """The paths that it measures are usable by now, and are only being made better."""
        self.finish_early = False
        """The user has asked it to make do with what it has."""
        self.probe_gain = 1.0
        """It is under 1 once quiet probes have turned out louder than the model said."""
        self._progress, self._stage, self._span = progress, "", (0.0, 1.0)

    @property
    def now(self) -> Supervision:
        return self._supervisor.now

    @property
    def latest(self) -> Telemetry:
        return self._link.latest

    def check(self) -> None:
        """Raise if the job has been cancelled."""
        if self.ticket not in self.now.tickets:
            raise _ending(self._link)

    def stage(self, text: str, start: float | None = None, end: float = 1.0) -> None:
        """Name what comes next, which takes the progress from `start` to `end`."""
        self._stage, self._span = text, (start or 0.0, end)
        self._report(start)

    def say(self, kind: Callable[..., m.JobMessage], *fields: Any) -> Supervision:
        """Tell the supervisor something with this job's ticket, and return what then holds."""
        try:
            return self._supervisor.ask(kind(self.ticket, *fields))
        except Cancelled:
            raise _ending(self._link) from None

    def call(self, function: Callable[..., Result], *args: Any) -> Result:
        """Have the audio process do something that may need the compiler."""
        self.check()
        return self._link.process.call(function, *args, timeout=COMPILING_SECONDS, check=self.check)

    def settle(self, silent: bool = False) -> None:
        """Wait until the engine has obeyed, and if `silent`, has faded out."""
        generation = self.now.generation
        with readings(self._supervisor, self._link) as following:
            for reading in following:
                self.check()
                sounding = reading.engine["active"] or reading.engine["probe"]
                if reading.engine["generation"] >= generation and not (silent and sounding):
                    return

    def silence(self) -> None:
        self.say(m.Silence)
        self.settle(silent=True)

    def trial(self) -> tuple[float, float]:
        """Have the guard try control. Return the errors' level with it on, and with it off."""
        on_level = float(self.latest.engine["guard"]["residual"])
        self.say(m.Try)
        self.settle()
        return on_level, float(self._await_verdict()["off_level"])

    def feel_way(self, probe: np.ndarray) -> None:
        """Let the start of a quiet probe come up slowly, to find `probe_gain` without a jolt."""
        ramp = np.logspace(-RAMP_DB / 20, 0, round(RAMP_SECONDS * self.sample_rate))
        self.probe_quietly(RAMP_SECONDS, ramp * probe[:, : len(ramp)])

    def probe_quietly(
        self, seconds: float, samples: np.ndarray, first_node: int = 0
    ) -> tuple[Take, float]:
        """Record a guarded probe, and play it again if the guard cuts it: more softly if to blame.

        Return the take, and the gain at which the probe was played in the end.
        """
        gain = 1.0
        for _ in range(QUIET_ATTEMPTS):
            trials = self._await_verdict()["trials"]
            take = self.take(seconds, Probe(gain * samples, first_node, guarded=True))
            guard = self._await_verdict()
            if guard["trials"] == trials:
                self.probe_gain *= gain
                return take, gain
            if guard["blamed"]:
                gain *= math.sqrt(QUIET_LEVEL * guard["off_level"] / guard["on_level"])
        raise RigError(
            "The room got louder each time that a quiet probe was played. Turn the amplifiers "
            "down or wait for other sounds to end, and start again."
        )

    def take(self, seconds: float, probe: Probe | None = None) -> Take:
        """Record for a time. With a probe, the take begins at its first sample."""
        samples = round(seconds * self.sample_rate)
        for _ in range(ATTEMPTS):
            with readings(self._supervisor, self._link) as following:
                before = self.latest
                if probe is not None:
                    self.say(m.Play, probe)
                signals = self._gather(following, samples, probe is not None)
            if signals is not None:
                return Take.of(signals, before, self.latest, self._link.layout.rows)
            self.say(m.Play, None)
        raise RigError(
            "This computer is too busy to read the signals in time. Close other programs."
        )

    def recall(self, seconds: float) -> Take:
        """Return the latest stretch without a gap, and wait for more if that is too short."""
        samples = round(seconds * self.sample_rate)
        with readings(self._supervisor, self._link) as following:
            kept = unbroken(self._link.recent)
            while sum(one.signals.shape[1] for one in kept) < samples:
                reading = next(following)
                self.check()
                if reading.clock >= kept[-1].clock + kept[-1].signals.shape[1]:
                    kept = unbroken([*kept, reading])
        signals = np.hstack([one.signals for one in kept])[:, -samples:]
        return Take.of(signals, kept[0], kept[-1], self._link.layout.rows)

    def _await_verdict(self) -> np.ndarray:
        """Wait until no trial is going on, and return the guard's record."""
        with readings(self._supervisor, self._link) as following:
            reading = self.latest
            while reading.engine["guard"]["phase"] == Phase.TRYING:
                reading = next(following)
                self.check()
        return reading.engine["guard"]

    def _gather(
        self, following: Iterator[Telemetry], samples: int, probed: bool
    ) -> np.ndarray | None:
        """Collect the signals from the readings. Return None if telemetry was lost meanwhile."""
        start, raw, count = None, [], 0
        for reading in following:
            self.check()
            if start is None and not probed:
                start = reading.clock
            elif start is None:
                began = reading.notices["clock"][reading.notices["kind"] == Notice.PROBE_STARTED]
                if not len(began):
                    continue
                start = int(began[-1])
            skip = start + count - reading.clock
            if skip < 0:
                return None
            raw.append(reading.signals[:, skip:])
            count += raw[-1].shape[1]
            low, high = self._span
            self._report(low + (high - low) * min(1, count / samples))
            if count >= samples:
                break
        return np.hstack(raw)[:, :samples]

    def _report(self, fraction: float | None) -> None:
        self.check()
        if self._progress:
            self._progress(self._stage, fraction)


def unbroken(recent: Sequence[Telemetry]) -> Sequence[Telemetry]:
    """Return the readings since telemetry was last lost."""
    return [one for one in recent if one.lost_samples == recent[-1].lost_samples]

"""A session's state, and the threads that change it.

One job runs at a time: the caller's, or a recovery that telemetry has set off.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ancrt.engine.codes import Command, Notice
from ancrt.engine.messages import Telemetry
from ancrt.errors import AncrtError, Cancelled, InputError, RigError
from ancrt.log import logger
from ancrt.rig import Rig
from ancrt.session.faults import FatalFault, Fault, FaultKind
from ancrt.session.job import Job
from ancrt.session.journal import Journal
from ancrt.session.link import Link, Progress
from ancrt.session.meters import Meters
from ancrt.session.pilot import Pilot
from ancrt.session.recovery import Recovery
from ancrt.session.status import State

TRIPS = (Notice.LOUDER, Notice.DEAD_ERROR, Notice.OVERFLOW)
RUNNING = (State.CONTROLLING, State.RECOVERING)


class Conductor:
    def __init__(self) -> None:
        self.state = State.CLOSED
        self.journal = Journal()
        self.link: Link | None = None
        self.pilot: Pilot | None = None
        self.recovery: Recovery | None = None
        self._jobs: list[Job] = []
        self._turn, self._lock = threading.Lock(), threading.RLock()
        self._supervisor: threading.Thread | None = None
        self._trip: tuple[int, int] | None = None
        self._dead_references: set[int] = set()

    def connected(self) -> Link:
        if self.link is None or self.state is State.CLOSED:
            raise InputError("The session is not open. Open it first.")
        if self.link.lost:
            raise RigError(Fault.of(FaultKind.DEVICE_LOST, 0).message)
        return self.link

    def open(self, rig: Rig, progress: Progress, accept: Callable[[Link], None]) -> None:
        self.close()
        link = self.link = Link(rig)
        try:
            link.open(progress)
            accept(link)
        except BaseException as error:
            closed = link.closed and not link.lost
            link.close()
            self.link = None
            if closed:
                raise Cancelled("The session was closed.") from error
            raise
        self.journal.meters = Meters(link.layout, link.stream.sample_rate)
        self.state = State.IDLE
        link.follow(self._on_reading, self._on_lost)
        logger().info("Opened %s", link.stream)

    def close(self) -> None:
        self.stop()
        if self.link:
            self.link.close()
        self.journal.end_recording()
        self.state = State.CLOSED

    def stop(self) -> None:
        with self._lock:
            for job in self._jobs:
                job.cancel()
            if self.link is None or self.link.closed or self.state is State.CLOSED:
                return
            self.link.send(Command.STOP)
            if self.state in RUNNING:
                self.journal.mark("stop", "Stopped")
            self.state, self._trip = State.IDLE, None

    @contextmanager
    def job(self, during: State, after: State, progress: Progress | None = None) -> Iterator[Job]:
        """Whatever ends it early silences the rig."""
        job = Job(self.connected(), progress)
        with self._lock:
            self._jobs.append(job)
        with self._turn:
            try:
                self.enter(job, during)
                yield job
                self.enter(job, after)
            except BaseException as error:
                self._abandon(job, error)
                raise
            finally:
                with self._lock:
                    self._jobs.remove(job)

    def enter(self, job: Job, state: State) -> None:
        with self._lock:
            job.check()
            if not job.link.closed:
                self.state = state

    def wait_for_supervisor(self) -> None:
        if self._supervisor:
            self._supervisor.join()

    def _abandon(self, job: Job, error: BaseException) -> None:
        with self._lock:
            if isinstance(error, FatalFault):
                for fault in error.faults:
                    self.journal.report(fault)
            elif isinstance(error, AncrtError) and not isinstance(error, Cancelled):
                logger().error("%s", error)
            if not job.link.closed and not job.cancelled:
                # Jobs that wait for their turn counted on this one's success.
                self.stop()
                self.state = State.FAULTED if isinstance(error, FatalFault) else State.IDLE

    def _on_lost(self) -> None:
        self.journal.report(Fault.of(FaultKind.DEVICE_LOST, self.journal.seconds))
        self.journal.end_recording()
        with self._lock:
            self.state = State.FAULTED

    def _on_reading(self, reading: Telemetry) -> None:
        meters, recovery = self.journal.meters, self.recovery
        assert meters
        meters.calibration = self.pilot.believed if self.pilot else None
        seconds = self.journal.feed(reading)
        if recovery and not self._trip:
            recovery.remember(reading.signals)
        for _, kind, node, *_ in reading.notices.tolist():
            if kind in TRIPS:
                self._trip = kind, node
            elif kind == Notice.STARTED:
                self._trip = None
        if self.state is not State.CONTROLLING or recovery is None:
            return
        if reading.engine["bypassed"] or reading.references["silent"].any():
            recovery.forget()
        if seconds:
            self._check_references(reading)
        collapsed = sum(map(recovery.has_collapsed, seconds))
        if (self._trip or collapsed) and not (self._supervisor and self._supervisor.is_alive()):
            self._supervisor = threading.Thread(
                target=self._supervise, args=(recovery,), daemon=True
            )
            self._supervisor.start()

    def _check_references(self, reading: Telemetry) -> None:
        dead = {j for j, power in enumerate(reading.references["fast_power"]) if power < 1e-18}
        for j in dead - self._dead_references:
            node = reading.nodes["reference"].tolist().index(j) + 1
            self.journal.report(Fault.of(FaultKind.DEAD_REFERENCE, self.journal.seconds, node))
        self._dead_references = dead

    def _supervise(self, recovery: Recovery) -> None:
        with self._lock:
            if self.state is not State.CONTROLLING or self.link is None:
                return
            # Registered now, so that a Stop from here on cannot be followed by a restart.
            job = Job(self.link)
            self._jobs.append(job)
        try:
            with self._turn:
                self._respond(job, recovery)
        except Exception as error:
            if not isinstance(error, AncrtError):
                logger().exception("Recovery failed")
            with suppress(AncrtError):
                job.check()
                unstable = FatalFault(Fault.of(FaultKind.UNSTABLE, self.journal.seconds))
                if not job.link.closed:
                    self._abandon(job, error if isinstance(error, FatalFault) else unstable)
        finally:
            with self._lock:
                self._jobs.remove(job)

    def _respond(self, job: Job, recovery: Recovery) -> None:
        time = self.journal.seconds
        found = None if self._trip else recovery.investigate(job, time)
        if not (self._trip or found):
            return
        self.enter(job, State.RECOVERING)
        job.silence()
        # A trip in the middle of the probe spoils it.
        found = None if self._trip else found
        cause, node = self._trip or (Notice.LOUDER, 0)
        if found is None and cause == Notice.LOUDER and recovery.is_false_alarm(time):
            recovery.resume(job)
        else:
            recovery.recover(job, time, cause, node, found)
        self.enter(job, State.CONTROLLING)
        self.journal.mark("start", "Control resumed")

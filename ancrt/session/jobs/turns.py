"""Taking turns: one job at a time works on the engine, the user's or the supervisor's own."""

import atexit
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ancrt.errors import AncrtError, Cancelled, InputError, RigError
from ancrt.rig.rig import Rig
from ancrt.session.faults import MESSAGES, FatalFault, Fault, FaultKind
from ancrt.session.jobs import start
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.recover import investigate, recover
from ancrt.session.meters.journal import Journal
from ancrt.session.remarks import Topic
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.link import Link, Progress
from ancrt.session.supervisor.loop import Supervisor
from ancrt.session.supervisor.phases import State

TURN_POLL_SECONDS = 0.05


class Jobs:
    def __init__(self, rig: Rig, journal: Journal) -> None:
        self.supervisor = Supervisor(rig, journal, self._launch)
        self.current: Job | None = None
        self._journal, self._turn = journal, threading.Lock()
        self._threads: list[threading.Thread] = []
        _ALL_JOBS.add(self)

    @property
    def link(self) -> Link:
        """The open stream, or an error that says why there is none."""
        link = self.supervisor.link
        if link is None or self.supervisor.now.state is State.CLOSED:
            raise InputError("The session is not open. Open it first.")
        if link.lost:
            raise RigError(MESSAGES[FaultKind.DEVICE_LOST])
        return link

    @contextmanager
    def job(
        self, state: State | None, progress: Progress | None = None, starts: bool = False
    ) -> Iterator[Job]:
        """Run a job on the caller's thread. Whatever ends it early silences the rig.

        With a `state`, control ends first, and the session is in that state meanwhile.
        """
        job = Job(self.supervisor, self.link, object(), progress)
        try:
            self.supervisor.ask(m.Enlist(job.ticket, state, starts))
            with self._turn_for(job):
                if state:
                    job.say(m.Begin, state, state is State.LISTENING)
                    job.silence()
                yield job
                job.say(m.Finish)
        except BaseException as error:
            if isinstance(error, AncrtError) and not isinstance(error, Cancelled | FatalFault):
                self._journal.log(str(error))
            with suppress(AncrtError):
                job.say(m.Fail, error.faults if isinstance(error, FatalFault) else ())
            raise

    def join(self) -> None:
        """Wait for the supervisor's own jobs."""
        for thread in list(self._threads):
            thread.join()

    def wind_up(self) -> None:
        """End the sound and every job, and wait until no thread computes any more."""
        self.supervisor.tell(m.Stop())
        self.supervisor.quit(waits=True)
        self.join()
        for catch_up in self.supervisor.in_step:
            catch_up()

    @contextmanager
    def _turn_for(self, job: Job) -> Iterator[None]:
        while not self._turn.acquire(timeout=TURN_POLL_SECONDS):
            job.check()
        try:
            self.current = job
            yield
        finally:
            self.current = None
            self._turn.release()

    def _launch(self, launch: m.Launch) -> None:
        assert self.supervisor.link
        job = Job(self.supervisor, self.supervisor.link, launch.ticket)
        thread = threading.Thread(target=self._work, args=(job, launch), daemon=True)
        thread.start()
        self._threads = [*(one for one in self._threads if one.is_alive()), thread]

    def _work(self, job: Job, launch: m.Launch) -> None:
        try:
            if isinstance(launch, m.Foresee):
                start.foresee(job)  # It only computes, so it needs no turn.
                job.say(m.Finish)
                return
            with self._turn_for(job):
                if isinstance(launch, m.Recover):
                    recover(job, launch.trip)
                else:
                    investigate(job)
                job.say(m.Finish)
        except Exception as error:
            if not isinstance(error, AncrtError):
                self._journal.log("A job of the supervisor failed", error)
            cause = str(error) if isinstance(error, AncrtError) else f"{error!r} (see the log)."
            # This is refused, and rightly so, if Stop or a lost device was what ended the job.
            with suppress(AncrtError):
                if job.now.run:  # Control is still on, and does not depend on this job.
                    job.say(m.Finish)
                    self._journal.note(Topic.NOT_CHECKED(cause))
                else:
                    job.say(m.Fail, (Fault.of(FaultKind.RECOVERY, job.now.seconds, None, cause),))


_ALL_JOBS = weakref.WeakSet[Jobs]()
if hasattr(os, "register_at_fork"):  # A fork has none of the threads that would be waited for.
    os.register_at_fork(after_in_child=_ALL_JOBS.clear)


@atexit.register
def _wind_up_all() -> None:
    """Python ends its other threads as it exits, and one in scipy's FFT would abort it."""
    for jobs in list(_ALL_JOBS):
        jobs.wind_up()

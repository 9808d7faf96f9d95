"""The one thread that owns a session's `Supervision`, and that talks to the engine.

It never waits for a disk, a compiler, a solver or a plot: it decides, and hands the rest on.
"""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import TypeVar

from ancrt.devices.backends.wakefulness import Wakefulness
from ancrt.errors import AncrtError, Cancelled
from ancrt.realtime.engine.messages import Telemetry
from ancrt.rig.rig import Rig
from ancrt.session.faults import Fault
from ancrt.session.inbox import Inbox
from ancrt.session.meters.journal import Journal
from ancrt.session.meters.levels import View
from ancrt.session.remarks import Remark
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.link import Link
from ancrt.session.supervisor.phases import RESTING, State
from ancrt.session.supervisor.rules import decide
from ancrt.session.supervisor.state import Supervision
from ancrt.session.supervisor.symptoms import Observation

POLL_SECONDS = 0.035
"""Two readings bring the trainer the 64 ms of sound that it needs for a solution."""
RESTING_POLL_SECONDS = 0.1
"""While the trainer rests, a reading for each slice of the meters is enough."""
Result = TypeVar("Result")
Task = Callable[[], object]
Listener = Callable[[Telemetry, Supervision], None]


class Supervisor:
    """Any thread but its own may call any method."""

    def __init__(self, rig: Rig, journal: Journal, launch: Callable[[m.Launch], None]) -> None:
        self.now = Supervision(rig)
        self.link: Link | None = None
        self.listeners: tuple[Listener, ...] = (self._feed_journal,)
        """They get every reading on the supervisor's thread, so they must return at once."""
        self.in_step: list[Task] = [journal.drain]
        """Off the clock, each of these waits for a listener to be done with a reading."""
        self.journal, self._launch = journal, launch
        journal.on_slice = lambda part: self.tell(m.Measured(part))
        self._inbox = Inbox[Task | None]()
        self._exchanging, self._wakefulness = False, Wakefulness()
        self._steps: list[Future[None]] = []
        self._thread = threading.Thread(target=self._run, name="ancrt supervisor", daemon=True)
        self._thread.start()

    def tell(self, message: m.Message) -> None:
        """Hand in a message, and do not wait for the decision."""
        self._inbox.put(partial(self._decide, message))

    def ask(self, message: m.Message) -> Supervision:
        """Hand in a message, and return what holds after it. A refusal is raised."""
        return self._perform(partial(self._decide, message))

    def attach(self, link: Link | None) -> None:
        """Supervise this stream from now on, or none."""

        def attach() -> None:
            self._decide(m.Opened(link.on_clock) if link and not link.closed else m.Closed())
            self.link, self._exchanging = link or self.link, False
            self._end_steps()

        self._perform(attach)

    def subscribe(self, listener: Listener, wanted: bool = True) -> None:
        def subscribe() -> None:
            others = tuple(one for one in self.listeners if one != listener)
            self.listeners = (*others, listener) if wanted else others

        self._perform(subscribe)

    def step(self) -> None:
        """Let a virtual rig that is off the clock advance by one reading."""
        done = Future[None]()
        self._inbox.put(lambda: self._steps.append(done))
        self._outcome(done)
        for catch_up in self.in_step:
            catch_up()
        self._perform(lambda: None)  # What the listeners have told is decided by now.

    def quit(self, waits: bool = False) -> None:
        """End the thread, and with it any stream that is still open."""
        self._inbox.put(None)
        if waits:
            self._thread.join()

    def _perform(self, task: Task) -> Supervision:
        outcome = Future[Supervision]()

        def perform() -> None:
            try:
                task()
                outcome.set_result(self.now)
            except Exception as error:
                outcome.set_exception(error)

        self._inbox.put(perform)
        return self._outcome(outcome)

    def _outcome(self, future: Future[Result]) -> Result:
        while not wait([future], POLL_SECONDS).done:
            if not (self._thread.is_alive() or future.done()):
                raise Cancelled("The session has ended.")
        return future.result()

    def _run(self) -> None:
        while True:
            try:
                task = self._inbox.get(timeout=self._seconds_to_sleep())
            except queue.Empty:
                task = self._keep_in_touch
            if task is None:
                self._wakefulness.hold(False)
                if self.link:
                    self.link.close()
                return
            try:
                task()
                self._keep_in_touch()
            except Exception as error:  # Sound must not go on with nobody watching it.
                self.journal.log("Supervision failed", error)
                self._lose()
            del task  # It may hold the session, which must be free to be collected.

    def _decide(self, message: m.Message) -> None:
        after, effects = decide(self.now, message)
        # Whoever sees the new state can already read why it has come about.
        for effect in effects:
            if isinstance(effect, Fault):
                self.journal.report(effect)
            elif isinstance(effect, Remark):
                self.journal.note(effect)
        if after.starts != self.now.starts:
            self.journal.begin_run()
        self.now = after
        self._wakefulness.hold(after.on_clock and after.state not in RESTING)
        for effect in effects:
            if isinstance(effect, m.Launch):
                self._launch(effect)

    @property
    def _poll_seconds(self) -> float:
        resting = self.now.trainer_rests and self.now.state is State.CONTROLLING
        return RESTING_POLL_SECONDS if resting else POLL_SECONDS

    def _seconds_to_sleep(self) -> float | None:
        """Return how long the stream can be left alone. Waking up costs more than a decision."""
        link = self.link
        if link is None or link.closed:
            return None
        if self._exchanging or not link.on_clock:
            return POLL_SECONDS
        return max(0.0, link.sent_at + self._poll_seconds - time.monotonic())

    def _keep_in_touch(self) -> None:
        """Exchange orders for a reading: at once if they are new, and regularly anyway."""
        link = self.link
        if link is None or link.closed:
            self._end_steps()
        elif link.has_stalled(self._exchanging):
            self._lose()
        elif not self._exchanging:
            news = link.sent_generation != self.now.generation
            due = news or time.monotonic() >= link.sent_at + self._poll_seconds
            if self._steps or (due and link.on_clock):
                self._exchanging = True
                link.exchange(self.now).add_done_callback(
                    lambda reply: self._inbox.put(partial(self._receive, link, reply))
                )

    def _receive(self, link: Link, reply: Future[Telemetry]) -> None:
        if link is not self.link or link.closed:
            return
        self._exchanging = False
        try:
            reading = reply.result()
        except AncrtError as error:
            self.journal.log(str(error))
            self._lose()
            return
        link.accept(reading)
        self._decide(m.Observed(Observation.of(reading)))
        for listener in self.listeners:
            try:
                listener(reading, self.now)
            except Exception as error:  # The rig is still supervised, so control goes on.
                self.journal.log("A listener to the readings failed", error)
        self._end_steps()

    def _feed_journal(self, reading: Telemetry, now: Supervision) -> None:
        collects = bool(now.run) and now.wants_trainer and now.state is State.CONTROLLING
        view = View(
            now.rig, now.calibration, now.deaf, collects, now.entry_names, now.trainer_rests
        )
        self.journal.feed(reading, view, now.state is State.CONTROLLING)

    def _end_steps(self) -> None:
        while self._steps:
            self._steps.pop().set_result(None)

    def _lose(self) -> None:
        if self.link and not self.link.closed:
            self.link.lost = True
            self._decide(m.Lost())
            self.link.abandon()
            self.journal.end_recording(wait=False)
        self._end_steps()

"""The trainer as a session sees it: blocks go in, and center points and notes come back."""

import threading
import time
from collections import deque
from typing import Protocol

import numpy as np

from ancrt.child_process import LOST, Child
from ancrt.session.remarks import Remark, Topic
from ancrt.session.trainer.worker import Batch, Reply, answer
from calibration.filters.problem import Problem
from calibration.trainer.block import Block

CORE_SHARE = 0.5
"""The most of one core that the trainer is given. Beyond that it solves less often."""
SLOW_SECONDS = 0.3
"""If solutions are further apart than this, the user is told that the rig is too large."""
BACKLOG_SECONDS = 4.0
"""At most this much sound waits for the trainer. Older samples are dropped."""
LATE_SECONDS, HUNG_SECONDS = 1.5, 5.0
"""A reply counts as late, or the process as hung, this long after several times its usual time."""
STARTING_SECONDS = 30.0
"""A new process may take this long to load its libraries, and again for its first solution."""
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 0.1, 30.0


class Listener(Protocol):
    """Gets the trainer's answers. Any thread may call these methods, and they must not block."""

    def hand_in(self, series: int, center: np.ndarray, aims: np.ndarray | None) -> None:
        """Take new center points, (K, J, taps), for the series that `restart` was given."""

    def doubt(self, series: int) -> None:
        """Learn that a loudspeaker does not seem to answer."""

    def rest(self, resting: bool) -> None:
        """Learn that nothing changes, so that samples are in no hurry, or that something does."""

    def note(self, remark: Remark, working: bool) -> None:
        """Take a remark for the user, and whether center points are to be expected."""


class FollowingTrainer:
    """Runs the trainer in a process of its own. Only `await_start` and `close` wait for it.

    Until `restart`, the process only gets ready. `in_step` is for a room that is off the clock:
    there is no process, and `feed` solves.
    """

    def __init__(self, listener: Listener, in_step: bool = False) -> None:
        self._listener, self._in_step = listener, in_step
        self._doubted: int | None = None
        self._center: np.ndarray | None = None
        self._series = self._failures = 0
        self._changed = threading.Condition()
        self._problem: Problem | None = None
        self._blocks: deque[Block] = deque()
        self._waiting_samples = self._wanted_samples = 0
        self._generation = 0
        """Counts the calls after which a reply that is on its way is no longer wanted."""
        self._afresh = self._held = self._closed = self._said_slow = self._resting = False
        self._trouble: Topic | None = None
        self._cpu_seconds, self._solutions = 0.0, 0
        self._late_at = self._hung_at = np.inf
        self._process: Child | None = None
        self._started = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="ancrt trainer", daemon=True)
        if in_step:
            self._started.set()
        else:
            self._thread.start()

    @property
    def pid(self) -> int | None:
        """The id of the trainer's process, while there is one."""
        process = self._process
        return process.pid if process else None

    def await_start(self, seconds: float) -> bool:
        """Wait this long at most for the first process to get ready, or to fail.

        Return whether it has. Either way, `feed` may be called.
        """
        return self._started.wait(seconds)

    def restart(self, problem: Problem, center: np.ndarray | None, series: int) -> None:
        """Forget the noise, end any hold, and go on with this rig from these center points."""
        if self._in_step:
            from calibration.trainer.trainer import Trainer

            self._trainer = Trainer(problem, center)
        with self._changed:
            self._problem, self._afresh, self._held, self._said_slow = problem, True, False, False
            self._center, self._series, self._failures = center, series, 0
            self._cpu_seconds, self._solutions = 0.0, 0
            self._drop_what_is_under_way()

    def hold(self, held: bool) -> None:
        """While it is held, the trainer learns nothing, and no center point comes."""
        with self._changed:
            if held and not self._held:
                self._drop_what_is_under_way()
            self._held = held

    def feed(self, block: Block) -> None:
        """Take the next samples. The arrays must not be changed afterwards."""
        if self._held or self._closed or self._problem is None:
            return
        if self._in_step:
            self._pass_on(answer(self._trainer, [block]))
            return
        with self._changed:
            self._blocks.append(block)
            self._waiting_samples += block.references.shape[1]
            most = BACKLOG_SECONDS * self._problem.sample_rate
            while self._waiting_samples > most + self._wanted_samples and len(self._blocks) > 1:
                self._waiting_samples -= self._blocks.popleft().references.shape[1]
            if self._waiting_samples >= self._wanted_samples:
                self._changed.notify()
            if time.monotonic() > self._hung_at and self._process:
                self._process.kill()
            elif time.monotonic() > self._late_at and self._trouble is None:
                self._report(Topic.TRAINER_LATE)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._drop_what_is_under_way()
            if self._process:
                self._process.kill()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(2.0)

    def _drop_what_is_under_way(self) -> None:
        self._blocks.clear()
        self._waiting_samples, self._wanted_samples = 0, 1
        self._generation += 1
        self._changed.notify()

    def _report(self, trouble: Topic | None) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._listener.note((trouble or Topic.TRAINER_BACK)(), working=trouble is None)

    def _rest(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._closed, seconds)

    def _serve(self) -> None:
        """Keep a process alive and at work, until `close`."""
        retry_seconds = FIRST_RETRY_SECONDS
        while not self._closed:
            began = time.monotonic()
            try:
                self._process = Child("ancrt.session.trainer.worker", low_priority=True)
                self._greet(self._process)
                while not self._closed:
                    self._exchange(self._process)
            except LOST:
                with self._changed:
                    self._afresh, self._late_at, self._hung_at = True, np.inf, np.inf
                    if not self._closed:
                        self._report(Topic.TRAINER_ENDED)
            finally:
                self._started.set()
                process, self._process = self._process, None
                if process:
                    process.close()
            lasted = time.monotonic() - began > LAST_RETRY_SECONDS
            retry_seconds = FIRST_RETRY_SECONDS if lasted else 2 * retry_seconds
            self._rest(min(retry_seconds, LAST_RETRY_SECONDS))

    def _greet(self, process: Child) -> None:
        with self._changed:
            if self._closed:
                return
            self._expect_answer(STARTING_SECONDS)
        process.receive()  # It greets once it has loaded its libraries.
        with self._changed:
            self._late_at = self._hung_at = np.inf
        self._started.set()

    def _expect_answer(self, usual_seconds: float) -> None:
        self._late_at = time.monotonic() + LATE_SECONDS + usual_seconds
        self._hung_at = time.monotonic() + HUNG_SECONDS + 4 * usual_seconds

    def _exchange(self, process: Child) -> None:
        """Send the samples for one solution, pass the reply on, and let the core rest."""
        with self._changed:
            self._changed.wait_for(
                lambda: self._closed or self._waiting_samples >= max(1, self._wanted_samples)
            )
            if self._closed:
                return
            request = Batch(
                self._problem if self._afresh else None,
                self._center if self._afresh else None,
                list(self._blocks),
            )
            self._blocks.clear()
            self._waiting_samples, self._afresh, generation = 0, False, self._generation
            began = time.monotonic()
            self._solutions = 0 if request.problem else self._solutions
            # Before the first solution, nobody knows what one takes on this rig.
            self._expect_answer(4 * self._cpu_seconds if self._solutions else STARTING_SECONDS)
        process.send(request)
        reply: Reply = process.receive()
        with self._changed:
            self._late_at = self._hung_at = np.inf
            if generation == self._generation:
                self._accept(reply)
        self._rest(began + self._cpu_seconds / CORE_SHARE - time.monotonic())

    def _accept(self, reply: Reply) -> None:
        self._wanted_samples = reply.wanted_samples
        if reply.cpu_seconds is None:
            self._pass_on(reply)
            return
        self._solutions += 1
        self._cpu_seconds += (reply.cpu_seconds - self._cpu_seconds) / min(self._solutions, 8)
        self._report(None)
        interval = self._cpu_seconds / CORE_SHARE
        if interval > SLOW_SECONDS and self._solutions >= 4 and not self._said_slow:
            self._said_slow = True
            self._listener.note(Topic.TRAINER_SLOW(interval), working=True)
        self._pass_on(reply)

    def _pass_on(self, reply: Reply) -> None:
        if reply.center is not None:
            self._center = reply.center  # A process that has to be started again goes on from here.
            self._listener.hand_in(self._series, reply.center, reply.aims)
        if reply.doubted is not None and reply.doubted != self._doubted:
            self._listener.doubt(self._series)
        if reply.failures and not self._failures:
            self._listener.note(Topic.TRAINER_FAILED(), working=True)
        if reply.resting != self._resting:
            self._listener.rest(reply.resting)
        self._doubted, self._failures, self._resting = reply.doubted, reply.failures, reply.resting

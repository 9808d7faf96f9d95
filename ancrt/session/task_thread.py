"""Work that must be done in order, and that its caller must not wait for."""

import queue
import threading
from collections.abc import Callable

from ancrt.log import logger
from ancrt.session.inbox import Inbox

IDLE_SECONDS = 2.0


class TaskThread:
    """A queue of tasks, with a thread for as long as there are any."""

    def __init__(self, name: str) -> None:
        self._name, self._tasks = name, Inbox[Callable[[], object]]()
        self._lock, self._working = threading.Lock(), False

    @property
    def backlog(self) -> int:
        return len(self._tasks)

    def submit(self, task: Callable[[], object]) -> None:
        self._tasks.put(task)
        with self._lock:
            if not self._working:
                self._working = True
                threading.Thread(target=self._work, name=self._name, daemon=True).start()

    def drain(self, timeout: float | None = None) -> None:
        """Wait for all that has been submitted so far."""
        if not self._working:  # Some versions of Python start no thread while they exit.
            return
        done = threading.Event()
        self.submit(done.set)
        done.wait(timeout)

    def _work(self) -> None:
        while True:
            try:
                self._tasks.get(timeout=IDLE_SECONDS)()
            except queue.Empty:
                with self._lock:
                    if not self._tasks:
                        self._working = False
                        return
            except Exception:  # Nobody else could report it, and later tasks still have to run.
                logger().exception("%s failed", self._name)

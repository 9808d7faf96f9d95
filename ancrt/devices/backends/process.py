"""The parent's end of the audio process. Pickle here only carries our own messages down a pipe."""

import itertools
import pickle
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from ancrt.child_process import LOST, Child
from ancrt.devices.backends.host import Call, Host
from ancrt.devices.backends.info import Device
from ancrt.errors import AncrtError, RigError

COMPILING_SECONDS = 600.0
DRIVER_SECONDS = 30.0
WAITING_STEP_SECONDS = 0.05

Result = TypeVar("Result")


class ProcessLost(RigError):
    """The audio process has died, or no longer answers."""


class AudioProcess:
    """A request is a function that takes the `Host` first, and that pickle can name.

    Threads of its own write and read the pipes, so a frozen child holds up no caller.
    """

    def __init__(self) -> None:
        self._process = Child("ancrt.devices.backends.host")
        self.pid = self._process.pid
        self._outbox = queue.SimpleQueue[bytes | None]()
        self._waiting: dict[int, Future[Any]] = {}
        self._numbers, self._ended = itertools.count(), False
        threading.Thread(target=self._write, name="ancrt requests", daemon=True).start()
        threading.Thread(target=self._read, name="ancrt replies", daemon=True).start()

    def submit(
        self, function: Callable[..., Result], *args: Any, urgent: bool = False
    ) -> Future[Result]:
        """Ask without waiting. What is `urgent` is quick, and does not queue behind a compiler."""
        number, reply = next(self._numbers), Future[Result]()
        self._waiting[number] = reply
        self._outbox.put(pickle.dumps(Call(number, function, args, urgent), -1))
        if self._ended:
            self._fail_all()
        return reply

    def call(
        self,
        function: Callable[..., Result],
        *args: Any,
        timeout: float = DRIVER_SECONDS,
        urgent: bool = False,
        check: Callable[[], None] = lambda: None,
    ) -> Result:
        """Ask, and wait for the result. `check` is called meanwhile, and may raise to give up."""
        reply = self.submit(function, *args, urgent=urgent)
        # Counted in steps, so that time for which this program itself was frozen does not count.
        for _ in range(round(timeout / WAITING_STEP_SECONDS)):
            if wait([reply], WAITING_STEP_SECONDS).done:
                return reply.result()
            check()
        self.kill()
        raise ProcessLost("The audio driver does not answer. Plug the device in again.")

    def close(self) -> None:
        """Fade out and end."""
        self._outbox.put(None)
        if not self._process.has_ended(2.5):
            self.kill()
            self._process.has_ended(1.0)

    def kill(self) -> None:
        """End it at once, without waiting."""
        self._process.kill()
        self._outbox.put(None)

    def _write(self) -> None:
        with suppress(OSError), self._process.requests as pipe:
            for message in iter(self._outbox.get, None):
                pipe.write(message)
                pipe.flush()
            # Closing is not enough, as a process that the user has forked may hold the pipe too.
            pipe.write(pickle.dumps(None))

    def _read(self) -> None:
        with self._process.replies, suppress(*LOST):
            while True:
                number, result = self._process.receive()
                reply = self._waiting.pop(number)
                if isinstance(result, AncrtError):
                    reply.set_exception(result)
                else:
                    reply.set_result(result)
        self._ended = True
        self._fail_all()

    def _fail_all(self) -> None:
        with suppress(KeyError):
            while True:
                self._waiting.popitem()[1].set_exception(
                    ProcessLost("The audio process has ended. Check the device and reconnect.")
                )


_started_early: list[AudioProcess] = []


def start_early() -> None:
    """Start the process of the next stream now, so that both processes import side by side."""
    _started_early.append(AudioProcess())
    _started_early[-1].submit(Host.import_engine)


def next_process() -> AudioProcess:
    return _started_early.pop() if _started_early else AudioProcess()


def list_devices() -> list[Device]:
    """List the sound devices there are now. A new process looks, as PortAudio scans only once."""
    process = AudioProcess()
    try:
        return process.call(Host.list_devices)
    finally:
        process.close()

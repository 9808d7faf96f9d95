"""The parent's end of the trainer's process. Pickle only carries our own messages down a pipe."""

import pickle
import subprocess
from contextlib import suppress

from ancrt.child_process import start_child
from ancrt.session.trainer.worker import Batch, Reply

LOST = (EOFError, OSError, ValueError, pickle.UnpicklingError)
"""What `TrainerProcess` raises if the process cannot start, has died, or has been killed."""


class TrainerProcess:
    def __init__(self) -> None:
        self._process = start_child("ancrt.session.trainer.worker", low_priority=True)
        self.pid = self._process.pid

    def await_greeting(self) -> None:
        """Wait until it has loaded its libraries. Another thread ends the wait by `kill`."""
        assert self._process.stdout
        pickle.load(self._process.stdout)

    def ask(self, request: Batch) -> Reply:
        """Wait for the reply, for as long as it takes. Another thread ends the wait by `kill`."""
        assert self._process.stdin and self._process.stdout
        pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def kill(self) -> None:
        """End the process at once, without waiting."""
        with suppress(OSError):
            self._process.kill()

    def close(self) -> None:
        """End the process and release its pipes. This is for the thread that asks."""
        self.kill()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1.0)

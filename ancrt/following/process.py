"""The parent's end of the trainer's process. Pickle only carries our own messages down a pipe."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ancrt.following.worker import Reply, Request
from ancrt.log import open_driver_log

ONE_THREAD = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
LOST = (EOFError, OSError, ValueError, pickle.UnpicklingError)
"""What `TrainerProcess` raises if the process cannot start, has died, or has been killed."""


class TrainerProcess:
    def __init__(self) -> None:
        root = str(Path(__file__).resolve().parents[2])
        search = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
        with open_driver_log() as log:
            # -P: a `calibration` folder where the user stands must not shadow ours.
            # Its own session: Ctrl-C goes to the parent alone.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "ancrt.following"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, "PYTHONPATH": search, **dict.fromkeys(ONE_THREAD, "1")},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0)
                | getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            )
        self.pid = self._process.pid

    def ask(self, request: Request) -> Reply:
        """Wait for the reply, for as long as it takes. Another thread ends the wait by `kill`."""
        assert self._process.stdin and self._process.stdout
        pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def kill(self) -> None:
        """It does not wait."""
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

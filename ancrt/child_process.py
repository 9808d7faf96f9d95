"""Starting a Python process of our own, which talks to its parent through two pipes."""

import ctypes
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, BinaryIO

from ancrt.log import open_driver_log

NICENESS = 5
LOST = (EOFError, OSError, ValueError, pickle.UnpicklingError)
"""What a pipe raises if the process at its other end has died, or has been killed."""
_THREAD_COUNTS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def start_child(module: str, low_priority: bool = False) -> "subprocess.Popen[bytes]":
    """Run the `main` of `module`, with one thread for numerics and its printing in the log."""
    root = str(Path(__file__).resolve().parents[1])
    search = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
    program, flags = f"from {module} import main; main()", 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW
    if low_priority:
        program = f"from {__name__} import lower_priority; lower_priority(); {program}"
    with open_driver_log() as log:
        # With -P, a `calibration` or `gui` folder where the user stands does not shadow ours.
        # With a session of its own, Ctrl-C goes to the parent alone, which then asks for a fade.
        return subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**os.environ, "PYTHONPATH": search, **dict.fromkeys(_THREAD_COUNTS, "1")},
            start_new_session=True,
            creationflags=flags,
        )


class Child:
    """The parent's end of such a process. Pickle only carries our own messages down its pipes.

    `send` and `receive` wait for as long as it takes. Another thread ends the wait by `kill`.
    """

    def __init__(self, module: str, low_priority: bool = False) -> None:
        self._process = start_child(module, low_priority)
        assert self._process.stdin and self._process.stdout
        self.pid, self.requests, self.replies = (
            self._process.pid,
            self._process.stdin,
            self._process.stdout,
        )

    def send(self, message: object) -> None:
        send(self.requests, message)

    def receive(self) -> Any:
        return pickle.load(self.replies)

    def has_ended(self, seconds: float) -> bool:
        """Wait at most this long for the process to end."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode is not None

    def kill(self) -> None:
        """End the process at once, without waiting."""
        with suppress(OSError):
            self._process.kill()

    def close(self) -> None:
        """End the process and release its pipes."""
        self.kill()
        for pipe in (self.requests, self.replies):
            with suppress(OSError):
                pipe.close()
        self.has_ended(1.0)


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def lower_priority() -> None:
    """Make the calling process give way to the audio process and the window."""
    if sys.platform == "win32":
        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(
            this_process, subprocess.BELOW_NORMAL_PRIORITY_CLASS
        )
    else:
        os.nice(NICENESS)


def open_parent_pipes() -> tuple[BinaryIO, BinaryIO]:
    """In the child, return the pipe that requests come from and the one that replies go to."""
    # Drivers and libraries print to standard output, so replies get a descriptor of their own.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, a library that looks at descriptor 0 as it loads waits behind whoever reads it.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return requests, replies

"""Starting a Python process of our own, which talks to its parent through two pipes."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path
from typing import BinaryIO

from ancrt.log import open_driver_log

NICENESS = 5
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

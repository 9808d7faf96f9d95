"""Asking the system to put the audio thread first."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

FIFO_PRIORITY = 70
HIGH_PRIORITY_CLASS = 0x80


def threads() -> set[int]:
    """This process's threads, where the system lists them."""
    with suppress(OSError):
        return {int(task.name) for task in Path("/proc/self/task").iterdir()}
    return set()


def raise_priority(audio_threads: set[int]) -> str | None:
    """A warning if that was refused. Core Audio's threads are real-time already."""
    if sys.platform == "win32":
        kernel = ctypes.windll.kernel32
        if not kernel.SetPriorityClass(ctypes.c_void_p(-1), HIGH_PRIORITY_CLASS):
            return "High priority was refused, so dropouts are more likely. Close other programs."
    elif sys.platform == "linux":
        try:
            for thread in audio_threads:
                with suppress(ProcessLookupError):
                    if os.sched_getscheduler(thread) == os.SCHED_OTHER:
                        os.sched_setscheduler(thread, os.SCHED_FIFO, os.sched_param(FIFO_PRIORITY))
        except OSError:
            return (
                "Real-time priority was refused, so dropouts are more likely. Join the audio "
                "group, give it `rtprio 95` in /etc/security/limits.d, and log in again."
            )
    return None

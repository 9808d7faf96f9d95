"""Asking the system to put the audio thread first."""

import ctypes
import os
import sys

FIFO_PRIORITY = 70
HIGH_PRIORITY_CLASS = 0x80


def raise_priority(thread: int) -> str | None:
    """A warning if that was refused. `thread` is the callback's `pthread_self`, where there is one.

    Core Audio's threads are real-time already, and so are JACK's if its server is.
    """
    if sys.platform == "win32":
        if not ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), HIGH_PRIORITY_CLASS):
            return "High priority was refused, so dropouts are more likely. Close other programs."
    elif sys.platform == "linux":
        libc, handle = ctypes.CDLL(None), ctypes.c_void_p(thread)
        policy, priority = ctypes.c_int(), ctypes.c_int()
        libc.pthread_getschedparam(handle, ctypes.byref(policy), ctypes.byref(priority))
        wanted = ctypes.byref(ctypes.c_int(FIFO_PRIORITY))
        if not priority.value and libc.pthread_setschedparam(handle, os.SCHED_FIFO, wanted):
            return (
                "Real-time priority was refused, so dropouts are more likely. Join the audio "
                "group, give it `rtprio 95` in /etc/security/limits.d, and log in again."
            )
    return None

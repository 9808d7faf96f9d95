"""Asking the system to put the audio thread first, and to keep its memory at hand."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

if sys.platform == "linux":
    import resource

FIFO_PRIORITY = 70
REFUSED_ON_LINUX = (
    "Real-time priority was refused, so dropouts are more likely. Install rtkit; or join the "
    "audio group, give it `rtprio 95` in /etc/security/limits.d, and log in again."
)
REFUSED_ON_WINDOWS = "High priority was refused, so dropouts are more likely. Close other programs."

RTKIT = "org.freedesktop.RealtimeKit1"
RTKIT_SERVICE = Path(f"/usr/share/dbus-1/system-services/{RTKIT}.service")
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
_HIGH_PRIORITY_CLASS, _POWER_THROTTLING = 0x80, 4
_THROTTLED_SPEED, _COARSE_TIMERS = 0b001, 0b100


def raise_priority(thread: int) -> str | None:
    """Raise a thread's priority, and return a warning if that was refused.

    `thread` is its `pthread_self`, where there is one. Core Audio's threads are real-time
    already, and so are JACK's if its server is. On Linux it asks for `FIFO_PRIORITY`, then for as
    much as the user's `rtprio` limit allows, and then asks rtkit. On Windows the whole process
    gets the high priority class.
    """
    if sys.platform == "win32":
        kernel, process = ctypes.windll.kernel32, ctypes.c_void_p(-1)
        _refuse_throttling(kernel, process)
        if not kernel.SetPriorityClass(process, _HIGH_PRIORITY_CLASS):
            return REFUSED_ON_WINDOWS
    elif sys.platform == "linux":
        # Linux makes the number of a thread's clock from its thread ID in this way.
        thread_id = ~(time.pthread_getcpuclockid(thread) >> 3)
        already = os.sched_getparam(thread_id).sched_priority > 0
        if not (already or _ask_kernel(thread_id) or _ask_rtkit(thread_id)):
            return REFUSED_ON_LINUX
    return None


def lock_memory() -> bool:
    """Keep the pages in use from being swapped out. Return whether Linux allowed that."""
    if sys.platform != "linux":
        return False
    # Under a limit, locking future pages too would make a later allocation fail.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    return not ctypes.CDLL(None).mlockall(_MCL_CURRENT | _MCL_ONFAULT | _MCL_FUTURE * unlimited)


def _refuse_throttling(kernel: Any, process: ctypes.c_void_p) -> None:
    """Opt out of the slow cores and coarse timers that Windows gives a process without a window.

    Windows 10 does not know the flag for the timers, and then refuses the whole request. A Windows
    that refuses the other flag too, or that lacks the call, throttles nothing.
    """
    if opt_out := getattr(kernel, "SetProcessInformation", None):
        for flags in (_THROTTLED_SPEED | _COARSE_TIMERS, _THROTTLED_SPEED):
            # The three fields are a version, what to decide, and what to switch on.
            state = (ctypes.c_uint32 * 3)(1, flags, 0)
            if opt_out(process, _POWER_THROTTLING, state, ctypes.sizeof(state)):
                return


if sys.platform == "linux":

    def _ask_kernel(thread_id: int) -> bool:
        """Ask for the usual priority, and then for the highest that this user's limit allows."""
        hard_limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[1]
        resource.setrlimit(resource.RLIMIT_RTPRIO, (hard_limit, hard_limit))
        for level in (FIFO_PRIORITY, hard_limit):
            try:
                os.sched_setscheduler(thread_id, os.SCHED_FIFO, os.sched_param(level))
            except OSError:
                continue
            return True
        return False

    def _ask_rtkit(thread_id: int) -> bool:
        """Ask the service through which desktops grant real-time priority to any user."""
        if not RTKIT_SERVICE.exists():
            return False
        try:
            limits = _call_rtkit("get-property", "MaxRealtimePriority", "RTTimeUSecMax")
            level, longest_us = map(int, limits.split()[1::2])
            # rtkit serves only a process that agrees to be ended if the thread never pauses.
            resource.setrlimit(resource.RLIMIT_RTTIME, (longest_us, longest_us))
            arguments = os.getpid(), thread_id, min(level, FIFO_PRIORITY)
            _call_rtkit("call", "MakeThreadRealtimeWithPID", "ttu", *map(str, arguments))
        except (OSError, ValueError, subprocess.SubprocessError):
            return False
        return True

    def _call_rtkit(verb: str, *arguments: str) -> str:
        address = RTKIT, "/" + RTKIT.replace(".", "/"), RTKIT
        command = ["busctl", "--system", verb, *address, *arguments]
        return subprocess.check_output(command, stdin=subprocess.DEVNULL, text=True, timeout=3)

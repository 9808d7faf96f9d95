"""Keeping the computer from sleeping, and macOS from slowing a process that nobody looks at.

Every system drops these requests by itself when the process that made them dies.
"""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ancrt.log import logger

REASON = "Noise control is running"
_LOGIND_INHIBITOR = ("systemd-inhibit", "--what=sleep", "--who=ancrt", f"--why={REASON}", "cat")
"""`cat` waits for the end of its input, which comes when we close the pipe, or when we die."""
_INHIBITOR_EXIT_SECONDS = 2.0


class Wakefulness:
    """While it is held, the computer does not sleep by itself, and App Nap spares this process.

    The screen may still go dark and lock. A system that refuses is noted in the log.
    """

    def __init__(self) -> None:
        self._release: threading.Event | None = None

    def hold(self, wanted: bool) -> None:
        """Take or give up the hold. It never waits or raises, and a repeated call does nothing.

        Call it from one thread at a time.
        """
        if wanted and self._release is None:
            release = threading.Event()
            # The systems' services can be slow, and a request has to end on its own thread.
            holder = threading.Thread(
                target=_stay_awake_until, args=(release,), name="ancrt wakefulness", daemon=True
            )
            with _logging_failure("start the thread that keeps the computer awake"):
                holder.start()
                self._release = release
        elif not wanted and self._release:
            self._release.set()
            self._release = None


@contextmanager
def without_app_nap() -> Iterator[None]:
    """Keep this process's timers exact and its priority up on macOS. Elsewhere, do nothing.

    App Nap slows a program whose windows are covered, unless it plays sound itself. Ours is played
    by the audio process, so the window's process could be too late to renew the lease.
    """
    with ExitStack() as activity:
        if sys.platform == "darwin":
            with _logging_failure("switch App Nap off"):
                import appnope

                options = (
                    appnope.NSActivityUserInitiatedAllowingIdleSystemSleep
                    | appnope.NSActivityLatencyCritical
                )
                activity.enter_context(appnope.nope_scope(options, REASON))
        yield


def _stay_awake_until(release: threading.Event) -> None:
    with _logging_failure("let the computer sleep again"), ExitStack() as requests:
        requests.enter_context(without_app_nap())
        with _logging_failure("keep the computer awake"):
            requests.enter_context(_without_sleep())
        release.wait()


@contextmanager
def _without_sleep() -> Iterator[None]:
    """wakepy knows Windows, macOS, GNOME and KDE. On other Linux desktops, logind is asked."""
    from wakepy import keep

    on_linux = sys.platform == "linux"
    with keep.running(on_fail="pass" if on_linux else "error") as mode, ExitStack() as fallback:
        if on_linux and not mode.active:
            fallback.enter_context(_inhibiting_logind())
        yield


@contextmanager
def _inhibiting_logind() -> Iterator[None]:
    inhibitor = subprocess.Popen(
        _LOGIND_INHIBITOR,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    try:
        yield
    finally:
        try:
            _, complaint = inhibitor.communicate(timeout=_INHIBITOR_EXIT_SECONDS)
        except subprocess.TimeoutExpired:  # A process that was forked meanwhile has the pipe too.
            inhibitor.terminate()
            inhibitor.wait()
        else:
            if inhibitor.returncode:
                reason = complaint.decode(errors="replace").strip()
                logger().warning("Could not keep the computer awake: %s", reason)


@contextmanager
def _logging_failure(task: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logger().warning("Could not %s: %r", task, error)

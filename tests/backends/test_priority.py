import ctypes
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from ancrt.devices.backends import priority

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these are Linux's ways")


@pytest.fixture
def desktop(monkeypatch, tmp_path):
    """A user whose limit is `desktop["limit"]`. What is granted or asked of rtkit is noted."""
    state = {"limit": 0, "limits": {}}

    def schedule(thread_id, policy, parameters):
        if not 0 < parameters.sched_priority <= state["limit"]:
            raise PermissionError
        state["granted"] = thread_id, parameters.sched_priority

    def busctl(command, **_):
        state["rtkit"] = command[-5:]
        return "i 20\nx 200000\n"

    monkeypatch.setattr(os, "sched_setscheduler", schedule)
    monkeypatch.setattr(subprocess, "check_output", busctl)
    monkeypatch.setattr(priority.resource, "getrlimit", lambda _: (0, state["limit"]))
    monkeypatch.setattr(priority.resource, "setrlimit", state["limits"].__setitem__)
    monkeypatch.setattr(priority, "RTKIT_SERVICE", tmp_path / "rtkit.service")
    return state


@pytest.mark.parametrize(("limit", "level"), [(95, 70), (20, 20)])
def test_priority_is_raised_as_far_as_the_users_limit(desktop, limit, level):
    desktop["limit"] = limit
    assert priority.raise_priority(threading.get_ident()) is None
    assert desktop["granted"] == (threading.get_native_id(), level)


def test_without_a_limit_rtkit_is_asked_on_its_terms(desktop):
    priority.RTKIT_SERVICE.touch()
    assert priority.raise_priority(threading.get_ident()) is None
    ids = str(os.getpid()), str(threading.get_native_id())
    assert desktop["rtkit"] == ["MakeThreadRealtimeWithPID", "ttu", *ids, "20"]
    assert desktop["limits"][priority.resource.RLIMIT_RTTIME] == (200000, 200000)


def test_a_refusal_is_only_a_warning(desktop):
    assert "rtprio" in priority.raise_priority(threading.get_ident())
    assert "rtkit" not in desktop


@pytest.mark.parametrize(("known", "refused"), [(0b101, 0b101), (0b001, 0b001), (0, None)])
def test_windows_is_told_not_to_throttle_in_each_way_that_it_knows(monkeypatch, known, refused):
    granted = [None]

    def set_information(_process, _kind, state, _size):
        _version, decided, switched_on = state
        if decided & ~known:
            return 0
        granted.append(decided & ~switched_on)
        return 1

    kernel = SimpleNamespace(SetProcessInformation=set_information, SetPriorityClass=lambda *_: 1)
    monkeypatch.setattr(priority, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    assert priority.raise_priority(0) is None
    assert granted[-1] == refused

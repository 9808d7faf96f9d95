"""Staying awake, with stand-ins for wakepy, appnope and systemd-inhibit."""

import os
import sys
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from ancrt.devices.backends import host, wakefulness
from ancrt.devices.backends.wakefulness import Wakefulness

USER_INITIATED, LATENCY_CRITICAL = 0xEFFFFF, 0xFF00000000
AWAKE, NO_NAP = "awake", USER_INITIATED | LATENCY_CRITICAL


def until(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def system(monkeypatch):
    """A Mac, whose `requests` are those in force. It answers once `ready` is set."""
    state = SimpleNamespace(
        platform="darwin", requests=[], ready=threading.Event(), grants=True, log=Mock()
    )

    @contextmanager
    def request(what):
        assert state.ready.wait(10)
        state.requests.append(what)
        yield SimpleNamespace(active=state.grants)
        state.requests.remove(what)

    appnope = SimpleNamespace(
        NSActivityUserInitiatedAllowingIdleSystemSleep=USER_INITIATED,
        NSActivityLatencyCritical=LATENCY_CRITICAL,
        nope_scope=lambda options, _reason: request(options),
    )
    keep = SimpleNamespace(running=lambda on_fail: request(AWAKE))
    monkeypatch.setitem(sys.modules, "appnope", appnope)
    monkeypatch.setitem(sys.modules, "wakepy", SimpleNamespace(keep=keep))
    monkeypatch.setattr(wakefulness, "sys", state)
    monkeypatch.setattr(wakefulness, "logger", lambda: state.log)
    state.ready.set()
    yield state
    until(lambda: all(one.name != "ancrt wakefulness" for one in threading.enumerate()))


@pytest.mark.parametrize(
    ("platform", "requests"), [("darwin", [NO_NAP, AWAKE]), ("win32", [AWAKE]), ("linux", [AWAKE])]
)
def test_the_requests_are_made_once_and_last_as_long_as_the_hold(
    system, monkeypatch, platform, requests
):
    system.platform, awake = platform, Wakefulness()
    monkeypatch.setattr(wakefulness, "subprocess", None)  # wakepy is enough here.
    for wanted in (False, True, True, False, True, False):
        awake.hold(wanted)
        expected = requests if wanted else []
        until(lambda expected=expected: system.requests == expected)
    system.log.warning.assert_not_called()


def test_a_slow_system_does_not_hold_up_the_caller(system):
    system.ready.clear()
    awake = Wakefulness()
    awake.hold(True)
    awake.hold(False)
    assert not system.log.warning.called and system.requests == []
    system.ready.set()


@pytest.mark.parametrize(("broken", "left"), [("wakepy", NO_NAP), ("appnope", AWAKE)])
def test_a_failure_is_logged_and_leaves_the_other_request(system, monkeypatch, broken, left):
    monkeypatch.setitem(sys.modules, broken, None)
    awake = Wakefulness()
    awake.hold(True)
    until(lambda: system.log.warning.called and system.requests == [left])
    awake.hold(False)


@pytest.fixture
def inhibitor(system, monkeypatch, tmp_path):
    """A Linux desktop that wakepy does not know. `inhibitor(script)` is its systemd-inhibit."""
    if os.name == "nt":
        pytest.skip("the stand-in is a shell script")
    system.platform, system.grants = "linux", False
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(script):
        (tmp_path / "systemd-inhibit").write_text(f"#!/bin/sh\ncd '{tmp_path}'\n{script}\n")
        (tmp_path / "systemd-inhibit").chmod(0o755)

    return install


def test_on_other_desktops_logind_is_inhibited_until_our_pipe_closes(inhibitor, tmp_path):
    inhibitor('echo "$1" > asked; mv asked held; shift 3; "$@"; rm held')
    awake, held = Wakefulness(), tmp_path / "held"
    awake.hold(True)
    until(held.exists)
    time.sleep(0.05)
    assert held.read_text() == "--what=sleep\n"
    awake.hold(False)
    until(lambda: not held.exists())


def test_loginds_refusal_is_logged(inhibitor, system):
    inhibitor("echo Access denied >&2; exit 1")
    awake = Wakefulness()
    awake.hold(True)
    awake.hold(False)
    until(lambda: system.log.warning.called)
    assert "Access denied" in system.log.warning.call_args.args


def test_the_audio_process_serves_without_app_nap(system, monkeypatch):
    during = []
    server = SimpleNamespace(serve=lambda: during.extend(system.requests))
    monkeypatch.setattr(host, "open_parent_pipes", tuple)
    monkeypatch.setattr(host, "_Server", lambda: server)
    host.main()
    assert during == [NO_NAP]

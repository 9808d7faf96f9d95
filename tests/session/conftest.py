from contextlib import ExitStack
from functools import cache

import pytest

import ancrt
from ancrt.rig.files.rig_file import revise
from ancrt.session.internal import InternalSession


def virtual_rig(nodes=6, audio=None, control=None, **virtual):
    """Off the clock: time passes only while the test waits, and as fast as it can."""
    rig = ancrt.Rig.default(nodes=nodes)
    return revise(rig, audio=audio, control=control, virtual={"realtime": False, **virtual})


@pytest.fixture(scope="session")
def calibration():
    with InternalSession(virtual_rig(noise="off")) as session:
        return session.calibrate()


@pytest.fixture
def opened():
    with ExitStack() as stack:
        yield lambda calibration=None, **rig: stack.enter_context(
            InternalSession(virtual_rig(**rig), calibration)
        )


@pytest.fixture
def running(opened, calibration):
    def start(**rig):
        session = opened(calibration, **rig)
        session.start()
        session.wait(3)
        return session

    return start


SMALL = {"sample_rate": 4000, "taps": 128}


@pytest.fixture(scope="session")
def small_calibrations():
    @cache
    def calibrate(nodes, feedback):
        rig = virtual_rig(nodes, control=SMALL, noise="off", latency=8, feedback=feedback)
        with InternalSession(rig) as session:
            return session.calibrate()

    return calibrate


@pytest.fixture
def small(opened, small_calibrations):
    """Start a rig that is quick to run: two nodes, at 4 kHz."""

    def start(nodes=2, control=None, seconds=3, feedback=0.0, before_start=None, **virtual):
        virtual = {"noise": "tones", "latency": 8, "feedback": feedback, **virtual}
        calibration = small_calibrations(nodes, feedback)
        session = opened(calibration, nodes=nodes, control=SMALL | (control or {}), **virtual)
        if before_start:
            session.change_virtual_rig(**before_start)
        session.start()
        session.wait(seconds)
        return session

    return start

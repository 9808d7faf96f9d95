from contextlib import ExitStack

import pytest

import ancrt
from ancrt.files.rig_file import revise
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

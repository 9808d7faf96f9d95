import gc
import os
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from scipy import io

from ancrt.realtime.compiled.jit import cache_folder

# Logs and settings stay out of the user's folders. Compiled kernels are shared, to save time.
_home = tempfile.TemporaryDirectory(prefix="ancrt-tests-", ignore_cleanup_errors=True)
os.environ["NUMBA_CACHE_DIR"] = str(cache_folder().parents[1])
os.environ["XDG_STATE_HOME"] = os.environ["XDG_CONFIG_HOME"] = _home.name
os.environ["WIN_PD_OVERRIDE_LOCAL_APPDATA"] = _home.name
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # No test asks this computer to stay awake.
if sys.platform == "linux":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("ancrt", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("ancrt")

DATA = Path(os.environ.get("ANCRT_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_collection_modifyitems(items):
    """The JACK tests take two minutes by the clock, on one worker, so they start first."""
    items.sort(key=lambda item: item.path.parent.name != "jack")


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not go through it again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _rigs_off_the_clock_need_no_process():
    from ancrt.session.supervisor.link import Link
    from tests.in_process import InProcess

    start_process = Link.start_process
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Link,
            "start_process",
            lambda link: start_process(link) if link.on_clock else InProcess(),
        )
        yield start_process


@pytest.fixture
def real_process(_rigs_off_the_clock_need_no_process, monkeypatch):
    """Give even a rig that is off the clock its own audio process, as it has outside the tests."""
    from ancrt.session.supervisor.link import Link

    monkeypatch.setattr(Link, "start_process", _rigs_off_the_clock_need_no_process)


@pytest.fixture
def brief_listening(monkeypatch):
    """Let a session listen for two seconds, which is enough for a steady noise."""
    from ancrt.session.jobs import start

    hear = start.hear
    monkeypatch.setattr(start, "hear", lambda job, *_: hear(job, 2.0))
    monkeypatch.setattr(start, "LISTENING_SECONDS", 2.0)


@pytest.fixture(scope="session")
def data_folder():
    if not (DATA / "ntu-window").is_dir():
        pytest.skip("the measured paths are absent; docs/paper.md says where to get them")
    return DATA


@pytest.fixture(scope="session")
def measured_room(data_folder):
    from ancrt.devices.virtual.room import Room

    primary = io.loadmat(data_folder / "ntu-window/PrimaryPath_1x6.mat")["Primary_path"]
    secondary = io.loadmat(data_folder / "ntu-window/SecondaryPath_6x6.mat")["Secondary_path"]
    return Room(primary[:, None], secondary)


@pytest.fixture(scope="session")
def compressor(data_folder):
    return io.loadmat(data_folder / "noise/compressor_16kHz.mat")["yr"].T.astype("float32")

import json

import numpy as np

from benchmarks.peers import calibrated_rigs, started
from tests.jack.conftest import CONTROL, ROOM


def test_two_processes_that_share_only_sound_quiet_the_room(serve, tmp_path):
    loop = serve("off", **ROOM)
    rigs = calibrated_rigs(loop, tmp_path, ROOM["nodes"], 2, CONTROL)
    loop.change(noise="tones")
    runs = [started(loop, rig, 10) for rig in rigs]
    reports = [json.loads(run.communicate(timeout=240)[0]) for run in runs]
    levels = loop.change()["seconds_db"]
    assert [report["faults"] for report in reports] == [[], []]
    assert np.sort(levels)[:3].max() < -12 and np.count_nonzero(levels > 3) <= 2

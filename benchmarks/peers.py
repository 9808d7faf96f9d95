"""Six processes of one node each, in JACK's room: their level, and what each costs the computer.

python -m benchmarks.peers [--minutes 30] [--noise tones]

They start together. One is killed after a third of the time, and started again half a minute later.
The levels are the room's own. It needs Linux, the `test` extra and jackd.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ancrt
from tests.jack_loop import DEVICE, JackLoop

ANCRT = [sys.executable, "-c", "from ancrt.cli.main import main; main()"]
NODES, AWAY_SECONDS = 6, 30


def calibrated_rigs(loop, folder, nodes, size=1, control=None):
    """Write a rig for each group of the room's nodes, and calibrate them in turn."""
    whole, rigs = ancrt.Rig.default(DEVICE, nodes), []
    control = {"peers": nodes - size, "center": "zero"} | (control or {})
    for first in range(0, nodes, size):
        rigs.append(folder / f"from{first + 1}.toml")
        rig = ancrt.revise(whole, nodes=whole.nodes[first : first + size], control=control)
        ancrt.save_rig(rig, rigs[-1])
        command = [*ANCRT, "calibrate", rigs[-1], "-o", rigs[-1].with_suffix(".npz")]
        subprocess.run(command, env=os.environ | loop.environment, check=True, capture_output=True)
    return rigs


def started(loop, rig, seconds):
    options = ["--calibration", rig.with_suffix(".npz"), "--seconds", str(seconds), "--json"]
    return subprocess.Popen(
        [*ANCRT, "run", rig, *options],
        env=os.environ | loop.environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def usage(pid):
    """Return the CPU seconds and the resident megabytes of a process with its children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    own = np.array([seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20])
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return own + sum(usage(child) for task in tasks for child in task.read_text().split())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--noise", default="tones")
    arguments = parser.parse_args()
    seconds = 60 * arguments.minutes
    with (
        tempfile.TemporaryDirectory() as folder,
        JackLoop("ancrt_peers", period=128, lead=128, noise="off") as loop,
    ):
        rigs = calibrated_rigs(loop, Path(folder), NODES)
        loop.change(noise=arguments.noise)
        runs = [started(loop, rig, seconds) for rig in rigs]
        time.sleep(seconds / 3)
        runs[1].kill()
        runs[1].communicate()
        before = usage(runs[0].pid)
        time.sleep(AWAY_SECONDS)
        core, megabytes = (usage(runs[0].pid) - before)[0] / AWAY_SECONDS, before[1]
        runs[1] = started(loop, rigs[1], 2 * seconds / 3 - AWAY_SECONDS)
        time.sleep(2 * seconds / 3 - AWAY_SECONDS)
        levels, last_megabytes = loop.change()["seconds_db"], usage(runs[0].pid)[1]
        reports = [json.loads(run.communicate()[0]) for run in runs]
    third = int(seconds / 3)
    print(f"ANSE before the kill: {levels[third - 10 : third].mean():.1f} dB")
    print(f"ANSE at the end: {levels[-10:].mean():.1f} dB")
    print(f"Seconds over +3 dB: {np.count_nonzero(levels > 3)} of {len(levels)}")
    print("Cuts:", sum(report["guard_cuts"] for report in reports))
    print("Faults:", [fault["kind"] for report in reports for fault in report["faults"]])
    print(f"One node: {core:.3f} of a core; {megabytes:.0f} MB, at last {last_megabytes:.0f} MB")


if __name__ == "__main__":
    main()

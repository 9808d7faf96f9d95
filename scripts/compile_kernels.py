"""Fill the cache of kernels, so that the tests' workers do not each compile them.

Run it with the Python of .venv. The work is in two halves, `first` and `second`, which can run
side by side.
"""

import sys

import numpy as np

import ancrt
from ancrt.devices.virtual.air import Air
from ancrt.realtime.compiled.jit import entry_point
from ancrt.realtime.engine import block, callback
from ancrt.realtime.engine.loading import compile_law
from ancrt.realtime.laws.registry import ALGORITHMS


def main(part: str) -> None:
    if part == "first":
        entry_point(block.end_tick, "void(int64)")
        ancrt.simulate(nodes=1, seconds=1, center="zero")
        with ancrt.Session(ancrt.Rig.default(nodes=1)):
            return
    entry_point(callback.callback, callback.SIGNATURE)
    for algorithm in ALGORITHMS:
        compile_law(algorithm)
    Air(np.ones((1, 1, 1))).carry(np.ones((1, 1)))


if __name__ == "__main__":
    main(sys.argv[1])

"""The callback and the simulator against their yardsticks, interleaved in one run.

Needs gcc, and the `benchmark` extra for adafilt.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from ancrt.devices.virtual.room import window_room
from ancrt.simulation.scenario import Scenario
from ancrt.simulation.signals import listen
from benchmarks import contenders as c
from calibration.filters.wiener import train

MULTIPLY_ADDS = 3 * c.TAPS + c.MODEL_TAPS
"""For a node and a sample: the output, the gradient, the penalty and the filtered reference."""
DIRECT = 7 * 2048 + 9 * c.TAPS
"""The same in a following room: a path and six leaks, six center filters, and the deviation."""

ROOM = {"references": 6, "model_taps": 2048, "leakage": True, "low_hz": 20.0}
FOLLOWING = ROOM | {"following": True}
WINDOW = FOLLOWING | {"nodes": 24, "references": 4, "ratio": 3}
HUM_HZ = (50.0, 100.0, 150.0, 250.0)
READY = """
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Layout
Engine(Layout((0,), (1,), (0,), (0,)), 16000).compile("sb-wcfxlms")
"""


def interleave(contenders, rounds):
    """Each contender's block times, (rounds, blocks), after a turn to warm up."""
    turns = [[turn() for turn in contenders.values()] for _ in range(rounds + 1)][1:]
    return {name: np.array([one[i] for one in turns]) for i, name in enumerate(contenders)}


def cost():
    """Every rig at 16 kHz, in blocks of 32 samples."""
    times = interleave(
        {
            "six nodes": c.callback(),
            "the bare equations in C": c.bare_c(),
            "adafilt, leaky block FxLMS": c.adafilt_leaky(),
            "silent reference": c.callback(level=0.0),
            "denormal reference": c.callback(level=1e-38),
            "48 kHz card": c.callback(ratio=3),
            "64 nodes": c.callback(64),
            "64 nodes, 64 references": c.callback(64, 64),
            "room, 256 model taps": c.callback(**ROOM | {"model_taps": 256}),
            "room": c.callback(**ROOM),
            "room, 16384 model taps": c.callback(**ROOM | {"model_taps": 16384}),
            "room, picking from 16 entries": c.callback(**ROOM, picking=True),
            "following room": c.callback(**FOLLOWING),
            "following room, no references": c.callback(**FOLLOWING, internal=True),
            "following room, directly in C": c.direct_c(),
            "following room, hum on every input": c.callback(**FOLLOWING, hum_hz=[HUM_HZ] * 12),
            "full-size window, 48 kHz card": c.callback(**WINDOW),
        },
        rounds=25,
    )
    took = {name: np.median(turns.mean(axis=1)) for name, turns in times.items()}
    print("| rig | µs for a block | of a core |\n| --- | --- | --- |")
    for name, seconds in took.items():
        print(f"| {name} | {1e6 * seconds:.1f} | {seconds * c.RATE / 32:.2%} |")
    print()
    for name, yardstick in (
        ("six nodes", "the bare equations in C"),
        ("room", "room, 256 model taps"),
        ("following room", "following room, directly in C"),
        ("following room, no references", "following room"),
        ("room, picking from 16 entries", "room"),
    ):
        print(f"{name} / {yardstick}: {took[name] / took[yardstick]:.2f}")
    peak = max(c.peak_rate() for _ in range(10))
    for name, count in (("six nodes", MULTIPLY_ADDS), ("following room, directly in C", DIRECT)):
        share = 6 * 32 * count / took[name] / peak
        print(f"{name}: {share:.0%} of {peak / 1e9:.0f} G multiply-adds/s")
    print()


def callback_times():
    rigs = {"six nodes": {}, "following room": FOLLOWING}
    cases = {
        (name, ratio, block): c.callback(**rig, block=block, ratio=ratio)
        for name, rig in rigs.items()
        for ratio, block in ((1, 16), (1, 32), (1, 128), (3, 16), (3, 32))
    }
    cases["following room, 4096 taps", 1, 32] = c.callback(**FOLLOWING, taps=4096)
    cases["full-size window", 3, 32] = c.callback(**WINDOW)
    cases["following room, directly in C", 1, 32] = c.direct_c()
    print("| rig | card | frames | budget | median | 99.9% | heaviest |\n" + "| --- " * 7 + "|")
    for (name, ratio, block), took in interleave(cases, rounds=60).items():
        # Every turn does the same work, so a block's quickest turn leaves out the interruptions.
        seconds = block / c.RATE, *np.quantile(took, [0.5, 0.999]), took.min(axis=0).max()
        figures = " | ".join(f"{1e6 * value:.0f}" for value in seconds)
        print(f"| {name} | {16 * ratio} kHz | {block * ratio} | {figures} |")


def loading():
    engine, model = c.make_engine(24, 4), c.make_model(24, 4, 2048, leakage=True)
    center = np.ones((24, 4, c.TAPS))
    jobs = {"load": lambda: engine.load(model), "recenter": lambda: engine.recenter(center, True)}
    print()
    for name, job in jobs.items():
        took = timeit.repeat(job, timer=time.process_time, number=1, repeat=7)
        print(f"Engine.{name}, full-size window: {1000 * np.median(took):.1f} ms")


def simulation(seconds=60):
    both = {"simulate --strict": c.strict_simulation(seconds), "plain": c.plain_simulation(seconds)}
    took = {name: np.median(times) for name, times in interleave(both, rounds=5).items()}
    print()
    for name, turn in both.items():
        print(f"{name}: {seconds / took[name]:.0f} times real time, ends at {turn.final_db:.1f} dB")
    print(f"Ratio {took['plain'] / took['simulate --strict']:.2f}\n")


def training():
    for nodes, separate in ((6, False), (6, True), (32, False), (32, True)):
        heard = listen(Scenario(window_room(nodes), separate_references=separate), c.TAPS)
        tracemalloc.start()
        began = time.process_time()
        train(heard)
        took, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        references = "separate references" if separate else "one reference"
        print(f"Training {nodes} nodes, {references}: {took:.2f} s, {peak / 1e6:.0f} MB")


def start_up():
    def cpu_seconds(code, *arguments, **variables):
        before = os.times()
        command = [sys.executable, "-c", code, *arguments]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
        after = os.times()
        return sum(after[2:4]) - sum(before[2:4])

    command = "from ancrt.cli.main import main; main()"
    print(f"\nancrt --help: {np.median([cpu_seconds(command, '--help') for _ in range(7)]):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        cold, *warm = (cpu_seconds(READY, NUMBA_CACHE_DIR=folder) for _ in range(6))
    print(f"An engine is ready in {np.median(warm):.2f} s, or {cold:.1f} s with an empty cache")


if __name__ == "__main__":
    everything = cost, callback_times, loading, simulation, training, start_up
    parts = {part.__name__: part for part in everything}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()

"""The callback and the simulator against their yardsticks, interleaved in one run.

Needs gcc, and the `benchmark` extra for adafilt.
"""

import subprocess
import sys
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from ancrt.simulation.scenario import Scenario
from ancrt.simulation.signals import listen
from ancrt.virtual.room import window_room
from benchmarks import contenders as c
from calibration.wiener import train

MULTIPLY_ADDS = 3 * c.TAPS + c.MODEL_TAPS
"""For a node and a sample: the output, the gradient, the penalty and the filtered reference."""


def interleave(contenders, rounds):
    """Each contender's block times, (rounds, blocks), after a turn to warm up."""
    turns = [[turn() for turn in contenders.values()] for _ in range(rounds + 1)][1:]
    return {name: np.array([one[i] for one in turns]) for i, name in enumerate(contenders)}


def cost():
    nodes = {"64 nodes": 64, "64 nodes, separate references": 64}
    times = interleave(
        {
            "six nodes": c.callback(),
            "bare C loop": c.bare_c(),
            "adafilt": c.adafilt_leaky(),
            "separate references": c.callback(separate=True),
            "64 nodes": c.callback(64),
            "64 nodes, separate references": c.callback(64, separate=True),
            "silent reference": c.callback(level=0.0),
            "denormal reference": c.callback(level=1e-38),
            "leakage neutralised": c.callback(leakage=True),
            "48 kHz card": c.callback(ratio=3),
        },
        rounds=25,
    )
    ns = {n: 1e9 * np.median(t.mean(axis=1)) / 32 / nodes.get(n, 6) for n, t in times.items()}
    ours = ns["six nodes"]
    print("| 32-sample blocks | ns per node and sample | against six nodes |\n| --- | --- | --- |")
    for name, value in ns.items():
        print(f"| {name} | {value:.1f} | {value / ours:.2f} |")
    peak = max(c.peak_rate() for _ in range(10))
    print(f"\nSix nodes take {ours / ns['bare C loop']:.2f} times the C loop's time,")
    print(f"{6 * ours * 1e-9 * c.RATE:.2%} of a core at 16 kHz,", end=" ")
    share = MULTIPLY_ADDS / ours * 1e9 / peak
    print(f"and run at {share:.0%} of {peak / 1e9:.0f} G multiply-adds/s.\n")


def callback_times():
    cases = [(ratio, block) for ratio in (1, 3) for block in (16, 32, 64, 128)]
    times = interleave({case: c.callback(6, case[1], case[0]) for case in cases}, rounds=120)
    print("| card | frames | budget (µs) | median | 99.9% | worst |\n" + "| --- " * 6 + "|")
    for (ratio, block), took in times.items():
        figures = " | ".join(f"{1e6 * t:.1f}" for t in np.quantile(took, [0.5, 0.999, 1]))
        print(f"| {16 * ratio} kHz | {block * ratio} | {1e6 * block / c.RATE:.0f} | {figures} |")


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
        began = time.perf_counter()
        train(heard)
        took, peak = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        references = "separate references" if separate else "one reference"
        print(f"Training {nodes} nodes, {references}: {took:.2f} s, {peak / 1e6:.0f} MB")


def start_up():
    command = [sys.executable, "-c", "from ancrt.cli.main import main; main()", "--help"]

    def turn():
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    print(f"\nancrt --help: {np.median([turn() for _ in range(7)]):.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, callback_times, simulation, training, start_up)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()

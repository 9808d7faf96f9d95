"""The trainer's share of a core, and its memory over a long run.

It follows two sources in the virtual room, on a simulated clock and with no nodes adapting. Only
the trainer's own work is timed.
"""

import argparse
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from ancrt.devices.virtual.room import window_room
from calibration.dsp.paths import propagate
from calibration.dsp.spectra import power
from calibration.filters.problem import Problem
from calibration.trainer.block import Block
from calibration.trainer.trainer import Trainer

RATE, TAPS, DELAY = 16000, 512, 8
LOOP_SECONDS = 8
RIGS = [(6, 1, 0.0), (6, 6, 0.0), (6, 6, 0.25), (6, 6, 0.6), (12, 12, 0.25)]
"""Nodes, references, and the reverberation time in seconds."""


class Loop:
    """Two sources in the virtual room, which swell in turn, against the trainer's filters."""

    def __init__(self, nodes, references, reverberation):
        room = window_room(nodes, 2, RATE, reverberation=reverberation)
        random, samples = np.random.default_rng(0), LOOP_SECONDS * RATE
        hertz, turn = np.fft.rfftfreq(samples, 1 / RATE), np.linspace(0, 2 * np.pi, samples)
        spectra = np.fft.rfft(random.standard_normal((2, samples))) * (abs(hertz - 450) < 300)
        sources = np.fft.irfft(spectra) * (1.2 + np.outer([1, -1], np.sin(turn)))
        twice = np.tile(sources, 2)
        self.references = random.uniform(0.2, 1, (references, 2)) @ sources
        self.references += 1e-3 * random.standard_normal(self.references.shape)
        self.disturbance = propagate(room.primary, twice, DELAY)[:, samples:]
        own = np.arange(nodes) % references
        self.problem = Problem(room.secondary, DELAY, own, RATE, TAPS, all_references=True)
        self.trainer, self.center = Trainer(self.problem), np.zeros((nodes, references, TAPS))
        self.outputs, self.clock = np.zeros((nodes, DELAY + room.secondary.shape[-1])), 0

    def run(self, seconds):
        """The trainer's CPU time for each second of sound, and the reduction in dB."""
        hop, cpu_seconds, powers = self.trainer.hop, 0.0, np.zeros(2)
        hops = max(1, round(seconds * RATE / hop))
        for _ in range(hops):
            span = np.arange(self.clock - TAPS, self.clock + hop)
            references = self.references.take(span, axis=1, mode="wrap")
            noise = self.disturbance.take(span[-hop:], axis=1, mode="wrap")
            outputs = np.hstack([self.outputs, -propagate(self.center, references)[:, -hop:]])
            errors = noise + propagate(self.problem.secondary, outputs, DELAY)[:, -hop:]
            began = time.process_time()
            self.trainer.feed(Block(self.clock, references[:, -hop:], errors, outputs[:, -hop:]))
            center = self.trainer.solve() if self.trainer.due else None
            cpu_seconds += time.process_time() - began
            self.center = self.center if center is None else center
            self.outputs, self.clock = outputs[:, hop:], self.clock + hop
            powers += power(errors).sum(), power(noise).sum()
        return cpu_seconds * RATE / (hops * hop), 10 * np.log10(powers[0] / powers[1])


def speed():
    print("| nodes | references | reverberation (s) | solutions a second | cores | dB |")
    for nodes, references, reverberation in RIGS:
        loop = Loop(nodes, references, reverberation)
        loop.run(1.5)
        cores, level_db = loop.run(4)
        figures = f"{RATE / loop.trainer.hop:.0f} | {cores:.2f} | {level_db:.0f}"
        print(f"| {nodes} | {references} | {reverberation:g} | {figures} |", flush=True)


def memory(minutes):
    loop = Loop(6, 6, 0.0)
    tracemalloc.start()
    for minute in range(1, minutes + 1):
        level_db = loop.run(60)[1]
        if minute in (1, minutes) or minute % 10 == 0:
            held, peak = (size / 2**20 for size in tracemalloc.get_traced_memory())
            print(
                f"Minute {minute}: {held:.1f} MB, at most {peak:.1f}; {level_db:.1f} dB", flush=True
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60, help="of the run that watches memory")
    parser.add_argument("--only", choices=("speed", "memory"))
    options = parser.parse_args()
    np.empty(30 << 20, np.uint8)  # As in the trainer's process: glibc then keeps smaller blocks.
    with threadpool_limits(1):
        if options.only != "memory":
            speed()
        if options.only != "speed":
            memory(options.minutes)

"""The distortion of small loudspeakers: a cone that is far out is driven with less force."""

import math

from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import (
    ADDRESS,
    REAL,
    Pointer,
    Struct,
    aligned,
    floats,
    record_type,
    records,
)

RESONANCE_HZ = 100.0
"""Above this frequency a cone moves ever less, and so distorts ever less."""
TEST_EXCURSION = 0.05
"""How far a tone at the resonance with a peak of 0.1 moves the cone."""
SYMMETRIC_LOSS = 8.5
"""The loss of force to both sides, against the square of that to one side. At the tone above, it
makes a third harmonic a quarter as large as a second harmonic of 3%."""

CONES = record_type(share=REAL, lopsidedness=REAL, states=ADDRESS)
cones_at = records(CONES)


class Cones(Struct):
    """Each cone's excursion, which is its drive through two one-pole low-passes."""

    def __init__(self, count: int, sample_rate: float) -> None:
        share = 1 - math.exp(-2 * math.pi * RESONANCE_HZ / sample_rate)
        super().__init__(CONES, share=share, states=aligned((count, 2)))

    def set_distortion(self, distortion: float) -> None:
        self.set(lopsidedness=2 * distortion / TEST_EXCURSION)


@inlined
def distort(address: int, k: int, samples: Pointer, count: int) -> None:
    """Turn the samples that loudspeaker `k` is given into those that it plays."""
    cones = cones_at(address, 0)
    state = floats(cones.states, 2 * k)
    for i in range(count if cones.lopsidedness else 0):
        state[0] += cones.share * (samples[i] - state[0])
        state[1] += cones.share * (state[0] - state[1])
        loss = cones.lopsidedness * state[1]
        samples[i] *= math.exp(-loss - SYMMETRIC_LOSS * loss * loss)

"""A fourth-order Butterworth high-pass for several signals."""

import math

import numpy as np

from ancrt.compiled.jit import inlined, kernel
from ancrt.compiled.memory import (
    ADDRESS,
    REAL,
    Pointer,
    Struct,
    aligned,
    record_type,
    records,
)

HIGH_PASS = record_type(gain=REAL, a1=REAL, a2=REAL, b1=REAL, b2=REAL, states=ADDRESS)
"""The denominators of two sections, a and b. Both have the numerator 1, −2, 1."""
STATE = record_type(a1=REAL, a2=REAL, b1=REAL, b2=REAL)
high_pass_at = records(HIGH_PASS)
state_at = records(STATE)


class HighPass(Struct):
    """It is designed here by the bilinear transform, as scipy.signal takes a second to import."""

    def __init__(self, rows: int, corner_hz: float, sample_rate: float) -> None:
        warped = math.tan(math.pi * corner_hz / sample_rate)
        damping = 2 * np.cos(np.pi * np.array([1, 3]) / 8) * warped
        scale = 1 / (1 + damping + warped**2)
        a1, b1 = 2 * (warped**2 - 1) * scale
        a2, b2 = (1 - damping + warped**2) * scale
        states = aligned(rows, STATE)
        super().__init__(HIGH_PASS, gain=scale.prod(), a1=a1, a2=a2, b1=b1, b2=b2, states=states)


@kernel
def high_pass(address: int, row: int, samples: Pointer, count: int) -> None:
    """Filter the next samples of a row in place. Low corners need the float64 that it uses."""
    design = high_pass_at(address, 0)
    state = state_at(design.states, row)
    a1, a2, b1, b2 = state.a1, state.a2, state.b1, state.b2
    for i in range(count):
        x = design.gain * samples[i]
        half = x + a1
        a1, a2 = (a2 - 2 * x) - design.a1 * half, x - design.a2 * half
        y = half + b1
        b1, b2 = (b2 - 2 * half) - design.b1 * y, half - design.b2 * y
        samples[i] = y
    state.a1, state.a2, state.b1, state.b2 = a1, a2, b1, b2


@inlined
def stop_ringing(address: int, row: int) -> None:
    state = state_at(high_pass_at(address, 0).states, row)
    state.a1 = state.a2 = state.b1 = state.b2 = 0.0

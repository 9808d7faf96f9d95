"""Takes mains hum out of a signal, with no delay.

The hum of the coming tick is predicted and subtracted. Each line has an amplitude, averaged over
seconds, which makes a notch under a tenth of a hertz wide. Notches can be so narrow because one
phase-locked loop keeps them all on the mains as it drifts. The loop trusts each line as far as it
stands out from the sound around it.
"""

import math
from collections.abc import Sequence

import numpy as np

from ancrt.realtime.compiled.filters import TICK, clear, dot
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import (
    ADDRESS,
    COMPLEX,
    COUNT,
    REAL,
    Pointer,
    Record,
    Struct,
    aligned,
    floats,
    record_type,
    records,
)
from ancrt.realtime.compiled.vectors import LANES, fma, load, splat, store

MAINS_HZ = (50.0, 60.0)
MOST_DRIFT = 0.01
"""The loop may leave the mains' nominal frequency by this share of it."""
AMPLITUDE_SECONDS = 4.0
SMOOTHING_SECONDS = 0.04
"""The time constant of each of two stages that keep other frequencies out of the loop."""
NOISE_SECONDS = 1.0
NARROW_SECONDS = 0.3
"""The time constant of a third stage, which shows sound near enough to disturb a line."""
OPENING_SECONDS = 0.4
"""For this long after a start, the amplitudes are too rough to subtract in full."""
LOOP_RADIANS_PER_SECOND, LOOP_DAMPING = 2.0, 0.9
SIGNIFICANCE = 3.0
"""A line is left alone until its power is this many times the variance of its estimate."""

HUM = record_type(
    tick_seconds=REAL,
    ticks=COUNT,
    nominal=REAL,  # radians of the mains in a tick, at 50 or 60 Hz
    advance=REAL,  # the same at present
    phase=REAL,
    count=COUNT,
    lines=ADDRESS,
    waves=ADDRESS,  # (count, 2, TICK): each line's cosine and sine, from the middle of a tick
    predicted=ADDRESS,  # (TICK,): the hum of the present tick
)
LINE = record_type(
    harmonic=REAL,
    phasor=COMPLEX,
    amplitude=COMPLEX,
    share=REAL,  # of the amplitude, that is being subtracted
    half_smoothed=COMPLEX,
    smoothed=COMPLEX,  # what the amplitude has lately been off by
    noise=REAL,  # the mean power of that
    narrow=COMPLEX,
    narrow_noise=REAL,
)
hum_at = records(HUM)
line_at = records(LINE)


class Hum(Struct):
    """The notches of one input. Each frequency is taken as the nearest harmonic of the mains."""

    def __init__(self, lines_hz: Sequence[float], sample_rate: float) -> None:
        given = np.array(lines_hz, float)
        multiples = {mains: np.maximum(1, np.round(given / mains)) for mains in MAINS_HZ}
        mains = min(MAINS_HZ, key=lambda hz: np.abs(given / multiples[hz] / hz - 1).sum())
        present_hz = given @ multiples[mains] / (multiples[mains] @ multiples[mains])
        harmonics, radians = np.unique(multiples[mains]), 2 * np.pi / sample_rate
        lines, waves = aligned(len(harmonics), LINE), aligned((len(harmonics), 2, TICK))
        lines["harmonic"], lines["phasor"] = harmonics, 1
        angles = np.outer(harmonics, np.arange(TICK) - (TICK - 1) / 2) * present_hz * radians
        waves[:, 0], waves[:, 1] = np.cos(angles), np.sin(angles)
        super().__init__(
            HUM,
            tick_seconds=TICK / sample_rate,
            nominal=mains * radians * TICK,
            advance=present_hz * radians * TICK,
            count=len(lines),
            lines=lines,
            waves=waves,
            predicted=aligned(TICK),
        )


@kernel
def follow_hum(address: int, remainder: Pointer) -> None:
    """Learn from a tick that has had its predicted hum subtracted, and predict the next one."""
    hum = hum_at(address, 0)
    hum.ticks += 1
    error = _learn(hum, remainder)
    natural = LOOP_RADIANS_PER_SECOND * hum.tick_seconds
    drift = hum.advance + natural * natural * error - hum.nominal
    most = MOST_DRIFT * hum.nominal
    hum.advance = hum.nominal + max(-most, min(most, drift))
    hum.phase += hum.advance + 2 * LOOP_DAMPING * natural * error
    hum.phase -= 2 * math.pi * math.floor(hum.phase / (2 * math.pi))
    predicted = floats(hum.predicted, 0)
    clear(predicted, TICK)
    for index in range(hum.count):
        line, waves = line_at(hum.lines, index), floats(hum.waves, 2 * index * TICK)
        angle = line.harmonic * hum.phase
        line.phasor = complex(math.cos(angle), math.sin(angle))
        value = line.share * line.amplitude * line.phasor
        for i in range(0, TICK, LANES):
            summed = fma(splat(value.real), load(waves, i), load(predicted, i))
            store(predicted, i, fma(splat(-value.imag), load(waves, TICK + i), summed))


@inlined
def pause_hum(address: int) -> None:
    """Predict no hum for the next tick, and learn the lines afresh afterwards."""
    hum = hum_at(address, 0)
    hum.ticks = 0
    clear(floats(hum.predicted, 0), TICK)
    for index in range(hum.count):
        line_at(hum.lines, index).share = 0.0


@inlined
def _learn(hum: Record, remainder: Pointer) -> float:
    """Update the lines, and return by how many radians the mains leads the loop."""
    smoothing = min(0.5, hum.tick_seconds / SMOOTHING_SECONDS)
    averaging = max(1 / hum.ticks, hum.tick_seconds / AMPLITUDE_SECONDS)
    noise_averaging = max(1 / hum.ticks, hum.tick_seconds / NOISE_SECONDS)
    narrowing = min(0.5, hum.tick_seconds / NARROW_SECONDS)
    opened = max(0.0, min(1.0, 2 * hum.ticks * hum.tick_seconds / OPENING_SECONDS - 1))
    lead, trust = 0.0, 1.0
    for index in range(hum.count):
        line = line_at(hum.lines, index)
        cosine = dot(remainder, floats(hum.waves, 2 * index * TICK), TICK)
        sine = dot(remainder, floats(hum.waves, (2 * index + 1) * TICK), TICK)
        miss = complex(cosine, -sine) * line.phasor.conjugate() * (2 / TICK)
        miss -= (1 - line.share) * line.amplitude
        line.amplitude += averaging * miss
        line.half_smoothed += smoothing * (miss - line.half_smoothed)
        line.smoothed += smoothing * (line.half_smoothed - line.smoothed)
        line.noise += noise_averaging * (_power(line.smoothed) - line.noise) + 1e-30
        power = _power(line.amplitude) + 1e-30
        line.narrow += narrowing * (line.smoothed - line.narrow)
        line.narrow_noise += averaging * (_power(line.narrow) - line.narrow_noise)
        variance = line.narrow_noise * averaging / narrowing
        line.share = opened * max(0.0, 1 - SIGNIFICANCE * variance / power)
        lead += line.harmonic * (line.amplitude.conjugate() * line.smoothed).imag / line.noise
        trust += line.harmonic**2 * power / line.noise
    return max(-1.0, min(1.0, lead / trust))


@inlined
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag

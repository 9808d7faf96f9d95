"""Takes out of the inputs what is not the noise.

The control path loses only what costs no delay: the loudspeakers' leakage, hum, and a reference
that is dead or clipping. Levels and adaptation use copies that have also been through a high-pass.
The errors and the filtered references go through the same one, so the gradient keeps its phase.
"""

import numpy as np

from ancrt.realtime.compiled.convolution import convolve, remember
from ancrt.realtime.compiled.filters import TICK, clear, copy, dot
from ancrt.realtime.compiled.high_pass import high_pass, stop_ringing
from ancrt.realtime.compiled.hum import follow_hum, hum_at, pause_hum
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, Record, floats, integers
from ancrt.realtime.compiled.vectors import LANES, fma, load, splat, store
from ancrt.realtime.state.cleaning import cleaning_at
from ancrt.realtime.state.records import (
    heard_row,
    input_at,
    input_count,
    input_row,
    level_row,
    reference_at,
)

TROUBLE_SECONDS, TROUBLE_SHARE = 0.1, 0.3
"""A reference counts as dead, or as clipping, if it was so for this share of so long.

A few clipped samples do less harm than the loss of a reference that the others lean on.
"""
RETURN_SECONDS = 0.5
DEAF = 0.002
"""A reference whose power is this far below the leakage that it should hear is not connected."""


@inlined
def take_references(engine: Record, first: int, count: int) -> None:
    """Pass a chunk of the references from the block to the control path and to their copies."""
    for j in range(engine.references):
        _take_reference(engine, j, first, count)
    _remove_rumble(engine, 0, engine.references, first, count)
    for j in range(engine.references):
        remember(engine.level_source, j, engine.clock, floats(engine.levels, j * TICK + first))


@inlined
def _take_reference(engine: Record, j: int, first: int, count: int) -> None:
    """Take leakage and hum out of a chunk of one reference, and fade it by its health."""
    samples, work = floats(engine.block, j * TICK + first), floats(engine.scratch, 0)
    copy(floats(engine.heard, 2 * j * TICK + first), samples, TICK)
    if engine.active and engine.leakage:
        convolve(engine.leakage, j, engine.clock, work)
        for i in range(count):
            samples[i] -= work[i]
    cleaning = engine.cleaning
    copy(work, samples, TICK)
    if cleaning:
        _subtract_hum(cleaning, j, work, first, count)
    health = reference_at(engine.reference_table, j).health
    if health.gain < 1 or health.slope != 0:
        for i in range(0, TICK, LANES):
            gain = fma(splat(health.slope), load(floats(engine.ramp, first), i), splat(health.gain))
            store(work, i, gain * load(work, i))
    remember(engine.reference_source, j, engine.clock, work)
    result = floats(engine.levels, j * TICK + first)
    for i in range(count):
        result[i] = work[i]


@kernel
def clean_rows(engine: Record, start: int, stop: int, first: int, count: int) -> None:
    """Make the cleaned copies of the rows `start` to `stop`, if the engine has a cleaning."""
    cleaning = engine.cleaning
    for row in range(start, stop if cleaning else start):
        samples, result = input_row(engine, row), floats(engine.levels, row * TICK + first)
        for i in range(count):
            result[i] = samples[first + i]
        _subtract_hum(cleaning, row, result, first, count)
    _remove_rumble(engine, start, stop, first, count)


@kernel
def finish_cleaning(engine: Record) -> None:
    """Complete the copies of the tick that has ended, and follow the hum."""
    cleaning, inputs = engine.cleaning, input_count(engine)
    if not cleaning:
        return
    clean_rows(engine, inputs, inputs + engine.nodes, 0, TICK)
    work = floats(engine.scratch, 0)
    for row in range(inputs):
        hum, heard = integers(cleaning_at(cleaning, 0).hums, row)[0], heard_row(engine, row)
        if dot(heard, heard, TICK) == 0:
            # A dead input has to look dead at once, with no ringing and no predicted hum.
            if row >= engine.references:
                clear(level_row(engine, row), TICK)
            if cleaning_at(cleaning, 0).high_pass:
                stop_ringing(cleaning_at(cleaning, 0).high_pass, row)
            if hum:
                pause_hum(hum)
        elif hum:
            copy(work, input_row(engine, row), TICK)
            _subtract_hum(cleaning, row, work, 0, TICK)
            follow_hum(hum, work)


@kernel
def judge_references(engine: Record, others_stand_in: bool) -> None:
    """Fade out a reference that does more harm than good, and fade it in once it is well.

    A dead one harms where leakage is subtracted from it, as that alone would close a loop. One
    that keeps clipping is still better than none, unless `others_stand_in` for it and one of those
    is well.
    """
    share = min(1.0, TICK / (TROUBLE_SECONDS * engine.sample_rate))
    later, any_well = engine.clock + int(RETURN_SECONDS * engine.sample_rate), False
    # The microphone of an internal reference is meant to be quiet, and is watched as an error.
    for j in range(engine.reference_microphones):
        health = reference_at(engine.reference_table, j).health
        heard, neutralised = heard_row(engine, j), input_row(engine, j)
        dead = _swing(heard) <= DEAF * _swing(neutralised)
        clipped_samples = input_at(engine.input_table, j).clipped_samples
        clipped, health.clipped_samples = clipped_samples > health.clipped_samples, clipped_samples
        health.dead_share += share * (dead - health.dead_share)
        health.clipped_share += share * (clipped - health.clipped_share)
        if health.dead_share > TROUBLE_SHARE:
            health.dead_until = later
        if health.clipped_share > TROUBLE_SHARE:
            health.clipping_until = later
        any_well |= engine.clock >= max(health.dead_until, health.clipping_until)
    for j in range(engine.references):
        health = reference_at(engine.reference_table, j).health
        dead, clipping = engine.clock < health.dead_until, engine.clock < health.clipping_until
        replaced = others_stand_in and any_well and (dead or clipping)
        health.left_out = replaced or (dead and engine.leakage != 0)
        health.gain = max(0.0, min(1.0, health.gain + TICK * health.slope))
        change = (0.0 if health.left_out else 1.0) - health.gain
        if abs(change) < 1e-6:
            health.gain, change = np.float32(not health.left_out), 0.0
        health.slope = max(-engine.fade_step, min(engine.fade_step, change / TICK))


@inlined
def _swing(samples: Pointer) -> float:
    """Return a tick's energy about its mean, so that what is left of an offset is not a sound."""
    mean = energy = 0.0
    for i in range(TICK):
        mean += samples[i] / TICK
    for i in range(TICK):
        energy += (samples[i] - mean) ** 2
    return energy


@inlined
def _remove_rumble(engine: Record, start: int, stop: int, first: int, count: int) -> None:
    cleaning = engine.cleaning
    if cleaning and cleaning_at(cleaning, 0).high_pass:
        high_pass(cleaning_at(cleaning, 0).high_pass, engine.levels, start, stop, first, count)


@inlined
def _subtract_hum(cleaning: int, row: int, samples: Pointer, first: int, count: int) -> None:
    """Take a row's predicted hum out of `samples`, which begin at the tick's sample `first`."""
    hum = integers(cleaning_at(cleaning, 0).hums, row)[0]
    if hum:
        predicted = floats(hum_at(hum, 0).predicted, first)
        for i in range(count):
            samples[i] -= predicted[i]

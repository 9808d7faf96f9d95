"""What a node learns from its own reference: its power, its spectrum, and when either changes.

Nodes that share a reference would all find the same, so it is worked out once for them.
"""

import math

import numpy as np

from ancrt.realtime.compiled.convolution import sample_place
from ancrt.realtime.compiled.filters import TICK, dot
from ancrt.realtime.compiled.fourier import fft_tables, latest_bins, transform
from ancrt.realtime.compiled.high_pass import corner_power
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, Record, Struct, aligned, floats
from ancrt.realtime.compiled.vectors import (
    LANES,
    fma,
    larger,
    largest,
    load,
    splat,
    store,
    total,
)
from ancrt.realtime.state.cleaning import cleaning_at
from ancrt.realtime.state.records import (
    AMPLITUDE_FLOOR,
    POWER_FLOOR,
    RESOLUTION,
    level_row,
    node_at,
    reference_at,
    resolution_at,
)

AVERAGING_SECONDS = 0.5
CORNER_SECONDS = 0.125
SETTLING_SECONDS = 2.0
"""A change of the noise counts once it has lasted this long."""
SAME_SPECTRUM = 0.93
"""The cosine between two weighted magnitude spectra, below which the noise has changed."""
SAME_LEVEL = 16.0
"""The noise has also changed if its power has risen or fallen by this factor."""
ONSET = 8.0
"""A sample this many times the RMS begins a sudden noise. No steady noise has one."""
SILENCE = 1e-3
"""A reference is silent below this share of its usual power."""
AVERAGE, SIGNATURE, WORK, SPECTRA = range(4)
"""The rows that are kept of each reference's spectrum, and their count."""


def fft_size(taps: int) -> int:
    return max(64, 1 << (taps - 1).bit_length())


class Resolution(Struct):
    """The analysis's memory for filters of one length. One store gives it to the callback."""

    def __init__(self, references: int, taps: int) -> None:
        size = fft_size(taps)
        super().__init__(
            RESOLUTION,
            size=size,
            tables=fft_tables(np.hanning(size + 1)[:-1]),
            sensitivity=aligned((2, size)),
            spectra=aligned((references, SPECTRA, size)),
        )


@inlined
def spectrum_row(engine: Record, j: int, row: int) -> Pointer:
    return floats(engine.spectra, (j * SPECTRA + row) * engine.fft_size)


@inlined
def _take_resolution(engine: Record) -> None:
    engine.resolution_in_use = engine.resolution
    wanted = resolution_at(engine.resolution_in_use, 0)
    engine.fft_size, engine.fft_tables = wanted.size, wanted.tables
    engine.sensitivity, engine.spectra = wanted.sensitivity, wanted.spectra
    for j in range(engine.references):
        reference_at(engine.reference_table, j).analyses = 0


@inlined
def mean_level_db(samples: Pointer) -> float:
    """Return eq. 10, averaged over a tick. Eight float32 factors cannot overflow a float64."""
    result = 0.0
    for start in range(0, TICK, 8):
        product = 1.0
        for i in range(8):
            product *= abs(samples[start + i]) + AMPLITUDE_FLOOR
        result += math.log(product)
    return result * (20 / math.log(10) / TICK)


@kernel
def analyse_reference(engine: Record, j: int) -> bool:
    """Bring a reference's power and spectrum up to date, once a tick. Say whether it had its FFT.

    The references take turns at the FFT, to keep the worst callback short.
    """
    if engine.resolution != engine.resolution_in_use:
        _take_resolution(engine)
    ticks_per_fft = engine.fft_size // TICK
    reference, samples = reference_at(engine.reference_table, j), level_row(engine, j)
    reference.tick_power = dot(samples, samples, TICK) / TICK
    reference.tick_db = mean_level_db(samples)
    reference.fast_power += (reference.tick_power - reference.fast_power) / ticks_per_fft
    its_turn = (engine.clock // TICK + j) & (ticks_per_fft - 1) == 0
    its_turn &= engine.clock >= engine.fft_size
    if its_turn:
        end = sample_place(engine.level_source, j, engine.clock)
        transform(engine.fft_tables, engine.fft_size, end)
        _weigh(engine, reference, j)
    _weigh_corner(engine, reference, j)
    reference.onset_level = ONSET * math.sqrt(reference.power + reference.fast_power)
    reference.silent = reference.fast_power <= SILENCE * reference.usual_power + POWER_FLOOR
    return its_turn


@inlined
def _weigh_corner(engine: Record, reference: Record, j: int) -> None:
    """Follow the load that sound near the high-pass's corner puts on adaptation.

    There the high-pass delays the error by half a cycle, which μ has to allow for, and the spectrum
    is too coarse to show what lies there.
    """
    cleaning, present = engine.cleaning, 0.0
    if cleaning and cleaning_at(cleaning, 0).high_pass:
        present = engine.corner_weight * corner_power(cleaning_at(cleaning, 0).high_pass, j)
    share = min(1.0, TICK / (CORNER_SECONDS * engine.sample_rate))
    reference.corner_load += share * (present - reference.corner_load)


@inlined
def notice_onset(engine: Record, j: int, first: int, count: int) -> None:
    """Stop the nodes of a reference from adapting for the rest of a tick in which it leaps.

    With a round trip under a tick, a sudden noise would meet the μ of the quiet before it.
    """
    samples, level = level_row(engine, j), reference_at(engine.reference_table, j).onset_level
    for index in range(first, first + count):
        if abs(samples[index]) > level:
            for k in range(engine.nodes):
                node = node_at(engine.node_table, k)
                if node.reference == j:
                    node.onset = min(node.onset, index)
            return


@kernel
def _weigh(engine: Record, reference: Record, j: int) -> None:
    """Average the periodogram, and find the eigenvalues that bound μ and α."""
    size = engine.fft_size
    re, im = latest_bins(engine.fft_tables, size)
    gain, instability = floats(engine.sensitivity, 0), floats(engine.sensitivity, size)
    spectrum = spectrum_row(engine, j, AVERAGE)
    seconds = size / engine.sample_rate
    if reference.silent and reference.usual_power > 0:
        # A pause keeps the tuning. Only a sound with a spectrum of its own, unlike a
        # microphone's hiss, slowly becomes the usual one.
        peak = average = splat(0)
        for i in range(0, size, LANES):
            latest = fma(load(re, i), load(re, i), load(im, i) * load(im, i))
            peak, average = larger(peak, latest), average + latest
        if largest(peak) * size > 20 * total(average):
            reference.usual_power *= 1 - 0.5 * min(seconds, 1.0)
        return
    reference.analyses += 1
    share = splat(max(1 / reference.analyses, min(0.25, seconds / AVERAGING_SECONDS)))
    power = weighted = strongest = unstable = splat(0)
    for i in range(0, size, LANES):
        latest = fma(load(re, i), load(re, i), load(im, i) * load(im, i))
        average = fma(share, latest - load(spectrum, i), load(spectrum, i))
        store(spectrum, i, average)
        power, weighted = power + average, fma(average, load(gain, i), weighted)
        strongest = larger(strongest, larger(average, latest * splat(0.25)) * load(gain, i))
        unstable = larger(unstable, average * load(instability, i))
    reference.power, reference.mean_eigenvalue = total(power) / size, total(weighted) / size
    reference.strongest, reference.unstable = largest(strongest), largest(unstable)
    # It rises slowly, so that what follows a door slam is not taken for silence.
    ceiling = reference.usual_power * (1 + 4 * seconds) if reference.usual_power else math.inf
    reference.usual_power = min(
        ceiling, max(reference.power, reference.usual_power * (1 - seconds / 4))
    )
    _notice_change(engine, reference, j)


@kernel
def _notice_change(engine: Record, reference: Record, j: int) -> None:
    """Begin a new epoch once a reference has stayed unlike its signature for long enough.

    The signature is the spectrum and the power that it had at Start, or at the last change.
    """
    size = engine.fft_size
    gain, spectrum = floats(engine.sensitivity, 0), spectrum_row(engine, j, AVERAGE)
    signature = spectrum_row(engine, j, SIGNATURE)
    scale = np.float32(1 / (reference.mean_eigenvalue * size + POWER_FLOOR))
    magnitudes = spectrum_row(engine, j, WORK)
    for i in range(size):
        magnitudes[i] = math.sqrt(spectrum[i] * gain[i] * scale)
    reshaped = dot(magnitudes, signature, size) < SAME_SPECTRUM
    level = reference.power / (reference.signature_power + POWER_FLOOR)
    changing = engine.running and (reshaped or not 1 / SAME_LEVEL < level < SAME_LEVEL)
    reference.unlike_samples = reference.unlike_samples + size if changing else 0
    # A change has to last: after a door slam, everything goes on as before.
    changed = reference.unlike_samples > SETTLING_SECONDS * engine.sample_rate
    if changed:
        reference.epoch += 1
        reference.unlike_samples = 0
        if reshaped:
            reference.reshaped_epoch = reference.epoch
    if changed or not engine.running:
        reference.signature_power = reference.power
        for i in range(0, size, LANES):
            store(signature, i, load(magnitudes, i))

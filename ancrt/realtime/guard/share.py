"""Whose sound is it? A survey finds the share of the microphones' power that is control's own.

An echo canceller has the same question, as double talk against a changed path. Speex answers it by
one continuous measure, and not by a detector (Valin, IEEE TASLP 15, 2007), and so does this.

In each bin of a short spectrum, control answers for no more of what is heard than its own modelled
sound. Only the model's magnitudes are used, so a reversed wire or a new delay changes nothing. A
turned-up amplifier would, so the model's gain is raised as far as all the bins allow: bins in which
the noise is still being cancelled hold it down, and a voice in other bins does not lift it.

What is left over is the room's. The part of that which was not there a moment ago is `new`.
"""

import math

import numpy as np

from ancrt.realtime.compiled.filters import TICK, append, clear, history, place, ring_length
from ancrt.realtime.compiled.fourier import fft_tables, latest_bins, transform
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, Record, aligned, floats
from ancrt.realtime.compiled.vectors import LANES, fma, larger, load, splat, store, total
from ancrt.realtime.state.records import (
    POWER_FLOOR,
    error_level_row,
    input_at,
    miss_row,
)

WINDOW_SECONDS = 0.128
"""The window peaks in its last eighth, so that a sound counts soon after it begins."""
MODEL_MARGIN = 1.2
"""Control answers for at least this many times its modelled sound."""
GAIN_MARGIN = 2.0
"""It also answers for this many times the sound that the gain which fits best would give."""
LASTING_SECONDS = 3.0
"""The room's own sound is averaged over this long, and is new as far as it stands out of that."""
STANDING_OUT = 3.0
HEARD, MODELLED, LASTING, SPECTRA = range(4)
"""The rows of `survey.spectra`, and their count."""


def survey_fields(microphones: int, nodes: int, sample_rate: float) -> dict[str, object]:
    """Allocate what a `SURVEY` points to. One survey is spread over an eighth of a window."""
    size = max(2 * TICK, 1 << round(math.log2(WINDOW_SECONDS * sample_rate)))
    eighth, rows, ring = size // 8, microphones + nodes, ring_length(size)
    turn = np.interp(np.arange(size), (0, size - eighth, size), (0, np.pi / 2, np.pi))
    return {
        "size": size,
        "tables": fft_tables(np.sin(turn) ** 2),
        "ring": ring,
        "history": history(rows, ring),
        "gains": aligned((nodes, size)),
        "spectra": aligned((SPECTRA, size)),
        "rows_per_tick": math.ceil(rows / max(1, eighth // TICK)),
    }


@kernel
def survey_tick(engine: Record, wanted: bool) -> None:
    """Remember a tick, and go on with a survey. While none is `wanted`, this costs little."""
    survey, rows = engine.guard.survey, engine.microphones + engine.nodes
    for row in range(rows):
        address = place(survey.history, survey.ring, row, engine.clock - TICK)
        append(address, survey.ring, _samples(engine, row))
    if survey.next_row == 0:
        if not wanted:
            survey.own = survey.new = 0.0
            return
        survey.clock = engine.clock
        clear(floats(survey.spectra, 0), LASTING * survey.size)
    stop = min(rows, survey.next_row + survey.rows_per_tick)
    for row in range(survey.next_row, stop):
        _add_row(engine, survey, row)
    survey.next_row = stop % rows
    if stop == rows:
        usual = engine.guard.off_reference + POWER_FLOOR
        _compare(survey, engine.sample_rate, min(1.0, usual / engine.guard.reference))


@inlined
def _samples(engine: Record, row: int) -> Pointer:
    """Return a tick of a node's error less its aim, or of the monitors and the drives after it."""
    if row < engine.nodes:
        return miss_row(engine, row)
    return error_level_row(engine, row)


@inlined
def _add_row(engine: Record, survey: Record, row: int) -> None:
    """Add a microphone's spectrum to what is heard, or a drive's to what is modelled."""
    size, k = survey.size, row - engine.microphones
    if k < 0 and input_at(engine.input_table, engine.references + row).virtual:
        return
    transform(survey.tables, size, place(survey.history, survey.ring, row, survey.clock))
    re, im = latest_bins(survey.tables, size)
    result = floats(survey.spectra, (HEARD if k < 0 else MODELLED) * size)
    for i in range(0, size, LANES):
        power = fma(load(re, i), load(re, i), load(im, i) * load(im, i))
        gain = splat(1) if k < 0 else load(floats(survey.gains, k * size), i)
        store(result, i, fma(gain, power, load(result, i)))


@kernel
def _compare(survey: Record, sample_rate: float, calm: float) -> None:
    """Work out the survey's shares from its two spectra.

    `calm` undoes any swell of the references, as a noise that swells is nothing new.
    """
    size, zero = survey.size, splat(0)
    heard, modelled = floats(survey.spectra, HEARD * size), floats(survey.spectra, MODELLED * size)
    lasting = floats(survey.spectra, LASTING * size)
    whole = played = weighted = cancelled = own = new = zero
    for i in range(0, size, LANES):
        e, a = load(heard, i) + splat(POWER_FLOOR), load(modelled, i)
        whole, played, weighted = whole + e, played + a, fma(a, a / e, weighted)
        cancelled = cancelled + larger(a - e, zero)
    # This is the harmonic mean of heard ÷ modelled, weighted by what is modelled.
    fitted_gain = total(played) / (total(weighted) + POWER_FLOOR)
    gain = splat(max(MODEL_MARGIN, GAIN_MARGIN * fitted_gain))
    memory = LASTING_SECONDS * sample_rate
    kept = splat(math.exp((survey.last_clock - survey.clock) / memory))
    added = splat(calm * min(survey.clock - survey.last_clock, size) / memory)
    for i in range(0, size, LANES):
        rest = larger(load(heard, i) - gain * load(modelled, i), zero)
        own = own + (load(heard, i) - rest)
        store(lasting, i, fma(added, rest, kept * load(lasting, i)))
        new = new + larger(rest - splat(STANDING_OUT / calm) * load(lasting, i), zero)
    survey.own, survey.new = total(own) / total(whole), total(new) / total(whole)
    survey.played, survey.cancelled = total(played) / total(whole), total(cancelled) / total(whole)
    survey.last_clock = survey.clock

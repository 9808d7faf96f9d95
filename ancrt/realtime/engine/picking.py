"""Each node's choice among a library's entries, from its own reference and its own error.

A node takes the entry whose spectrum is nearest to that of its reference. Two sources can have one
spectrum, so it also judges the entry by its error, and tries the next if this one fails. Entries
were solved for all the nodes together, and the nodes cannot ask each other. They stay in step by
judging at the same instants of the clock, and by trying entries in the same order.
"""

import math

import numpy as np

from ancrt.realtime.codes import Notice
from ancrt.realtime.compiled.convolution import bank_at
from ancrt.realtime.compiled.filters import TICK, copy, dot, reversed_taps
from ancrt.realtime.compiled.fourier import bin_order, latest_bins
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, Record, Struct, aligned, floats, integers
from ancrt.realtime.engine.boosting import note_center, rearm
from ancrt.realtime.engine.centers import aims_bank, filter_row, move_center
from ancrt.realtime.engine.tuner import RECALL_SAMPLES
from ancrt.realtime.state.centers import given_at
from ancrt.realtime.state.picking import SHELF, shelf_at
from ancrt.realtime.state.publishing import notify
from ancrt.realtime.state.records import POWER_FLOOR, miss_row, node_at, reference_at
from calibration.library.library import Library

BANDS, BAND_HZ = 64, 31.25
AVERAGING_SECONDS = 0.06
FITS = 0.88
"""An entry fits if the cosine between the roots of its spectrum and the reference's is this."""
AS_GOOD = 0.02
"""Entries whose cosines differ by less cannot be told apart by them."""
CHANGING_SECONDS, LEAVING_SECONDS = 0.03, 0.3
"""Another entry has to fit better for the first time, and none at all for the second."""
JUDGING_SECONDS, ARRIVING_SECONDS = 0.4, 0.15
LEAST_GAIN_DB = 4.0
"""An entry fails if it gains less than this, or than half the decibels that it promised."""
RETRY_SECONDS, LATE_RETRY_SECONDS = 4.0, 60.0
"""Failed entries are tried again after the first time if one had worked, as a voice may have made
it fail, and else after the second."""


class Shelf(Struct):
    """A library in the form in which the callback picks from it."""

    def __init__(self, library: Library, unfitting: np.ndarray, fft_size: int) -> None:
        """`unfitting`, (K, taps), are the center points for a noise that fits no entry."""
        hertz = np.arange(fft_size // 2 + 1) * library.sample_rate / fft_size
        width_hz = max(BAND_HZ, hertz[1])
        bands = np.minimum(np.rint(hertz / width_hz).astype(np.int64), BANDS)
        # This is what the analysis's window makes of the finer spectra that were saved.
        window = np.hanning(fft_size + 1)[:-1]
        lags = np.fft.irfft(library.spectra)
        lags = lags[..., : min(fft_size, lags.shape[-1] // 2)]
        lags *= np.correlate(window, window, "full")[fft_size - 1 :][: lags.shape[-1]]
        spectra = np.maximum(2 * np.fft.rfft(lags, fft_size).real - lags[..., :1], 0)
        roots = np.sqrt(spectra @ np.eye(BANDS + 1, BANDS)[bands])
        entries, nodes = len(roots) + 1, len(unfitting)
        signatures, limits_db = aligned((entries, nodes, BANDS)), aligned((entries, nodes))
        signatures[1:] = roots / (np.linalg.norm(roots, axis=-1, keepdims=True) + 1e-30)
        off_db, on_db = np.moveaxis(10 * np.log10(library.ratios + 1e-30), -1, 0)
        promised_db = off_db - on_db
        # Where an entry promises a node next to nothing, only harm counts as failure.
        limits_db[1:] = off_db - np.minimum(LEAST_GAIN_DB, promised_db / 2 - 1.5)
        centers = np.array([unfitting, *library.centers])
        super().__init__(
            SHELF,
            entries=entries,
            homes=reversed_taps(centers),
            learnt=reversed_taps(centers),
            signatures=signatures,
            limits_db=limits_db,
            bands=bands[bin_order(fft_size)],
            heard=aligned((nodes, 2 * BANDS)),
        )


@inlined
def shelf_of(engine: Record) -> int:
    """Return the library from which the nodes pick, or 0."""
    return given_at(engine.centers.current, 0).shelf if engine.centers.current else 0


@inlined
def forget_picks(node: Record) -> None:
    state = node.picking
    state.entry = state.candidate = state.candidate_samples = state.failed = state.judged_ticks = 0
    state.proven = False


@kernel
def pick_by_spectrum(engine: Record, j: int) -> None:
    """Let the nodes of a reference, whose FFT has just been taken, go to the entry that fits."""
    shelf = shelf_at(shelf_of(engine), 0)
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        if node.reference != j or reference_at(engine.reference_table, j).silent or engine.frozen:
            continue
        state, roots = node.picking, _hear(engine, shelf, k)
        if engine.clock >= state.retry_clock:
            state.failed = 0
        wanted = _nearest(engine, shelf, k, node, roots)
        lasting = wanted == state.candidate != state.entry
        state.candidate = wanted
        state.candidate_samples = state.candidate_samples + engine.fft_size if lasting else 0
        seconds = CHANGING_SECONDS if wanted else LEAVING_SECONDS
        if state.candidate_samples >= seconds * engine.sample_rate:
            _change_entry(engine, shelf, k, node, wanted)


@kernel
def judge_entry(engine: Record, k: int, node: Record, reference: Record) -> None:
    """Add a tick to the trial of a node's entry, and leave the entry if it has failed."""
    state, shelf = node.picking, shelf_at(shelf_of(engine), 0)
    if state.entry == 0:
        return
    node.boosting.epoch = reference.epoch  # A change of the noise is for the picking to answer.
    if (
        node.gain >= 1
        and engine.clock >= state.judged_from
        and not (reference.silent or engine.frozen)
    ):
        misses = miss_row(engine, k)
        first = state.judged_ticks == 0
        state.error_sum = dot(misses, misses, TICK) / TICK + (0.0 if first else state.error_sum)
        state.reference_sum = reference.tick_power + (0.0 if first else state.reference_sum)
        state.judged_ticks += 1
    period_ticks = max(1, int(JUDGING_SECONDS * engine.sample_rate / TICK))
    if engine.clock // TICK % period_ticks or 3 * state.judged_ticks < period_ticks:
        return
    state.judged_ticks = 0
    level_db = 10 * math.log10(state.error_sum / (state.reference_sum + POWER_FLOOR) + 1e-30)
    if level_db < floats(shelf.limits_db, state.entry * engine.nodes)[k]:
        state.proven = True
        return
    if state.proven or state.failed == 0:  # Something has changed, so all the others may fit now.
        seconds = RETRY_SECONDS if state.proven else LATE_RETRY_SECONDS
        state.failed, state.retry_clock = 0, engine.clock + int(seconds * engine.sample_rate)
    state.failed |= 1 << state.entry
    roots = floats(shelf.heard, (2 * k + 1) * BANDS)
    _change_entry(engine, shelf, k, node, _nearest(engine, shelf, k, node, roots))


@inlined
def _hear(engine: Record, shelf: Record, k: int) -> Pointer:
    """Add the latest FFT to a node's spectrum, and return the normalised roots of that."""
    size = engine.fft_size
    re, im = latest_bins(engine.fft_tables, size)
    average, roots = floats(shelf.heard, 2 * k * BANDS), floats(shelf.heard, (2 * k + 1) * BANDS)
    kept = np.float32(math.exp(-size / (AVERAGING_SECONDS * engine.sample_rate)))
    for band in range(BANDS):
        average[band] *= kept
    for i in range(size):
        band = integers(shelf.bands, i)[0]
        if band < BANDS:
            average[band] += re[i] * re[i] + im[i] * im[i]
    total = np.float32(POWER_FLOOR)
    for band in range(BANDS):
        total += average[band]
    for band in range(BANDS):
        roots[band] = math.sqrt(average[band] / total)
    return roots


@inlined
def _nearest(engine: Record, shelf: Record, k: int, node: Record, roots: Pointer) -> int:
    """Return the entry for a node: its own, or else the first that fits as well as any."""
    state, best = node.picking, FITS
    for entry in range(1, shelf.entries):
        if not state.failed >> entry & 1:
            best = max(best, _cosine(engine, shelf, k, entry, roots))
    for turn in range(shelf.entries):
        entry = turn or state.entry
        usable = entry != 0 and not state.failed >> entry & 1
        least = best - AS_GOOD if entry == state.entry else max(FITS, best - AS_GOOD)
        if usable and _cosine(engine, shelf, k, entry, roots) >= least:
            return entry
    return 0


@inlined
def _cosine(engine: Record, shelf: Record, k: int, entry: int, roots: Pointer) -> float:
    return dot(floats(shelf.signatures, (entry * engine.nodes + k) * BANDS), roots, BANDS)


@kernel
def _change_entry(engine: Record, shelf: Record, k: int, node: Record, entry: int) -> None:
    """Keep what a node has learnt for its entry, and glide to what it has learnt for another."""
    state = node.picking
    old, new = state.entry * engine.nodes + k, entry * engine.nodes + k
    # A node that has had to be cautious, or whose entry never worked, has learnt nothing good.
    learnt = node.caution <= 1 and (state.proven or state.entry == 0)
    kept = filter_row(engine, engine.center if learnt else engine.home, k)
    copy(filter_row(engine, shelf.learnt, old), kept, engine.taps)
    copy(filter_row(engine, engine.home, k), filter_row(engine, shelf.homes, new), engine.taps)
    move_center(engine, k, filter_row(engine, shelf.learnt, new), 1.0, 1.0)
    aims = aims_bank(engine.centers.current)
    if aims != 0:
        integers(bank_at(aims, 0).routes, 2 * k)[0] = new
    rearm(node, reference_at(engine.reference_table, node.reference))
    note_center(node, entry != 0)
    state.entry, state.candidate_samples, state.judged_ticks, state.proven = entry, 0, 0, False
    state.judged_from = engine.clock + engine.delay + int(ARRIVING_SECONDS * engine.sample_rate)
    if engine.active:
        node.boosting.recall_until = engine.clock + RECALL_SAMPLES
        state.picks += 1
        notify(engine, Notice.PICK.value, k, entry, 0.0)

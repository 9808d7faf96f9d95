"""Convolution with long filters, with no delay and the same work in every tick.

A filter has three parts, by the age of the samples that they weigh:

- The head reaches into the present tick. It is summed directly, as the samples arrive.
- The near part weighs the last few whole ticks. Each tick is transformed once, when it ends, so
  a tick's worth of taps costs one complex product for each bin.
- The far part does the same for older ticks. Those are known early, so it is worked out for
  `AHEAD` ticks in one pass over the filter, which spares the memory. The routes take turns.

Only the head depends on where a chunk begins, and its sums keep their order. So the result is the
same to the bit for any block size. `ancrt.realtime.compiled.banks` prepares the memory.
"""

from ancrt.realtime.compiled.filters import (
    TICK,
    add_rows,
    append,
    clear,
    convolve_into,
    copy,
    place,
)
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import (
    ADDRESS,
    COUNT,
    Pointer,
    Record,
    floats,
    integers,
    record_type,
    records,
)
from ancrt.realtime.compiled.vectors import LANES, Vector, fma, load, splat, store

SPECTRUM = 2 * TICK
"""Floats in the spectrum of a tick: the real parts of TICK bins, then the imaginary parts."""
AHEAD = 4
"""The far part is worked out for this many ticks at once."""

SOURCE = record_type(
    rows=COUNT,
    ring=COUNT,
    history=ADDRESS,  # the samples, as `ancrt.realtime.compiled.filters` keeps them
    slots=COUNT,
    spectra=ADDRESS,  # (rows, slots, SPECTRUM): a ring of the past ticks
    transform=ADDRESS,  # (TICK, SPECTRUM)
)
"""The past of some signals. Any number of banks can read it."""

BANK = record_type(
    source=ADDRESS,
    outputs=COUNT,
    width=COUNT,  # routes that are summed into each output
    routes=ADDRESS,  # (outputs, width, 2): a filter, and a row of the source
    delay=COUNT,
    head_taps=COUNT,
    heads=ADDRESS,  # (filters, head_taps), last tap first
    first_age=COUNT,  # in ticks, of the first partition
    near=COUNT,  # partitions that are younger than AHEAD
    partitions=COUNT,
    spectra=ADDRESS,  # (filters, partitions, SPECTRUM)
    inverse=ADDRESS,  # (SPECTRUM, TICK)
    far=ADDRESS,  # (outputs, width, AHEAD, SPECTRUM): the far parts of the coming ticks
    far_ticks=ADDRESS,  # (outputs, width): the first of the ticks that each far part is for
    summed=ADDRESS,  # (SPECTRUM,)
    tails=ADDRESS,  # (outputs, TICK): all but the heads, for the present tick
)
"""Filters from the rows of a source to some outputs."""

source_at = records(SOURCE)
bank_at = records(BANK)


@inlined
def sample_place(address: int, row: int, clock: int) -> int:
    """Return the address of a sample in a source. See `ancrt.realtime.compiled.filters.place`."""
    source = source_at(address, 0)
    return place(source.history, source.ring, row, clock)


@kernel
def remember(address: int, row: int, clock: int, samples: Pointer) -> None:
    """Give a source the samples of a row from `clock` to the end of its tick."""
    append(sample_place(address, row, clock), source_at(address, 0).ring, samples)


@kernel
def transform_tick(address: int, clock: int) -> None:
    """Add to a source the spectra of the tick that has ended at `clock`."""
    source = source_at(address, 0)
    slot = (clock // TICK - 1) % source.slots
    for row in range(source.rows):
        samples = floats(sample_place(address, row, clock - TICK), 0)
        for half in range(0, SPECTRUM, TICK):
            result = floats(source.spectra, (row * source.slots + slot) * SPECTRUM + half)
            clear(result, TICK)
            add_rows(result, samples, TICK, source.transform + 4 * half, SPECTRUM)


@kernel
def convolve(address: int, output: int, clock: int, result: Pointer) -> None:
    """Write one output of a bank from `clock` on. It holds as far as the source has samples."""
    bank = bank_at(address, 0)
    copy(result, floats(bank.tails, output * TICK + clock % TICK), TICK)
    if bank.head_taps == 0:
        return
    for index in range(output * bank.width, (output + 1) * bank.width):
        route = integers(bank.routes, 2 * index)
        newest = sample_place(bank.source, route[1], clock) - 4 * bank.delay
        convolve_into(result, floats(bank.heads, route[0] * bank.head_taps), bank.head_taps, newest)


@kernel
def begin_tick(address: int, clock: int) -> None:
    """Work out what earlier ticks add to a bank's outputs in the tick that begins at `clock`."""
    bank, tick = bank_at(address, 0), clock // TICK
    if bank.partitions == 0:
        return
    summed = floats(bank.summed, 0)
    for output in range(bank.outputs):
        clear(summed, SPECTRUM)
        for index in range(output * bank.width, (output + 1) * bank.width):
            turn = (tick + index) % AHEAD
            if integers(bank.far_ticks, index)[0] != tick - turn:
                _far_part(bank, index, tick - turn)
            _add_near_part(bank, index, tick, turn)
        tail = floats(bank.tails, output * TICK)
        clear(tail, TICK)
        add_rows(tail, summed, SPECTRUM, bank.inverse, TICK)


@kernel
def look_ahead(address: int, clock: int) -> None:
    """Work out the far parts whose turn it is, for a bank that is not yet played.

    After `AHEAD - 1` ticks of this, the bank's first tick costs no more than any other.
    """
    bank, tick = bank_at(address, 0), clock // TICK
    if bank.partitions:
        for index in range(-tick % AHEAD, bank.outputs * bank.width, AHEAD):
            _far_part(bank, index, tick)


@inlined
def _bins(spectra: Pointer, index: int) -> tuple[Vector, Vector]:
    """Load a vector of bins from a spectrum, as their real and their imaginary parts."""
    return load(spectra, index * SPECTRUM), load(spectra, index * SPECTRUM + TICK)


@inlined
def _store_bins(spectra: Pointer, index: int, bins: tuple[Vector, Vector]) -> None:
    store(spectra, index * SPECTRUM, bins[0])
    store(spectra, index * SPECTRUM + TICK, bins[1])


@inlined
def _add_product(
    summed: tuple[Vector, Vector], h: tuple[Vector, Vector], x: tuple[Vector, Vector]
) -> tuple[Vector, Vector]:
    """Return summed + h·x, where each is a pair of real and imaginary parts."""
    real = fma(h[0], x[0], fma(-h[1], x[1], summed[0]))
    return real, fma(h[0], x[1], fma(h[1], x[0], summed[1]))


@inlined
def _add_near_part(bank: Record, index: int, tick: int, turn: int) -> None:
    """Add a route's near part, and its far part that is ready, to `bank.summed`."""
    source, route = source_at(bank.source, 0), integers(bank.routes, 2 * index)
    newest = (tick - bank.first_age) % source.slots
    for lane in range(0, TICK, LANES):
        h = floats(bank.spectra, route[0] * bank.partitions * SPECTRUM + lane)
        x = floats(source.spectra, route[1] * source.slots * SPECTRUM + lane)
        y, slot = _bins(floats(bank.far, lane), index * AHEAD + turn), newest
        for partition in range(bank.near):
            y = _add_product(y, _bins(h, partition), _bins(x, slot))
            slot = (slot if slot else source.slots) - 1
        summed = floats(bank.summed, lane)
        _store_bins(summed, 0, (load(summed, 0) + y[0], load(summed, TICK) + y[1]))


@inlined
def _far_part(bank: Record, index: int, tick: int) -> None:
    """Work out a route's far part for the AHEAD ticks from `tick` on."""
    source, route = source_at(bank.source, 0), integers(bank.routes, 2 * index)
    slots = source.slots
    integers(bank.far_ticks, index)[0] = tick
    newest = (tick - bank.first_age - bank.near) % slots
    for lane in range(0, TICK, LANES):
        h = floats(bank.spectra, route[0] * bank.partitions * SPECTRUM + lane)
        x = floats(source.spectra, route[1] * slots * SPECTRUM + lane)
        y0 = y1 = y2 = y3 = (splat(0), splat(0))
        x1, x2 = _bins(x, (newest + 1) % slots), _bins(x, (newest + 2) % slots)
        x3, slot = _bins(x, (newest + 3) % slots), newest
        for partition in range(bank.near, bank.partitions):
            weights, x0 = _bins(h, partition), _bins(x, slot)
            y0, y1 = _add_product(y0, weights, x0), _add_product(y1, weights, x1)
            y2, y3 = _add_product(y2, weights, x2), _add_product(y3, weights, x3)
            x1, x2, x3 = x0, x1, x2
            slot = (slot if slot else slots) - 1
        far = floats(bank.far, index * AHEAD * SPECTRUM + lane)
        _store_bins(far, 0, y0)
        _store_bins(far, 1, y1)
        _store_bins(far, 2, y2)
        _store_bins(far, 3, y3)

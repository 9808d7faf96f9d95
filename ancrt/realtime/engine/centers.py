"""The nodes' center points: how they move without a click, and their filters on other references.

A node's filter on its own reference is `center + deviation`, and the law plays it. Its filters on
the other references never adapt. They are played from here, as is an old filter while it fades.
"""

from ancrt.realtime.compiled.convolution import AHEAD, begin_tick, convolve, look_ahead
from ancrt.realtime.compiled.filters import TICK, clear, convolve_into, copy
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Pointer, Record, fence, floats, integers, release
from ancrt.realtime.compiled.vectors import LANES, fma, load, splat, store
from ancrt.realtime.laws.parts import weights_of
from ancrt.realtime.state.centers import given_at
from ancrt.realtime.state.records import CENTER_VERSION, error_level_row, node_at, reference_place

CROSS_GLIDE = 0.4
"""The share of its way that a cross gain goes in a tick, as a recalled deviation does."""


@inlined
def filter_row(engine: Record, table: int, k: int) -> Pointer:
    """Return a node's row of `engine.center`, `engine.home` or `engine.fallback`."""
    return floats(table, k * engine.taps)


@kernel
def absorb_deviation(engine: Record, k: int) -> None:
    """Set w̃ to w. The center point that led here has proved itself, and becomes the fallback."""
    center, deviation = filter_row(engine, engine.center, k), weights_of(engine, k, 0)
    _count_edit(engine)
    copy(filter_row(engine, engine.fallback, k), center, engine.taps)
    for i in range(0, engine.taps, LANES):
        store(center, i, load(center, i) + load(deviation, i))
    clear(deviation, engine.taps)
    _count_edit(engine)


@kernel
def move_center(engine: Record, k: int, new: Pointer, scale: float, cross_scale: float) -> None:
    """Take a multiple of `new` as a node's center point, and leave the leak to draw w there.

    Its filters on other references glide to `cross_scale` times those that were given.
    """
    center, deviation = filter_row(engine, engine.center, k), weights_of(engine, k, 0)
    _count_edit(engine)
    for i in range(0, engine.taps, LANES):
        value = load(new, i) * splat(scale)
        store(deviation, i, load(deviation, i) + (load(center, i) - value))
        store(center, i, value)
    copy(filter_row(engine, engine.fallback, k), center, engine.taps)
    state = node_at(engine.node_table, k).center
    state.cross_scale = cross_scale
    if not engine.active:
        clear(deviation, engine.filters_per_node * engine.taps)
        state.cross_gain, state.cross_slope = cross_scale, 0
    _count_edit(engine)


@inlined
def offer(engine: Record, given: int) -> None:
    """Have these center points taken as soon as no fade is going on. The latest offer wins.

    Filters on other references first get a few ticks to look ahead, or the callback that takes
    them would have to work out all their far parts at once.
    """
    centers = engine.centers
    if centers.pending == 0:
        centers.ready_clock = engine.clock + (
            (AHEAD - 1) * TICK if cross_bank(given) or aims_bank(given) else 0
        )
    centers.pending = given
    centers.afresh |= not given_at(given, 0).handover


@inlined
def offer_is_due(engine: Record) -> bool:
    centers = engine.centers
    ready = centers.ticks_left == 0 and engine.clock >= centers.ready_clock
    return centers.pending != 0 and (ready or not engine.active)


@kernel
def take_offer(engine: Record) -> None:
    """Make the offered center points the nodes' own, and begin to fade out what they played."""
    centers = engine.centers
    given = given_at(centers.pending, 0)
    _count_edit(engine)
    for k in range(engine.nodes):
        new = filter_row(engine, given.own, k)
        _replace_filter(engine, k, new)
        copy(filter_row(engine, engine.home, k), new, engine.taps)
        copy(filter_row(engine, engine.fallback, k), new, engine.taps)
        state = node_at(engine.node_table, k).center
        state.previous_gain = state.cross_gain + TICK * state.cross_slope
        state.cross_scale, state.cross_gain, state.cross_slope = 1, 1, 0
        state.handovers += given.handover
    centers.previous, centers.current, centers.pending = centers.current, centers.pending, 0
    centers.ticks_left, centers.afresh = centers.fade_ticks if engine.active else 0, False
    _count_edit(engine)


@inlined
def _replace_filter(engine: Record, k: int, new: Pointer) -> None:
    """Set both w and w̃ to `new`. What w differed by goes to `leaving`, which fades out."""
    center, deviation = filter_row(engine, engine.center, k), weights_of(engine, k, 0)
    leaving = filter_row(engine, engine.centers.leaving, k)
    for i in range(0, engine.taps, LANES):
        store(leaving, i, (load(center, i) - load(new, i)) + load(deviation, i))
    copy(center, new, engine.taps)
    clear(deviation, engine.taps if engine.active else engine.filters_per_node * engine.taps)


@inlined
def cross_bank(given: int) -> int:
    """Return the bank of a `GIVEN`'s filters on other references, or 0 if there is none."""
    return given_at(given, 0).cross if given else 0


@inlined
def aims_bank(given: int) -> int:
    return given_at(given, 0).aims if given else 0


@kernel
def work_out_aims(engine: Record, first: int) -> None:
    """Work out the intended residuals for the chunk that begins at the tick's sample `first`."""
    for k in range(engine.nodes):
        aimed = floats(engine.centers.aimed, 2 * k * TICK + first)
        convolve(engine.centers.aims, k, engine.clock, aimed)


@inlined
def subtract_aims(engine: Record, first: int, count: int) -> None:
    for k in range(engine.nodes):
        misses, aimed = (
            floats(engine.centers.misses, k * TICK),
            floats(engine.centers.aimed, 2 * k * TICK),
        )
        for i in range(first, first + count):
            misses[i] = error_level_row(engine, k)[i] - aimed[i]


@inlined
def count_fade(engine: Record) -> None:
    """Count a tick off the fade. This comes at the end of a tick, before commands are obeyed."""
    centers = engine.centers
    centers.ticks_left = max(0, centers.ticks_left - 1) if engine.active else 0


@kernel
def prepare_centers(engine: Record) -> None:
    """Get the fade and the filters on other references ready for the coming tick.

    This comes after commands are obeyed. It also tells Python which center points it may free.
    """
    centers = engine.centers
    if centers.ticks_left == 0:
        centers.previous = 0
    oldest = centers.previous or centers.current
    if oldest:
        serial = given_at(oldest, 0).serial
        fence()
        centers.oldest_serial = serial
    for bank in (cross_bank(centers.pending), aims_bank(centers.pending)):
        if bank and centers.ticks_left < AHEAD:
            look_ahead(bank, engine.clock)
    centers.aims = aims_bank(centers.current) if engine.active else 0
    if centers.aims:
        begin_tick(centers.aims, engine.clock)
    centers.adding = engine.active and (centers.ticks_left > 0 or cross_bank(centers.current) != 0)
    if not centers.adding:
        return
    for bank in (cross_bank(centers.current), cross_bank(centers.previous)):
        if bank:
            begin_tick(bank, engine.clock)
    for k in range(engine.nodes):
        state = node_at(engine.node_table, k).center
        state.cross_gain += TICK * state.cross_slope
        state.cross_slope = (state.cross_scale - state.cross_gain) * (CROSS_GLIDE / TICK)


@kernel
def play_centers(engine: Record, first: int) -> None:
    """Work out `added` for the chunk that begins at the sample `first` of the tick."""
    centers, ramp = engine.centers, floats(engine.ramp, first)
    current, previous = cross_bank(centers.current), cross_bank(centers.previous)
    old = floats(engine.scratch, 0)
    for k in range(engine.nodes):
        node, added = node_at(engine.node_table, k), floats(centers.added, 2 * k * TICK + first)
        gain, slope = splat(node.center.cross_gain), splat(node.center.cross_slope)
        _play_bank(engine, current, k, added)
        for i in range(0, TICK, LANES):
            store(added, i, fma(slope, load(ramp, i), gain) * load(added, i))
        if centers.ticks_left == 0:
            continue
        _play_bank(engine, previous, k, old)
        for i in range(0, TICK, LANES):
            store(old, i, splat(node.center.previous_gain) * load(old, i) - load(added, i))
        newest = reference_place(engine, node.reference, engine.clock)
        convolve_into(old, filter_row(engine, centers.leaving, k), engine.taps, newest)
        left, step = splat(centers.ticks_left * TICK), splat(1 / (centers.fade_ticks * TICK))
        for i in range(0, TICK, LANES):
            store(added, i, fma((left - load(ramp, i)) * step, load(old, i), load(added, i)))


@inlined
def add_centers(engine: Record, first: int, count: int) -> None:
    """Add `added` to the y that the law has written."""
    for k in range(engine.nodes):
        y, added = floats(engine.control, k * TICK), floats(engine.centers.added, 2 * k * TICK)
        for i in range(first, first + count):
            y[i] += added[i]


@inlined
def _play_bank(engine: Record, bank: int, k: int, result: Pointer) -> None:
    if bank:
        convolve(bank, k, engine.clock, result)
    else:
        clear(result, TICK)


@inlined
def _count_edit(engine: Record) -> None:
    """Mark the beginning or the end of an edit of the center points.

    The version is odd during an edit, so that a reader can tell a torn copy.
    """
    version = integers(engine.counters, CENTER_VERSION)
    release(version, version[0] + 1)
    fence()

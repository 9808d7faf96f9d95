"""The block function, at the control rate: sense, act, account.

A chunk never crosses a tick, and every decision is taken between two ticks. So the output does
not depend on how a device cuts the samples into blocks.
"""

from ancrt.realtime.codes import Notice
from ancrt.realtime.compiled.convolution import (
    bank_at,
    begin_tick,
    convolve,
    remember,
    transform_tick,
)
from ancrt.realtime.compiled.filters import TICK, append, clear, place
from ancrt.realtime.compiled.jit import inlined
from ancrt.realtime.compiled.memory import Record, call, floats
from ancrt.realtime.engine.analysis import analyse_reference, notice_onset
from ancrt.realtime.engine.audit import audit
from ancrt.realtime.engine.boosting import observe
from ancrt.realtime.engine.centers import (
    add_centers,
    count_fade,
    cross_bank,
    play_centers,
    prepare_centers,
    subtract_aims,
    work_out_aims,
)
from ancrt.realtime.engine.cleaning import (
    clean_rows,
    finish_cleaning,
    judge_references,
    take_references,
)
from ancrt.realtime.engine.commands import obey
from ancrt.realtime.engine.output import drive
from ancrt.realtime.engine.picking import judge_entry, pick_by_spectrum, shelf_of
from ancrt.realtime.engine.tuner import tune
from ancrt.realtime.guard.account import trip
from ancrt.realtime.guard.watch import watch
from ancrt.realtime.laws.parts import weights_of
from ancrt.realtime.state.publishing import publish_tick
from ancrt.realtime.state.records import (
    drive_row,
    engine_at,
    input_at,
    input_count,
    node_at,
    reference_at,
)


@inlined
def longest_chunk(engine: Record) -> int:
    """Return the most samples that the next chunk may have."""
    room = TICK - engine.clock % TICK
    # Leakage is worked out from drives that are already known.
    return min(room, max(1, engine.delay)) if engine.leakage and engine.active else room


@inlined
def sense(address: int, count: int) -> None:
    """Take in the references that have been written to the block."""
    engine = engine_at(address, 0)
    first = engine.clock % TICK
    take_references(engine, first, count)
    if engine.delay < TICK and not engine.strict:
        for j in range(engine.references):
            notice_onset(engine, j, first, count)
    if engine.active:
        _filter_references(engine)
    if engine.centers.adding:
        play_centers(engine, first)
    if engine.centers.aims:
        work_out_aims(engine, first)


@inlined
def _filter_references(engine: Record) -> None:
    """Work out the filtered references of eq. 5, for every route of the law."""
    result, ring = floats(engine.scratch, 0), engine.filtered_ring
    for row in range(bank_at(engine.models, 0).outputs):
        convolve(engine.models, row, engine.clock, result)
        append(place(engine.filtered_history, ring, row, engine.clock), ring, result)


@inlined
def act(address: int, first: int, count: int) -> None:
    """Adapt to the errors in the block, and write the drives beside them."""
    engine = engine_at(address, 0)
    if engine.cleaning:
        clean_rows(engine, engine.references, input_count(engine), first, count)
    if engine.centers.aims:
        subtract_aims(engine, first, count)
    if engine.active:
        call(engine.law_step, (address, first, count))
    if engine.centers.adding:
        add_centers(engine, first, count)
    drive(engine, first, count)


@inlined
def account(address: int, count: int) -> None:
    """Remember the chunk and move the clock on."""
    engine = engine_at(address, 0)
    first = engine.clock % TICK
    for k in range(engine.nodes):
        remember(engine.drive_source, k, engine.clock - first, drive_row(engine, k))
    engine.clock += count
    if first + count == TICK:
        call(engine.end_tick, (address,))


def end_tick(address: int) -> None:
    """Measure, judge, obey and tune. Compiled once, for the callback and for simulation."""
    engine = engine_at(address, 0)
    finish_cleaning(engine)
    publish_tick(engine)
    judge_references(engine, engine.following or cross_bank(engine.centers.current) != 0)
    has_library = shelf_of(engine) != 0
    for j in range(engine.references):
        if analyse_reference(engine, j) and has_library:
            pick_by_spectrum(engine, j)
    audible = False
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        reference = reference_at(engine.reference_table, node.reference)
        if has_library:
            judge_entry(engine, k, node, reference)
        observe(engine, k, node, reference)
        audible |= node.gain > 0
        if node.overflowed:
            clear(weights_of(engine, k, 0), engine.filters_per_node * engine.taps)
            node.overflowed = False
            trip(engine, Notice.OVERFLOW.value, k)
    if watch(engine):
        audit(engine)
    engine.active = engine.running or (engine.active and audible)
    if engine.clock >= engine.probe_end:
        engine.probe, engine.probe_is_guarded = 0, False
    count_fade(engine)
    obey(engine)
    _prepare_filters(engine)
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        clipped_until = max(
            input_at(engine.input_table, node.reference).clipped_until,
            input_at(engine.input_table, engine.references + k).clipped_until,
        )
        tune(engine, node, reference_at(engine.reference_table, node.reference), clipped_until)


@inlined
def _prepare_filters(engine: Record) -> None:
    """Work out all that the ticks up to now add to the long filters' outputs in the next one."""
    transform_tick(engine.level_source, engine.clock)
    if engine.references > 1:
        transform_tick(engine.reference_source, engine.clock)
    if engine.leakage:
        transform_tick(engine.drive_source, engine.clock)
    for bank in (engine.models, engine.leakage):
        if bank and engine.active:
            begin_tick(bank, engine.clock)
    prepare_centers(engine)

"""The block function, at the control rate: sense, act, account.

A chunk never crosses a tick, and every decision is taken between two ticks. So the output does
not depend on how a device cuts the samples into blocks.
"""

from ancrt.compiled.filters import TICK, append, clear, convolve_into
from ancrt.compiled.jit import inlined, kernel
from ancrt.compiled.memory import Record, call, floats
from ancrt.engine.analysis import analyse_references, notice_onset
from ancrt.engine.audit import audit
from ancrt.engine.boosting import observe
from ancrt.engine.codes import Notice
from ancrt.engine.commands import obey
from ancrt.engine.guard import trip, watch
from ancrt.engine.output import drive
from ancrt.engine.publishing import publish_tick
from ancrt.engine.tuner import tune
from ancrt.laws.parts import weights_of
from ancrt.state.records import (
    drive_place,
    drive_row,
    engine_at,
    input_at,
    input_row,
    node_at,
    reference_at,
    reference_place,
)


@inlined
def chunk_room(engine: Record) -> int:
    """The most samples that the next chunk may have."""
    room = TICK - engine.clock % TICK
    # Leakage is worked out from drives that are already known.
    return min(room, max(1, engine.delay)) if engine.leakage and engine.active else room


@inlined
def sense(address: int, count: int) -> None:
    """Take in the references that have been written to the block."""
    engine = engine_at(address, 0)
    first = engine.clock % TICK
    for j in range(engine.references):
        if engine.active and engine.leakage:
            _neutralise(engine, j, first, count)
        if engine.delay < TICK and not engine.strict:
            notice_onset(engine, j, first, count)
        samples = floats(engine.block, j * TICK + first)
        append(reference_place(engine, j, engine.clock), engine.ring, samples)
    if engine.active:
        call(engine.law_filter, (address,))


@kernel
def _neutralise(engine: Record, j: int, first: int, count: int) -> None:
    """Take the loudspeakers' own sound out of a reference."""
    leak, taps = floats(engine.scratch, 0), engine.model_taps
    clear(leak, TICK)
    for k in range(engine.nodes):
        path = floats(engine.leakage, (j * engine.nodes + k) * taps)
        convolve_into(leak, path, taps, drive_place(engine, k, engine.clock) - 4 * engine.delay)
    samples = input_row(engine, j)
    for i in range(count):
        samples[first + i] -= leak[i]


@inlined
def act(address: int, first: int, count: int) -> None:
    """Adapt to the errors in the block, and write the drives beside them."""
    engine = engine_at(address, 0)
    if engine.active:
        call(engine.law_step, (address, first, count))
    drive(engine, first, count)


@inlined
def account(address: int, count: int) -> None:
    """Remember the chunk and move the clock on."""
    engine = engine_at(address, 0)
    first = engine.clock % TICK
    for k in range(engine.nodes):
        samples, place = drive_row(engine, k), drive_place(engine, k, engine.clock - first)
        append(place, engine.ring, samples)
    engine.clock += count
    if first + count == TICK:
        call(engine.end_tick, (address,))


def end_tick(address: int) -> None:
    """Measure, judge, obey and tune. Compiled once, for the callback and for simulation."""
    engine = engine_at(address, 0)
    publish_tick(engine)
    analyse_references(engine)
    audible = False
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        reference = reference_at(engine.reference_table, node.reference)
        observe(engine, k, node, reference)
        audible |= node.gain > 0
        if node.overflowed:
            clear(weights_of(engine, k, 0), engine.filters_per_node * engine.taps)
            node.overflowed = False
            trip(engine, Notice.OVERFLOW.value, k, 0.0)
    watch(engine)
    if engine.running and (engine.clock - engine.start_clock) % (engine.audit_ticks * TICK) == 0:
        audit(engine)
    engine.active = engine.running or (engine.active and audible)
    if engine.clock >= engine.probe_end:
        engine.probe = 0
    obey(engine)
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        clipped_until = max(
            input_at(engine.input_table, node.reference).clipped_until,
            input_at(engine.input_table, engine.references + k).clipped_until,
        )
        tune(engine, node, reference_at(engine.reference_table, node.reference), clipped_until)

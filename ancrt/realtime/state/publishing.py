"""The callback's side of telemetry. It overwrites what a slow reader has not fetched."""

from ancrt.realtime.compiled.filters import TICK, copy
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record, fence, floats, integers, release
from ancrt.realtime.state.records import (
    NOTICE_SLOTS,
    NOTICES_SENT,
    TICKS_DONE,
    input_count,
    level_row,
    notice_at,
)


@kernel
def notify(engine: Record, kind: int, node: int, value: float, best: float) -> None:
    """Put a `Notice` into the ring. `node` is −1 for the whole rig."""
    sent = integers(engine.counters, NOTICES_SENT)
    notice = notice_at(engine.notices, sent[0] % NOTICE_SLOTS)
    notice.clock, notice.kind, notice.node = engine.clock, kind, node
    notice.value, notice.best = value, best
    release(sent, sent[0] + 1)
    fence()


@inlined
def publish_tick(engine: Record) -> None:
    """Put the tick's block, and its cleaned copy, into the ring."""
    done = integers(engine.counters, TICKS_DONE)
    rows = input_count(engine) + engine.nodes
    start = (done[0] & (engine.signal_slots - 1)) * 2 * rows * TICK
    copy(floats(engine.signals, start), floats(engine.block, 0), rows * TICK)
    for row in range(rows):
        copy(floats(engine.signals, start + (rows + row) * TICK), level_row(engine, row), TICK)
    release(done, done[0] + 1)
    fence()

"""The account of harm: a leaky sum of strikes, which outlives bypass and recovery.

A strike is a trial that blames control. It counts 1, or up to 2 if it was loud, so a single one
never trips. A door fades as an echo does, so a strike counts half, and cannot trip, unless the
sound was control's by the model. On probation, half as much of it need be. Calm time under control
lowers the account. So does the user, by starting afresh, and a recovery that has mended the cause.
`ancrt.realtime.codes` has the level at which the supervisor gives up.
"""

from ancrt.realtime.codes import Notice
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record
from ancrt.realtime.guard.caution import CALM_SECONDS
from ancrt.realtime.state.publishing import notify

TRIPS_AT = 2.5
EXCUSED = 0.45
"""A cause that has been mended leaves this much: it is remembered, but one strike will not trip."""


@inlined
def charge(engine: Record, certain: bool, loudness: float) -> None:
    """Count a strike, whose `loudness` is from 0 to 1, and trip if it is one too many."""
    guard = engine.guard
    guard.account += (1 + loudness) / (1 if certain else 2)
    if guard.account >= TRIPS_AT and certain:
        end_run(engine, Notice.LOUDER.value, -1)


@kernel
def trip(engine: Record, kind: int, node: int) -> None:
    """End the run for a harm that needs no trial, and count it."""
    if engine.running:
        engine.guard.account = max(TRIPS_AT, engine.guard.account + 1)
        end_run(engine, kind, node)


@kernel
def end_run(engine: Record, kind: int, node: int) -> None:
    """Fade out, and stay silent until the next Start."""
    engine.running = False
    engine.guard.trip, engine.guard.trip_node = kind, node
    notify(engine, kind, node, 0.0, 0.0)


@inlined
def leak(guard: Record, calm_seconds: float) -> None:
    guard.account = max(0.0, guard.account - calm_seconds / CALM_SECONDS)

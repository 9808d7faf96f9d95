"""The callback's side of the command ring."""

from ancrt.compiled.filters import TICK
from ancrt.compiled.jit import inlined, kernel
from ancrt.compiled.memory import Record, acquire, floats, integers, release
from ancrt.engine.boosting import give_home, rearm
from ancrt.engine.codes import Command, Notice
from ancrt.engine.guard import dismiss
from ancrt.engine.publishing import notify
from ancrt.engine.state import (
    COMMAND_SLOTS,
    COMMANDS_DONE,
    COMMANDS_SENT,
    FADE_SECONDS,
    command_at,
    echo_samples,
    node_at,
    reference_at,
)


@inlined
def obey(engine: Record) -> None:
    """Carry out what has been sent. It runs between two ticks."""
    done = integers(engine.counters, COMMANDS_DONE)
    for index in range(done[0], acquire(integers(engine.counters, COMMANDS_SENT))):
        command = command_at(engine.commands, index % COMMAND_SLOTS)
        _apply(engine, command)
        for k in range(engine.nodes):
            if command.node < 0 or command.node == k:
                _apply_to_node(engine, command, k, node_at(engine.node_table, k))
        release(done, index + 1)


@kernel
def _apply(engine: Record, command: Record) -> None:
    kind = command.kind
    if kind == Command.START:
        engine.running = engine.active = True
        engine.frozen = engine.bypassed = engine.proven = False
        engine.start_clock, engine.shortfall_db = engine.clock, 0.0
        dismiss(engine)
        notify(engine, Notice.STARTED.value, -1, 0.0, 0.0)
    elif kind == Command.STOP:
        engine.running = False
    elif kind == Command.FREEZE:
        engine.frozen = command.value != 0
    elif kind == Command.BYPASS:
        engine.bypassed = command.value != 0
    elif kind == Command.PROBE:
        engine.probe, engine.probe_first = command.address, command.node
        engine.probe_rows, engine.probe_length = command.rows, command.length
        engine.probe_clock, engine.probe_end = engine.clock, engine.clock + command.length
        notify(engine, Notice.PROBE_STARTED.value, -1, 0.0, 0.0)
    if kind in (Command.STOP.value, Command.END_PROBE.value):
        engine.probe_end = min(engine.probe_end, engine.clock + int(1 / engine.fade_step))


@kernel
def _apply_to_node(engine: Record, command: Record, k: int, node: Record) -> None:
    kind, value = command.kind, command.value
    if kind == Command.MU:
        node.mu, node.mu_anchor = value, 0.0
    elif kind == Command.ALPHA:
        node.alpha, node.alpha_anchor = value, 0.0
        node.stiffness, node.rolled_back = node.least_stiffness, 0
    elif kind == Command.PERIOD:
        node.period_ticks = max(1, round(value * engine.sample_rate / TICK))
    elif kind == Command.MUTE:
        node.muted = value != 0
    elif kind == Command.RECENTER:
        give_home(engine, k, node, floats(command.address, k * engine.taps))
        node.trained = value != 0
    elif kind == Command.START:
        node.mu_anchor = node.alpha_anchor = 0.0
        node.least_stiffness, node.excuse, node.dead_frames = value, 1.0, 0
    if kind in (Command.START.value, Command.RECENTER.value, Command.MUTE.value):
        rearm(node, reference_at(engine.reference_table, node.reference))
    if kind in (Command.START.value, Command.MUTE.value, Command.BYPASS.value) and engine.guarded:
        # Until the fade has been heard, the error says nothing about the filter.
        fade = int(FADE_SECONDS * engine.sample_rate)
        node.hold_until = engine.clock + fade + echo_samples(engine)

"""The callback's side of the command ring."""

from ancrt.realtime.codes import Command, Notice, Phase
from ancrt.realtime.compiled.filters import TICK
from ancrt.realtime.compiled.jit import inlined, kernel
from ancrt.realtime.compiled.memory import Record, acquire, integers, release
from ancrt.realtime.engine.audit import begin_audits
from ancrt.realtime.engine.boosting import note_center, rearm
from ancrt.realtime.engine.centers import offer, offer_is_due, take_offer
from ancrt.realtime.engine.output import hold
from ancrt.realtime.engine.picking import forget_picks
from ancrt.realtime.engine.tuner import release_anchors
from ancrt.realtime.guard.account import EXCUSED, end_run, trip
from ancrt.realtime.guard.caution import scale_caution
from ancrt.realtime.guard.trial import accuse, request_trial
from ancrt.realtime.guard.watch import begin_run
from ancrt.realtime.state.centers import given_at
from ancrt.realtime.state.publishing import notify
from ancrt.realtime.state.records import (
    COMMAND_SLOTS,
    COMMANDS_DONE,
    COMMANDS_SENT,
    FADE_SECONDS,
    LEASE_END,
    command_at,
    echo_samples,
    node_at,
    reference_at,
)


@inlined
def obey(engine: Record) -> None:
    """Carry out what has been sent, between two ticks, and fade out if the lease has run out."""
    done = integers(engine.counters, COMMANDS_DONE)
    for index in range(done[0], acquire(integers(engine.counters, COMMANDS_SENT))):
        command = command_at(engine.commands, index % COMMAND_SLOTS)
        _apply(engine, command)
        if not engine.active and offer_is_due(engine):
            _recenter(engine)  # At once, or a Start that follows would fade it in.
        for k in range(engine.nodes):
            if command.node < 0 or command.node == k:
                _apply_to_node(engine, command, node_at(engine.node_table, k))
        release(done, index + 1)
    if offer_is_due(engine):
        _recenter(engine)
    if engine.probe_is_guarded and engine.guard.phase == Phase.TRYING:
        _end_probe(engine)
    if engine.clock > acquire(integers(engine.counters, LEASE_END)):
        _end_probe(engine)
        if engine.running:
            end_run(engine, Notice.LEASE_ENDED.value, -1)


@kernel
def _apply(engine: Record, command: Record) -> None:
    """Carry out the part of a command that concerns the whole rig."""
    kind = command.kind
    if kind == Command.START:
        engine.running = engine.active = True
        begin_audits(engine)
        begin_run(engine)
    elif kind == Command.STOP:
        engine.running = False
    elif kind == Command.FREEZE:
        engine.frozen = command.value != 0
    elif kind == Command.BYPASS:
        engine.bypassed = command.value != 0
    elif kind == Command.FOLLOW:
        engine.following = command.value != 0
    elif kind == Command.HEAR_VIRTUAL:
        engine.hears_virtual = command.value != 0
    elif kind == Command.PROBE:
        engine.probe, engine.probe_first = command.address, command.node
        engine.probe_rows, engine.probe_length = command.rows, command.length
        engine.probe_clock, engine.probe_end = engine.clock, engine.clock + command.length
        engine.probe_is_guarded = command.value != 0
        notify(engine, Notice.PROBE_STARTED.value, -1, 0.0, 0.0)
    elif kind == Command.RECENTER:
        offer(engine, command.address)
    elif kind == Command.PARDON:
        engine.guard.account = 0.0
    elif kind == Command.EXCUSE:
        engine.guard.account = min(engine.guard.account, EXCUSED)
    elif kind == Command.TRIAL:
        request_trial(engine)
    elif kind == Command.ACCUSE:
        accuse(engine)
    elif kind == Command.REJECT:
        trip(engine, Notice.REJECTED.value, -1)
    elif kind == Command.GENERATION:
        engine.generation = int(command.value)
    if kind in (Command.STOP.value, Command.END_PROBE.value):
        _end_probe(engine)


@kernel
def _recenter(engine: Record) -> None:
    """Take the offered center points. After a handover a node goes on as if nothing happened."""
    afresh = engine.centers.afresh
    take_offer(engine)
    for k in range(engine.nodes):
        node = node_at(engine.node_table, k)
        note_center(node, given_at(engine.centers.current, 0).trained)
        forget_picks(node)
        if afresh:
            rearm(node, reference_at(engine.reference_table, node.reference))
            hold(node, engine.clock + engine.centers.ticks_left * TICK)


@inlined
def _end_probe(engine: Record) -> None:
    """Have any probe fade out from now on."""
    engine.probe_end = min(engine.probe_end, engine.clock + int(1 / engine.fade_step))


@kernel
def _apply_to_node(engine: Record, command: Record, node: Record) -> None:
    """Carry out the part of a command that concerns one node."""
    kind, value = command.kind, command.value
    if kind == Command.MU:
        node.mu = value
        release_anchors(node, mu=True, alpha=False)
    elif kind == Command.ALPHA:
        node.alpha = value
        release_anchors(node, mu=False, alpha=True)
    elif kind == Command.PERIOD:
        node.period_ticks = max(1, round(value * engine.sample_rate / TICK))
    elif kind == Command.MUTE:
        node.muted = value != 0
    elif kind == Command.START:
        release_anchors(node, mu=True, alpha=True)
    if kind in (Command.START.value, Command.MUTE.value, Command.FOLLOW.value):
        rearm(node, reference_at(engine.reference_table, node.reference))
    if kind in (Command.ALPHA.value, Command.PARDON.value, Command.CAUTION.value):
        scale_caution(node, 2.0 if kind == Command.CAUTION else 0.0)
    if kind in (Command.START.value, Command.MUTE.value, Command.BYPASS.value) and engine.guarded:
        # Until the fade has been heard, the error says nothing about the filter.
        fade = int(FADE_SECONDS * engine.sample_rate)
        hold(node, engine.clock + fade + echo_samples(engine))

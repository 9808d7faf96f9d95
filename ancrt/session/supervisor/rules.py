"""The supervisor's decisions, as a function of what it knows and of one message.

Nothing here waits, or touches a thread, a file or the engine.
"""

import math
from collections import Counter
from dataclasses import replace

from ancrt.errors import Cancelled, InputError
from ancrt.realtime.codes import GIVES_UP_AT, Command, Notice
from ancrt.realtime.engine.orders import Center
from ancrt.session.faults import Fault, FaultKind, advice_on_harm
from ancrt.session.meters.levels import Slice
from ancrt.session.remarks import Topic
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.knowledge import Check
from ancrt.session.supervisor.phases import RUNNING, State
from ancrt.session.supervisor.schedule import Reason, Schedule
from ancrt.session.supervisor.state import Supervision
from ancrt.session.supervisor.symptoms import FUTILE_SLICES, STRAIN_SLICES, Observation, Symptoms
from calibration.dsp.spectra import decibels

CLEAR_STRIKE = 1.05
"""A strike that adds this much to the guard's account was certain."""
OVERLOAD_SECONDS = 2.0
FORECAST_SECONDS = 4.0

Decision = tuple[Supervision, list[m.Effect]]


def decide(before: Supervision, message: m.Message) -> Decision:
    """Return what holds after this message, and what to set off. A refusal is an `AncrtError`."""
    if isinstance(message, m.Observed):
        after, effects = _observe(before, message.observation)
    elif isinstance(message, m.JobMessage):
        after, effects = _decide_for_job(before, message)
    else:
        after, effects = _decide(before, message)
    if after.orders != before.orders:
        after = replace(after, generation=before.generation + 1)
    return after, effects


def _decide(now: Supervision, message: m.Message) -> Decision:
    unsettled = now.symptoms.without_levels()
    match message:
        case m.Stop():
            stopped = _halted(now, State.IDLE if now.connected else now.state)
            return stopped, [Topic.STOPPED()] if now.state in RUNNING else []
        case m.Revise(edit, given):
            rig, now = edit(now.rig), replace(now, given=now.given + Counter(given))
            retuned = (rig.control, rig.nodes) != (now.rig.control, now.rig.nodes)
            return replace(now, rig=rig, symptoms=unsettled if retuned else now.symptoms), []
        case m.Mute(node, muted):
            nodes = now.muted | {node} if muted else now.muted - {node}
            # What was trained for other loudspeakers must not be started from.
            training = now.training if now.state in RUNNING else None
            return replace(now, muted=nodes, training=training, symptoms=unsettled), []
        case m.Freeze(frozen):
            return replace(now, frozen=frozen, symptoms=unsettled), []
        case m.Bypass(bypassed):
            return replace(now, bypassed=bypassed, symptoms=unsettled), []
        case m.CheckEars(checking):
            return replace(now, checks_ears=checking), []
        case m.UseCalibration(calibration):
            stopped, effects = _decide(now, m.Stop())
            stopped = replace(_healed(stopped), given_calibration=calibration, training=None)
            return replace(stopped, calibration=calibration), effects
        case m.GiveBack(rig):
            stopped, effects = _decide(now, m.Stop())
            return replace(_healed(stopped), rig=rig, training=None), effects
        case m.Reset(center, confident):
            now = _pardoned(now) if confident else now
            return _chosen(replace(now, own_center=False, symptoms=unsettled), center), []
        case m.SupplyCenter(center):
            if now.state not in RUNNING:
                raise InputError("Control is not running. Start it, and then set center points.")
            return _chosen(replace(now, own_center=True), center), []
        case m.Solved(series, center):
            wanted = series == now.series and now.run and now.wants_trainer
            return _recentered(now, center) if wanted and not now.holds_filters else now, []
        case m.Measured(part):
            return _measure(now, part)
        case m.Doubt(series):
            return _wanting(now, Reason.WINDUP) if series == now.series else now, []
        case m.TrainerHealth(working):
            return replace(now, trainer_works=working), []
        case m.TrainerRests(resting):
            return replace(now, trainer_rests=resting), []
        case m.Opened(on_clock):
            fresh = replace(now, training=None, center=None, bypassed=False, frozen=False)
            fresh = replace(fresh, requests=Counter())
            return replace(_halted(fresh, State.IDLE), on_clock=on_clock, connected=True), []
        case m.Closed():
            return _halted(replace(now, connected=False), State.CLOSED), []
        case m.Lost():
            return _faulted(replace(now, connected=False), FaultKind.DEVICE_LOST)
        case m.Enlist(ticket, state, starts):
            # Work that ends control need not wait for a recovery, whose result it would discard.
            tickets = now.tickets - now.own_tickets if state else now.tickets
            if starts:
                now = replace(now, bypassed=False, frozen=False)
            return _with_tickets(now, tickets | {ticket}), []
    raise TypeError(message)


def _decide_for_job(now: Supervision, message: m.JobMessage) -> Decision:
    if message.ticket not in now.tickets:
        raise Cancelled("Stopped.")
    number = now.generation + 1
    match message:
        case m.Begin(_, state, afresh):
            now = _with_tickets(now, now.tickets - now.own_tickets)
            return replace(_healed(now) if afresh else now, state=state, run=0), []
        case m.Silence():
            return replace(now, run=0), []
        case m.Play(ticket, probe):
            return replace(now, probe=probe, probe_owner=ticket, probe_number=number), []
        case m.Correct(_, calibration):
            return replace(now, calibration=calibration), []
        case m.KeepOut(_, interference):
            return replace(now, interference=interference), []
        case m.ChooseLength(_, taps):
            training = now.training if taps == now.chosen_taps else None
            return replace(now, chosen_taps=taps, training=training), []
        case m.Trained(_, training):
            return replace(now, training=training), []
        case m.Restore(_, algorithm, training):
            control = now.rig.control.model_copy(update={"algorithm": algorithm})
            rig = now.rig.model_copy(update={"control": control})
            return replace(now, rig=rig, training=training), []
        case m.Recenter(_, center):
            return _decide(now, m.Reset(center, confident=True))
        case m.Engage(ticket, center, starts):
            return _engage(now, ticket, center, starts)
        case m.Probed(_, check):
            return _take_check(now, check)
        case m.Try():
            return _requesting(now, Command.TRIAL), []
        case m.Remeasure():
            return replace(now, state=State.RECOVERING, run=0), []
        case m.Judge(_, trip, cause):
            return _judge(now, trip, cause)
        case m.Finish(ticket):
            now = _with_tickets(now, now.tickets - {ticket})
            ends = now.state in (State.CALIBRATING, State.LISTENING)
            return replace(now, state=State.IDLE, run=0) if ends else now, []
        case m.Fail(_, faults):
            # Jobs that wait for their turn counted on this one's success.
            return _halted(now, State.FAULTED if faults else State.IDLE), list(faults)
    raise TypeError(message)


def _observe(now: Supervision, seen: Observation) -> Decision:
    if not now.run or seen.generation < now.run or now.state not in RUNNING:
        return now, []
    cuts: list[m.Effect] = [Topic.CUT(float(decibels(level))) for level in seen.cut_levels]
    now = replace(now, cuts=now.cuts + len(cuts), disturbed=seen.disturbed)
    now, effects = _answer_trip(now, seen) if seen.trip else _go_on(now, seen)
    return now, cuts + effects


def _answer_trip(now: Supervision, seen: Observation) -> Decision:
    if seen.trip == Notice.LEASE_ENDED:
        return _faulted(now, FaultKind.UNATTENDED)
    ticket = object()
    now = _launch(_with_tickets(now, now.tickets - now.own_tickets), ticket)
    trip = m.Trip(seen.trip, seen.trip_node, seen.account)
    return replace(now, state=State.RECOVERING, run=0), [m.Recover(ticket, trip)]


def _go_on(now: Supervision, seen: Observation) -> Decision:
    """Name what a reading shows to be wrong, and launch the jobs that are due."""
    symptoms = now.symptoms.after(seen)
    if now.on_clock and symptoms.overloaded_seconds > OVERLOAD_SECONDS:
        return _faulted(now, FaultKind.OVERLOAD, f"{seen.load:.0%}")
    effects: list[m.Effect] = [
        Fault.of(kind, now.seconds, now.rig.node_references.index(j) + 1)
        for kind, j in sorted(symptoms.bad_references.keys() - now.symptoms.bad_references.keys())
    ]
    if seen.noise_pauses:
        symptoms = symptoms.without_levels()
    if seen.account > now.symptoms.account + CLEAR_STRIKE:
        now = _wanting(now, Reason.STRIKE)
    now = replace(now, symptoms=symptoms, trips=now.trips if seen.account else ())
    if now.misses_ears:
        now = _wanting(now, Reason.MISSING_EARS)
    if now.may_probe and now.schedule.is_due(now.seconds):
        ticket = object()
        schedule = now.schedule.after_probe(now.seconds)
        now = replace(_launch(now, ticket), investigation=ticket, schedule=schedule)
        effects.append(m.Investigate(ticket))
    if now.awaits_forecast and now.seconds >= FORECAST_SECONDS:
        ticket = object()
        now = replace(_launch(now, ticket), awaits_forecast=False)
        effects.append(m.Foresee(ticket))
    return replace(now, seconds=now.seconds + seen.seconds), effects


def _measure(now: Supervision, part: Slice) -> Decision:
    """Answer filters that no longer suit the noise, a rig that strains, and changed levels."""
    if not now.is_sounding:
        return now, []
    said = now.symptoms.said_untaught
    now = replace(now, symptoms=(symptoms := now.symptoms.after_slice(part, now.rig.weights)))
    if symptoms.futile_slices == FUTILE_SLICES and now.filters_are_fixed:
        now = _requesting(replace(now, symptoms=symptoms.without_levels()), Command.REJECT)
    elif now.rig.control.peers:
        pass  # They change the levels and the noise that this rig meets, whenever they adapt.
    elif symptoms.strained_slices >= STRAIN_SLICES and now.rig.reference_microphones:
        # With no reference microphones, the guard sees this by itself.
        now = _requesting(replace(now, symptoms=symptoms.without_levels()), Command.ACCUSE)
    elif symptoms.levels.have_changed:
        now = _wanting(replace(now, symptoms=symptoms.without_levels()), Reason.CHANGED_LEVELS)
    return now, [Topic.UNTAUGHT_NOISE()] if symptoms.said_untaught and not said else []


def _wanting(now: Supervision, reason: Reason) -> Supervision:
    return replace(now, schedule=now.schedule.wanting(reason))


def _requesting(now: Supervision, request: Command) -> Supervision:
    return replace(now, requests=now.requests + Counter([request]))


def _pardoned(now: Supervision) -> Supervision:
    return _requesting(replace(now, trips=()), Command.PARDON)


def _engage(now: Supervision, ticket: object, center: Center, starts: bool) -> Decision:
    center = center if starts else now.chosen_center or center
    now = _chosen(replace(now, run=now.generation + 1), center)
    if now.state is State.CALIBRATING:
        return now, []
    now = replace(
        now,
        state=State.CONTROLLING,
        symptoms=replace(now.symptoms.without_levels(), account=math.inf),
        awaits_forecast=now.training is None,
        schedule=Schedule(now.seconds),
    )
    if starts:
        now = replace(now, starts=now.starts + 1, seconds=0.0, cuts=0, own_center=False)
        return replace(now, symptoms=Symptoms(), schedule=Schedule()), [Topic.STARTED()]
    return now, [Topic.RESUMED()] if ticket in now.own_tickets else []


def _take_check(now: Supervision, check: Check) -> Decision:
    """Control goes on without broken nodes, for as long as half of them are whole."""
    broken = [fault for fault in check.faults if fault.kind is not FaultKind.MOVED]
    faulty = now.faulty | {fault.node - 1 for fault in broken if fault.node}
    now = replace(now, faulty=faulty, deaf=now.deaf | check.deaf)
    effects: list[m.Effect] = list(check.faults)
    if any(fault.node is None for fault in check.faults) or 2 * len(faulty) > len(now.rig.nodes):
        return _halted(now, State.FAULTED), effects
    if check.shift_ms:
        effects.append(Fault.of(FaultKind.DELAY, now.seconds, None, f"{check.shift_ms:+.2f} ms"))
    return replace(now, calibration=check.calibration, state=State.RECOVERING, run=0), effects


def _judge(now: Supervision, trip: m.Trip, cause: m.Cause) -> Decision:
    """Excuse a trip, or give up, or go on with more caution.

    A wrong model can be corrected for ever, so no cause is an excuse twice. A broken node has been
    named and left out, so it is not the same cause again.
    """
    new_cause = cause not in (*now.trips, m.Cause.UNKNOWN)
    now = replace(now, trips=(*now.trips, cause))
    if new_cause or cause is m.Cause.BROKEN_NODE:
        outdated = cause is m.Cause.OUTDATED_CENTER
        return _requesting(now, Command.EXCUSE), [Topic.OUTDATED_FILTERS()] * outdated
    blames_peers = now.rig.control.peers and not now.rig.control.strict
    if blames_peers and cause is m.Cause.UNKNOWN and trip.notice == Notice.LOUDER:
        # Should all be to blame together, caution ends that. A strict rig has none.
        now = _requesting(_requesting(now, Command.CAUTION), Command.EXCUSE)
        return now, [Topic.LOUDER_BESIDE_PEERS()]
    if trip.account >= GIVES_UP_AT:
        return _faulted(now, FaultKind.UNSTABLE, _advice(now))
    if cause is m.Cause.WRONG_MODEL:
        return now, []
    now = _requesting(now, Command.CAUTION)
    if cause is m.Cause.OUTDATED_CENTER:
        return now, [Fault.of(FaultKind.MOVING_NOISE, now.seconds)]
    kinds = {Notice.OVERFLOW: FaultKind.OVERFLOW, Notice.DEAD_ERROR: FaultKind.DEAD_ERROR}
    if kind := kinds.get(Notice(trip.notice)):
        return now, [Fault.of(kind, now.seconds, trip.node + 1)]
    return now, [Fault.of(FaultKind.LOUDER, now.seconds, None, _advice(now))]


def _advice(now: Supervision) -> str:
    return advice_on_harm(now.rig, outdated=m.Cause.OUTDATED_CENTER in now.trips)


def _chosen(now: Supervision, center: Center) -> Supervision:
    """Take center points that are not the trainer's. They outlast a job that has control off."""
    waiting = now.state in RUNNING and not now.run
    return replace(
        _recentered(now, center), series=now.series + 1, chosen_center=center if waiting else None
    )


def _recentered(now: Supervision, center: Center) -> Supervision:
    return replace(now, center=center, center_number=now.generation + 1)


def _faulted(now: Supervision, kind: FaultKind, detail: str = "") -> Decision:
    return _halted(now, State.FAULTED), [Fault.of(kind, now.seconds, None, detail)]


def _halted(now: Supervision, state: State) -> Supervision:
    return replace(_with_tickets(now, frozenset()), state=state, run=0, chosen_center=None)


def _healed(now: Supervision) -> Supervision:
    """Forget the faults, and any training around broken nodes, which would not suit them all."""
    training = None if now.faulty else now.training
    return replace(_pardoned(now), faulty=frozenset(), deaf=frozenset(), training=training)


def _launch(now: Supervision, ticket: object) -> Supervision:
    return replace(now, tickets=now.tickets | {ticket}, own_tickets=now.own_tickets | {ticket})


def _with_tickets(now: Supervision, tickets: frozenset[object]) -> Supervision:
    """Let just these jobs go on. A probe ends with the job that plays it."""
    if now.probe and now.probe_owner not in tickets:
        now = replace(now, probe=None, probe_number=now.generation + 1)
    probing = now.investigation if now.investigation in tickets else None
    return replace(
        now, tickets=tickets, own_tickets=now.own_tickets & tickets, investigation=probing
    )

"""The supervisor's decisions, as a function of what it knows and of one message.

Nothing here waits, or touches a thread, a file or the engine.
"""

from collections import Counter
from dataclasses import replace

from ancrt.errors import Cancelled, InputError
from ancrt.realtime.codes import Notice
from ancrt.realtime.engine.orders import Center
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.meters.levels import Slice
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.knowledge import Check
from ancrt.session.supervisor.phases import RUNNING, State
from ancrt.session.supervisor.state import Supervision, Trips
from ancrt.session.supervisor.symptoms import Observation, Symptoms
from calibration.dsp.spectra import decibels

MOST_COUNTED_TRIPS = 3
MOST_HARM_SECONDS = 2.5
"""Control ends for good once unexplained trips have added this much energy, in seconds of the
noise alone. Another try could make a third loud second."""
CALM_SECONDS = 120.0
"""After this long under control without a trip, the earlier trips are forgotten."""
MOST_EXCUSES = 3
"""After so many trips with an excuse, the next ones are counted whatever explains them."""
SOON_SECONDS = 5.0
MOST_CUTS, CUT_SECONDS = 8, 40.0
"""So many of the guard's cuts within this time are looked into."""
OVERLOAD_SECONDS = 2.0
FORECAST_SECONDS = 4.0
RECHECK_SECONDS = 60.0
"""A rig that misses its paths to the ears cannot tell from its levels that the room has been put
back. It probes for that after this long, and again each time that the wait has doubled."""
INTERRUPTED = (
    "The guard keeps interrupting control, so the rig is being checked. If people are talking or "
    "moving near the microphones, that is the likely cause, and it ends when they do."
)
UNTAUGHT = (
    "The noise is no longer the one that the virtual monitors were taught. The new part is left "
    "alone, and their level is unknown meanwhile. To cancel it too, put the microphones back and "
    "teach them this noise."
)
RETRAINED = "The noise has changed, so the center points are trained again."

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
            return stopped, [m.Mark("stop", "Stopped")] if now.state in RUNNING else []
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
            trips = Trips() if confident else now.trips
            return _chosen(
                replace(now, trips=trips, own_center=False, symptoms=unsettled), center
            ), []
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
            return _investigate(now, True) if series == now.series and now.run else (now, [])
        case m.TrainerHealth(working):
            return replace(now, trainer_works=working), []
        case m.TrainerRests(resting):
            return replace(now, trainer_rests=resting), []
        case m.Opened(on_clock):
            fresh = replace(now, training=None, center=None, bypassed=False, frozen=False)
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
        case m.Acquit(_, allowance):
            symptoms = replace(now.symptoms.without_levels(), allowance=allowance)
            return replace(now, hushed=False, symptoms=symptoms), []
        case m.Remeasure():
            return replace(now, state=State.RECOVERING, run=0, hushed=False), []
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
    if seen.cut_levels:
        now, cuts = _count_cuts(now, seen.cut_levels)
        now, rest = _observe(now, replace(seen, cut_levels=()))
        return now, cuts + rest
    if seen.trip == Notice.LEASE_ENDED:
        return _faulted(now, FaultKind.UNATTENDED)
    if seen.trip:
        ticket = object()
        now = _launch(_with_tickets(now, now.tickets - now.own_tickets), ticket)
        trip = m.Trip(seen.trip, seen.trip_node, seen.harm_seconds)
        return replace(now, state=State.RECOVERING, run=0), [m.Recover(ticket, trip)]

    symptoms = now.symptoms.after(seen)
    if now.on_clock and symptoms.overloaded_seconds > OVERLOAD_SECONDS:
        return _faulted(now, FaultKind.OVERLOAD, f"{seen.load:.0%}")
    effects: list[m.Effect] = [
        Fault.of(kind, now.seconds, now.rig.node_references.index(j) + 1)
        for kind, j in sorted(symptoms.bad_references.keys() - now.symptoms.bad_references.keys())
    ]
    if now.bypassed or seen.noise_pauses:
        symptoms = symptoms.without_levels()
    calm = now.seconds + seen.seconds - now.trips.latest_seconds > CALM_SECONDS
    now = replace(now, symptoms=symptoms, trips=Trips() if calm else now.trips)
    if len(now.recent_cuts) >= MOST_CUTS and now.investigation is None:
        now, launched = _investigate(replace(now, recent_cuts=()), True)
        effects += [m.Note(INTERRUPTED), *launched]
    if now.seconds - now.checked_seconds > RECHECK_SECONDS * 2**now.rechecks:
        now = replace(now, rechecks=now.rechecks + 1)
        if now.misses_ears:
            now, launched = _investigate(now, True)
            effects += launched
    if now.awaits_forecast and now.seconds >= FORECAST_SECONDS:
        ticket = object()
        now = replace(_launch(now, ticket), awaits_forecast=False)
        effects.append(m.Foresee(ticket))
    return replace(now, seconds=now.seconds + seen.seconds), effects


def _count_cuts(now: Supervision, levels: tuple[float, ...]) -> Decision:
    recent = [time for time in now.recent_cuts if now.seconds - time < CUT_SECONDS]
    recent += [now.seconds] * len(levels)
    marks: list[m.Effect] = [
        m.Mark(
            "cut",
            f"The guard cut control to check it, at {decibels(level):+z.0f} dB against control off",
        )
        for level in levels
    ]
    return replace(now, cuts=now.cuts + len(levels), recent_cuts=tuple(recent)), marks


def _measure(now: Supervision, part: Slice) -> Decision:
    """Hush a rig that strains, and check the paths of one whose levels have changed."""
    if not now.run or now.state is not State.CONTROLLING or now.bypassed or now.hushed:
        return now, []
    said, now = now.symptoms.said_untaught, replace(now, symptoms=now.symptoms.after_slice(part))
    if now.symptoms.said_untaught and not said:
        return now, [m.Note(UNTAUGHT)]
    if strain := now.symptoms.levels.strain:
        # This takes over from any check that goes on with control on.
        now = _with_tickets(now, now.tickets - {now.investigation})
        now, launched = _investigate(now, True, strain)
        mark = m.Mark("cut", "Control was cut, as it played far more than the noise calls for")
        return replace(now, hushed=True, cuts=now.cuts + 1), [mark, *launched]
    return _investigate(now, False) if now.symptoms.levels.have_changed else (now, [])


def _investigate(now: Supervision, suspects_rig: bool, strain: Slice | None = None) -> Decision:
    if now.investigation is not None or now.state is not State.CONTROLLING:
        return now, []
    ticket = object()
    now = replace(
        _launch(now, ticket), investigation=ticket, symptoms=now.symptoms.without_levels()
    )
    return now, [m.Investigate(ticket, suspects_rig, strain)]


def _engage(now: Supervision, ticket: object, center: Center, starts: bool) -> Decision:
    center = center if starts else now.chosen_center or center
    now = _chosen(replace(now, run=now.generation + 1), center)
    if now.state is State.CALIBRATING:
        return now, []
    now = replace(
        now,
        state=State.CONTROLLING,
        symptoms=now.symptoms.without_levels(),
        awaits_forecast=now.training is None,
    )
    if starts:
        now = replace(
            now,
            starts=now.starts + 1,
            seconds=0.0,
            symptoms=Symptoms(),
            cuts=0,
            recent_cuts=(),
            own_center=False,
            checked_seconds=0.0,
            rechecks=0,
        )
        return now, [m.Mark("start", "Control started")]
    return now, [m.Mark("start", "Control resumed")] if ticket in now.own_tickets else []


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
    now = replace(now, checked_seconds=now.seconds, rechecks=0)
    return replace(
        now, calibration=check.calibration, state=State.RECOVERING, run=0, hushed=False
    ), effects


def _judge(now: Supervision, trip: m.Trip, cause: m.Cause) -> Decision:
    """Excuse a trip or count it. A broken node is named and left out, so it needs no excuse."""
    trips, soon = (
        replace(now.trips, latest_seconds=now.seconds),
        now.trips.latest_seconds + SOON_SECONDS,
    )
    if cause is m.Cause.BROKEN_NODE:
        return now, []
    # A wrong model can be corrected for ever, so a correction that did not help is not repeated.
    in_vain = cause is not m.Cause.OUTDATED_CENTER and cause in trips.excuses and now.seconds < soon
    if cause is not m.Cause.UNKNOWN and not in_vain and len(trips.excuses) < MOST_EXCUSES:
        excused = replace(now, trips=replace(trips, excuses=(*trips.excuses, cause)))
        return excused, [m.Note(RETRAINED)] if cause is m.Cause.OUTDATED_CENTER else []
    now = replace(now, trips=replace(trips, counted=trips.counted + 1))
    if cause is m.Cause.OUTDATED_CENTER and trips.counted < MOST_COUNTED_TRIPS:
        return now, [Fault.of(FaultKind.MOVING_NOISE, now.seconds)]
    harm_seconds = trips.harm_seconds + trip.harm_seconds
    now = replace(now, trips=replace(now.trips, harm_seconds=harm_seconds))
    if now.trips.counted > MOST_COUNTED_TRIPS or harm_seconds > MOST_HARM_SECONDS:
        return _faulted(now, FaultKind.UNSTABLE)
    kinds = {Notice.OVERFLOW: FaultKind.OVERFLOW, Notice.DEAD_ERROR: FaultKind.DEAD_ERROR}
    if kind := kinds.get(Notice(trip.notice)):
        return now, [Fault.of(kind, now.seconds, trip.node + 1)]
    return now, [Fault.of(FaultKind.LOUDER, now.seconds)]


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
    return replace(now, faulty=frozenset(), deaf=frozenset(), trips=Trips(), training=training)


def _launch(now: Supervision, ticket: object) -> Supervision:
    return replace(now, tickets=now.tickets | {ticket}, own_tickets=now.own_tickets | {ticket})


def _with_tickets(now: Supervision, tickets: frozenset[object]) -> Supervision:
    """Let just these jobs go on. A probe ends with the job that plays it."""
    if now.probe and now.probe_owner not in tickets:
        now = replace(now, probe=None, probe_number=now.generation + 1)
    probing = now.investigation if now.investigation in tickets else None
    return replace(
        now,
        tickets=tickets,
        own_tickets=now.own_tickets & tickets,
        investigation=probing,
        hushed=now.hushed and probing is not None,
    )

"""The supervisor's decisions, with no threads and no audio."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import ancrt
from ancrt.realtime.codes import GIVES_UP_AT, Command, Notice
from ancrt.realtime.engine.orders import Center, Probe
from ancrt.rig.files.calibration_file import calibration_from_paths
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.meters.levels import Slice
from ancrt.session.meters.timeline import SLICES_PER_SECOND
from ancrt.session.remarks import Remark, Topic
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.knowledge import Check
from ancrt.session.supervisor.phases import State
from ancrt.session.supervisor.rules import decide
from ancrt.session.supervisor.schedule import Reason, Schedule
from ancrt.session.supervisor.state import Supervision
from ancrt.session.supervisor.symptoms import Observation

RIG = ancrt.revise(ancrt.Rig.default(nodes=4), control={"center": "following"})
PATHS = calibration_from_paths(np.eye(4)[..., None], 16000)
WHOLE = Check(PATHS, 0.0, (), frozenset())


def center():
    return Center(np.zeros((4, 512)), trained=True)


class Driver:
    """Feeds messages to `decide`, and keeps what comes of them."""

    def __init__(self):
        self.now, self.effects = Supervision(RIG), []
        self.send(m.Opened(on_clock=True), m.UseCalibration(PATHS))

    @property
    def faults(self):
        return [effect.kind for effect in self.effects if isinstance(effect, Fault)]

    def send(self, *messages):
        for message in messages:
            self.now, effects = decide(self.now, message)
            self.effects += effects

    def start(self):
        ticket = object()
        self.send(m.Enlist(ticket, State.LISTENING, True), m.Begin(ticket, State.LISTENING, True))
        self.send(m.Engage(ticket, center(), True), m.Finish(ticket))
        return self

    def requested(self, request):
        return self.now.orders.requests[request]

    def investigations(self):
        return [effect for effect in self.effects if isinstance(effect, m.Investigate)]

    def observe(self, seconds=1.0, generation=None, **fields):
        generation = self.now.generation if generation is None else generation
        self.send(m.Observed(Observation(generation, seconds, **fields)))

    def measure(self, error=1.0, noise=100.0, anti_noise=100.0, seconds=1.0, disturbed=False):
        """The powers are those at each error, where the guard's baseline is 100."""
        powers = np.repeat([[error], [noise], [100.0]], 4, axis=1)
        ones, known = np.ones(4), np.zeros(4, bool)
        part = Slice(
            0.0, 0 * ones, powers, powers[:2], anti_noise * ones, ones, known, 1.0, disturbed
        )
        self.send(*[m.Measured(part)] * round(seconds * SLICES_PER_SECOND))

    def trip(self, account=3.0):
        self.observe(trip=Notice.LOUDER, account=account)
        return self.effects[-1]

    def recover(self, launch, cause=m.Cause.UNKNOWN):
        with suppress(ancrt.Cancelled):
            self.send(
                m.Probed(launch.ticket, WHOLE),
                m.Judge(launch.ticket, launch.trip, cause),
            )
            self.send(m.Engage(launch.ticket, center()), m.Finish(launch.ticket))


@pytest.fixture
def running():
    return Driver().start()


def test_stop_cancels_a_recovery(running):
    launch = running.trip()
    running.send(m.Stop())
    with pytest.raises(ancrt.Cancelled):
        running.send(m.Engage(launch.ticket, center()))
    assert (running.now.state, running.now.orders.run) == ("idle", 0)


def test_stop_between_a_request_and_its_turn_cancels_the_job(running):
    running.send(m.Enlist("switch", None), m.Stop())
    with pytest.raises(ancrt.Cancelled):
        running.send(m.Engage("switch", center()))


def test_bypass_and_freeze_outlast_a_recovery_and_end_at_start(running):
    launch = running.trip()
    running.send(m.Bypass(True), m.Freeze(True))
    running.recover(launch)
    assert running.now.orders.run and running.now.orders.bypassed and running.now.orders.frozen
    running.start()
    assert not (running.now.orders.bypassed or running.now.orders.frozen)


def test_setting_the_same_alpha_again_reaches_the_engine(running):
    before = running.now.orders
    running.send(m.Revise(lambda rig: rig, ((1, "alpha"),)))
    changed = [new != old for new, old in zip(running.now.orders.nodes, before.nodes, strict=True)]
    assert (changed, running.now.generation) == ([False, True, False, False], before.generation + 1)


def test_stop_does_not_hide_a_lost_device(running):
    running.send(m.Lost(), m.Stop())
    assert (running.now.state, running.faults) == ("faulted", ["device-lost"])


def test_a_trip_of_an_earlier_run_is_not_taken_for_a_new_one(running):
    old = running.now.generation
    running.start().observe(generation=old, trip=Notice.LOUDER)
    assert running.now.state == "controlling"


def test_each_unexplained_trip_raises_the_caution_until_the_account_is_full(running):
    for account in (3, 4, GIVES_UP_AT):
        running.recover(running.trip(account))
    assert running.requested(Command.CAUTION) == 2
    assert (running.now.state, running.faults) == ("faulted", ["louder", "louder", "unstable"])


@pytest.mark.parametrize(
    ("control", "advice"),
    [
        ({}, "Move each loudspeaker"),
        ({"mu": 0.1}, "set mu and alpha to auto"),
        ({"algorithm": "leaky"}, "Use sb-wcfxlms"),
        ({"strict": True, "center": "zero"}, "Without strict"),
    ],
)
def test_a_rig_that_got_louder_is_advised_only_what_it_has_not_got(running, control, advice):
    running.send(m.Revise(lambda rig: ancrt.revise(rig, control=control)))
    running.recover(running.trip())
    assert advice in running.effects[-2].message
    assert "more caution" not in running.effects[-2].message


def test_a_changed_noise_excuses_one_trip_and_is_then_named(running):
    seen = []
    for _ in range(2):
        running.recover(running.trip(), m.Cause.OUTDATED_CENTER)
        seen.append((list(running.faults), running.requested(Command.EXCUSE)))
    assert seen == [([], 1), (["moving-noise"], 1)]
    assert running.now.state == "controlling"


@pytest.mark.parametrize("cause", [m.Cause.OUTDATED_CENTER, m.Cause.WRONG_MODEL])
def test_trips_that_keep_coming_end_control_whatever_explains_them(running, cause):
    states = []
    for _ in range(2):
        running.recover(running.trip(GIVES_UP_AT), cause)
        states.append(running.now.state)
    assert (states, running.faults) == (["controlling", "faulted"], ["unstable"])


def test_a_cause_is_an_excuse_again_once_the_account_is_clear_and_not_before(running):
    excuses = []
    for account in (0, 1, 0):
        running.observe(account=account)
        running.recover(running.trip(), m.Cause.WRONG_MODEL)
        excuses.append(running.requested(Command.EXCUSE))
    assert excuses == [1, 1, 2]


def test_only_the_user_pardons_a_rig(running):
    pardons = running.requested(Command.PARDON)
    running.recover(running.trip())
    running.send(m.Bypass(True), m.Bypass(False), m.Mute(0, True), m.Reset(center()))
    assert running.requested(Command.PARDON) == pardons
    assert running.start().requested(Command.PARDON) == pardons + 1


def test_center_points_that_are_set_during_a_recovery_are_the_ones_it_resumes_with(running):
    launch, given = running.trip(), center()
    running.send(m.SupplyCenter(given))
    running.recover(launch)
    assert running.now.orders.run and running.now.orders.center is given


def test_a_dead_reference_is_named_once(running):
    for _ in range(3):
        running.observe(bad_references=frozenset({(FaultKind.DEAD_REFERENCE, 0)}))
    assert (running.faults, running.now.state) == (["dead-reference"], "controlling")


def test_only_a_lasting_overload_is_a_fault(running):
    for load in (1.5, 0.2, 1.5, 1.5):
        running.observe(load=load)
    assert running.faults == []
    running.observe(load=1.5)
    assert (running.faults, running.now.orders.run) == (["overload"], 0)


def test_the_trainers_doubt_is_investigated_once_and_not_if_it_is_stale(running):
    counts = []
    for ages in ((1,), (0, 0)):
        running.send(*(m.Doubt(running.now.series - age) for age in ages))
        running.observe(10)
        running.observe(10)
        counts.append(len(running.investigations()))
    assert counts == [0, 1]


def test_a_collapse_is_investigated_unless_the_user_or_another_sound_caused_it(running):
    def investigations(*cause, **fields):
        running.start().effects.clear()
        running.observe(5)
        running.measure(error=1, seconds=5)
        running.send(*cause)
        running.measure(error=10, seconds=2, **fields)
        running.observe()
        return len(running.investigations())

    assert investigations() == 1
    assert investigations(m.Mute(0, True)) == investigations(disturbed=True) == 0


def test_a_collapse_in_a_noise_that_comes_and_goes_is_not_investigated(running):
    running.observe(5)
    running.measure(error=1, seconds=5)
    for noise in (50, 200) * 10:
        running.measure(error=10, noise=noise, seconds=0.1)
    running.observe()
    assert not running.investigations()


def test_probes_that_find_nothing_come_ever_more_seldom(running):
    times = []
    for _ in range(70):
        running.send(m.Doubt(running.now.series))
        running.observe()
        if running.now.investigation:
            times.append(running.now.seconds)
            running.send(m.Finish(running.now.investigation))
    assert np.diff(times).tolist() == [8, 16, 32]


def test_no_probe_is_played_or_announced_with_probing_off_or_while_somebody_is_heard(running):
    running.send(m.Doubt(running.now.series))
    for _ in range(10):
        running.observe(cut_levels=(2.0,), disturbed=True)
    running.send(m.Revise(lambda rig: ancrt.revise(rig, control={"probing": False})))
    running.observe()
    topics = [one.topic for one in running.effects if isinstance(one, Remark)]
    assert topics == [Topic.STARTED] + [Topic.CUT] * 10 and not running.investigations()
    assert running.now.cuts == 10


def test_a_clear_strike_is_investigated_and_a_doubtful_one_is_not(running):
    counts = []
    for account in (0, 0.3, 0.3, 1.5):
        running.observe(5, account=account)
        counts.append(len(running.investigations()))
    assert counts == [0, 0, 0, 1]


def test_a_rig_that_plays_far_more_than_the_noise_is_accused_and_a_voice_is_not(running):
    running.measure(noise=400, anti_noise=100)
    assert not running.requested(Command.ACCUSE)
    running.measure(noise=400, anti_noise=400, seconds=0.3)
    assert running.requested(Command.ACCUSE) == 1


def test_filters_that_play_and_do_no_good_are_rejected_only_if_nothing_would_mend_them(running):
    running.measure(error=120)
    running.send(m.Freeze(True))
    running.measure(error=100, anti_noise=1)
    assert not running.requested(Command.REJECT)
    running.measure(error=120)
    assert running.requested(Command.REJECT) == 1


def test_the_trainer_gives_way_to_freeze_and_to_the_users_own_model(running):
    def taken(message):
        running.send(message)
        return running.now.orders.center is message.center

    assert taken(m.Solved(running.now.series, center()))
    running.send(m.Freeze(True))
    assert not taken(m.Solved(running.now.series, center()))
    running.send(m.Freeze(False))
    running.observe(disturbed=True)
    assert not taken(m.Solved(running.now.series, center()))
    assert taken(m.SupplyCenter(center()))
    assert not taken(m.Solved(running.now.series, center()))


class Interleavings(RuleBasedStateMachine):
    """User calls, faults and the steps of jobs, in any order, against what the user last asked."""

    def __init__(self):
        super().__init__()
        self.driver, self.jobs = Driver(), []
        self.may_sound = self.bypassed = self.frozen = False
        self.muted, self.seen = set(), self.driver.now.orders

    def begin(self, *steps):
        """A job is the list of what it has yet to say."""
        self.jobs.append(list(steps))

    @rule()
    def start(self):
        ticket = object()
        self.driver.send(m.Enlist(ticket, State.LISTENING, True))
        self.may_sound, self.bypassed, self.frozen = True, False, False
        self.begin(
            m.Begin(ticket, State.LISTENING, True),
            m.Play(ticket, Probe(np.zeros((1, 8)))),
            m.Engage(ticket, center(), True),
            m.Finish(ticket),
        )

    @precondition(lambda self: self.driver.now.run)
    @rule()
    def switch_algorithm(self):
        ticket = object()
        self.driver.send(m.Enlist(ticket, None))
        self.begin(m.Silence(ticket), m.Engage(ticket, center()), m.Finish(ticket))

    @rule()
    def stop(self):
        self.driver.send(m.Stop())
        self.may_sound = False

    @rule(on=st.booleans())
    def bypass(self, on):
        self.driver.send(m.Bypass(on))
        self.bypassed = on

    @rule(on=st.booleans())
    def freeze(self, on):
        self.driver.send(m.Freeze(on))
        self.frozen = on

    @rule(node=st.integers(0, 3), on=st.booleans())
    def mute(self, node, on):
        self.driver.send(m.Mute(node, on))
        self.muted = self.muted | {node} if on else self.muted - {node}

    @rule(
        cause=st.sampled_from([Notice.LOUDER, Notice.OVERFLOW, Notice.LEASE_ENDED]),
        broken=st.sampled_from([(), (1,), (None,)]),
        found=st.sampled_from(m.Cause),
    )
    def trip(self, cause, broken, found):
        known, was_running = len(self.driver.effects), self.driver.now.run
        self.driver.observe(trip=cause, trip_node=0)
        assert self.driver.now.orders.run == 0
        faults = tuple(Fault.of(FaultKind.PATH_CHANGED, 0, node) for node in broken)
        for launch in self.driver.effects[known:]:
            if isinstance(launch, m.Recover):
                ticket = launch.ticket
                self.begin(
                    m.Play(ticket, Probe(np.zeros((1, 8)))),
                    m.Probed(ticket, Check(PATHS, 0.0, faults, frozenset())),
                    m.Judge(ticket, launch.trip, found),
                    m.Engage(ticket, center()),
                    m.Finish(ticket),
                )
        if was_running and cause == Notice.LEASE_ENDED:
            self.may_sound = False

    @rule()
    def trainer_answers_late(self):
        before = self.driver.now.orders.center
        self.driver.send(m.Solved(self.driver.now.series - 1, center()))
        assert self.driver.now.orders.center is before

    @precondition(lambda self: self.jobs)
    @rule(steps=st.integers(1, 5), fails=st.sampled_from([False, False, False, True]))
    def job_goes_on(self, steps, fails):
        """Jobs take turns, in the order in which they were asked for."""
        job = self.jobs[0]
        try:
            for message in [m.Fail(job[0].ticket)] if fails else job[:steps]:
                self.driver.send(message)
                self.orders_follow_the_user()
            job[:] = [] if fails else job[steps:]
        except ancrt.Cancelled:
            job.clear()
        self.jobs = [one for one in self.jobs if one]

    @invariant()
    def orders_follow_the_user(self):
        now = self.driver.now
        orders = now.orders
        assert self.may_sound or not (orders.run or orders.probe)
        assert (orders.bypassed, orders.frozen) == (self.bypassed, self.frozen)
        assert all(orders.nodes[k].muted for k in self.muted)
        assert not orders.run or now.state == "controlling"
        assert orders == self.seen or orders.generation > self.seen.generation
        self.seen = orders

    @invariant()
    def it_never_hangs_between_states(self):
        now = self.driver.now
        assert self.jobs or now.state in ("idle", "faulted") or now.orders.run


TestInterleavings = Interleavings.TestCase
TestInterleavings.settings = settings(max_examples=100, stateful_step_count=40)


def test_missing_ears_are_looked_for_every_minute_and_do_not_put_off_other_probes():
    tired = Schedule(fruitless=6).wanting(Reason.MISSING_EARS).wanting(Reason.CHANGED_LEVELS)
    assert [tired.is_due(seconds) for seconds in (59, 60)] == [False, True]
    looked = Schedule().wanting(Reason.MISSING_EARS).after_probe(60)
    assert looked.wanting(Reason.CHANGED_LEVELS).is_due(64)
    assert not looked.wanting(Reason.MISSING_EARS).is_due(119)

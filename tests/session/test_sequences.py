"""Commands and faults in any order, on a real engine in the virtual room."""

import threading
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import ancrt
from ancrt.devices.backends.host import Host
from ancrt.rig.files.center_file import save_center
from ancrt.session.remarks import Topic
from ancrt.session.supervisor.phases import RUNNING
from ancrt.session.trainer_feed import Following
from tests.session.conftest import SMALL

NODES, RATE, TAPS = 2, SMALL["sample_rate"], SMALL["taps"]
PATIENCE_SECONDS = 120
nodes = st.integers(1, NODES)
sizes = st.sampled_from([1e-4, 2e-4, 3e-4])


def in_time(function, *args, **keywords):
    """Call on another thread, so that a call which never returns fails the test."""
    errors = []

    def call():
        try:
            function(*args, **keywords)
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=call, daemon=True)
    thread.start()
    thread.join(PATIENCE_SECONDS)
    assert not thread.is_alive(), f"{function.__name__} waits for ever"
    if errors:
        raise errors[0]


class Sequences(RuleBasedStateMachine):
    """It keeps what the user last asked, and holds the session and the engine to that."""

    def __init__(self, session, folder, solutions):
        super().__init__()
        self.session, self.file, self.solutions = session, folder / "center.npz", solutions

    @initialize()
    def begin(self):
        self.session.stop()
        self.session.revise_in_place(
            ancrt.revise(self.session.rig, control={"center": "following"})
        )
        self.muted, self.period, self.dead, self.trainer_works = set(), 1.0, (), True
        self.session.tune(period=1.0)
        for node in range(1, NODES + 1):
            self.session.mute(node, False)
        self.mend()
        self.trainer_dies_or_returns(True)
        self.start()

    @rule()
    def start(self):
        self.stopped = self.bypassed = self.frozen = False
        with suppress(ancrt.RigError):  # A Start that is refused changes no center points.
            in_time(self.session.start)
            self.center, self.trainer_wanted = None, self.session.rig.control.center == "following"

    @rule()
    def stop(self):
        in_time(self.session.stop)
        self.stopped = True

    @rule(on=st.booleans())
    def bypass(self, on):
        in_time(self.session.bypass, on)
        self.bypassed = on

    @rule(on=st.booleans())
    def freeze(self, on):
        in_time(self.session.freeze, on)
        self.frozen = on

    @rule(node=nodes, on=st.booleans())
    def mute(self, node, on):
        in_time(self.session.mute, node, on)
        self.muted = self.muted | {node} if on else self.muted - {node}

    @rule(period=st.sampled_from([0.2, 2.0]))
    def tune(self, period):
        in_time(self.session.tune, period=period)
        self.period = period

    @rule()
    def reset(self):
        in_time(self.session.reset)
        self.center, self.trainer_wanted = None, self.session.rig.control.center == "following"

    @rule(size=sizes)
    def set_center(self, size):
        with suppress(ancrt.InputError):
            in_time(self.session.set_center, np.full((NODES, TAPS), size))
            self.center, self.trainer_wanted = size, False

    @rule(size=sizes)
    def load_center(self, size):
        save_center(np.full((NODES, TAPS), size), RATE, self.file)
        in_time(self.session.load_center, self.file)
        self.center, self.trainer_wanted = size, False

    @rule(fault=st.sampled_from([{"flipped": (1,)}, {"dead": (2,)}, {"latency": 12}]))
    def break_the_rig(self, fault):
        self.session.change_virtual_rig(**fault)
        self.dead = fault.get("dead", self.dead)

    @rule()
    def mend(self):
        self.session.change_virtual_rig(flipped=(), dead=(), latency=8)
        self.dead = ()

    @rule(working=st.booleans())
    def trainer_dies_or_returns(self, working):
        self.session._following.note(
            (Topic.TRAINER_BACK if working else Topic.TRAINER_ENDED)(), working
        )
        self.trainer_works = working

    @rule()
    def trainer_answers_late(self):
        if self.solutions:
            before, (series, *solution) = self.session._supervisor.now, self.solutions[0]
            self.session._following.hand_in(series, *solution)
            after = self.session._supervisor._perform(lambda: None)
            assert series == before.series or after.center is before.center

    @rule()
    def let_time_pass(self):
        in_time(self.session.wait, 1)

    @rule(node=nodes)
    def make_one_microphone_loud(self, node):
        """Whichever nodes are muted or faulty, the guard has to see it."""
        if node not in self.dead:
            sound = np.zeros((NODES, RATE // 5))
            sound[node - 1] = 0.9 * np.sin(np.arange(RATE // 5))
            self.session.link.process.call(Host.add_sound, sound)
            readings = self.read(2)
            assert max(one.engine["guard"]["level"] for one in readings) > 1.4

    def read(self, count):
        result = []

        def read():
            with self.session.readings() as readings:
                result.extend(next(readings) for _ in range(count))

        in_time(read)
        return result

    @invariant()
    def the_engine_does_what_the_user_last_asked(self):
        session = self.session
        self.read(1)
        in_time(session._jobs.join)
        reading = self.read(2)[-1]
        engine, now = reading.engine, session._supervisor.now
        if now.state == "recovering" or now.own_tickets:
            return  # The guard has tripped, or a probe has begun, in these very readings.
        assert engine["running"] == (now.state in RUNNING)
        assert not (self.stopped and engine["running"])
        assert (engine["bypassed"], engine["frozen"]) == (self.bypassed, self.frozen)
        muted = {k + 1 for k in np.flatnonzero(reading.nodes["muted"])}
        assert muted == self.muted | {k + 1 for k in now.faulty}
        assert (reading.nodes["period_ticks"] == round(self.period * RATE / 32)).all()
        assert engine["following"] == (self.trainer_wanted and self.trainer_works)
        if self.center and engine["running"] and now.center.filters.any():
            assert now.center.filters == pytest.approx(np.full((NODES, TAPS), self.center))


def test_the_last_command_wins_and_nothing_waits_for_ever(small, tmp_path, monkeypatch):
    solutions, hand_in = [], Following.hand_in

    def keep(self, *solution):
        solutions[:] = [*solutions[-5:], solution]
        hand_in(self, *solution)

    monkeypatch.setattr(Following, "hand_in", keep)
    session = small(control={"center": "following"}, seconds=0)
    run_state_machine_as_test(
        lambda: Sequences(session, tmp_path, solutions),
        # Shrinking a failure would take many minutes.
        settings=settings(max_examples=10, stateful_step_count=25, phases=[Phase.generate]),
    )

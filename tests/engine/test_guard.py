"""The callback alone against the virtual room: no session is there to help it."""

from functools import cache
from hashlib import sha256

import numpy as np
import pytest

from ancrt.devices.virtual.acoustics import Acoustics
from ancrt.devices.virtual.conditions import Conditions
from ancrt.devices.virtual.room import Room, window_room
from ancrt.realtime.codes import Command, Notice, Phase
from ancrt.realtime.engine.engine import Engine
from ancrt.realtime.engine.messages import Layout, Model
from calibration.dsp.paths import fit_length
from calibration.filters.problem import Problem
from calibration.filters.wiener import train
from tests.rooms import ringing_room

RATE = 16000
TRIPS = [Notice.LOUDER, Notice.DEAD_ERROR, Notice.OVERFLOW]
WINDOW = window_room()
CENTERS = {}
"""Many rigs hear the very same samples, and so share their center points."""


class Rig:
    """It has listened for two seconds, and has been started."""

    def __init__(
        self, noise, algorithm="sb-wcfxlms", room=WINDOW, model=None, rate=RATE, sound=None
    ):
        nodes, self.rate = len(room.secondary), rate
        model = fit_length(room.secondary, 256) if model is None else model
        layout = Layout((0,), tuple(range(1, nodes + 1)), tuple(range(nodes)), (0,) * nodes)
        self.engine = Engine(layout, rate)
        self.room = Acoustics(room, Conditions(noise, -30, 32, 0), rate, 1, 0)
        self.room.connect(self.engine)
        self.engine.load(Model(algorithm, model, 32))
        self.run(2)
        if algorithm == "sb-wcfxlms":
            heard = self.signals[layout.rows.references], self.signals[layout.rows.errors]
            problem = Problem(
                model,
                32,
                np.zeros(nodes, int),
                rate,
                512,
                0.5,
                references=heard[0],
                disturbance=heard[1],
            )
            key = rate, sha256(model.tobytes() + self.signals.tobytes()).digest()
            if key not in CENTERS:
                CENTERS[key] = train(problem).center
            self.engine.recenter(CENTERS[key], trained=True)
        if sound is not None:
            self.room.add_sound(sound)
            self.run(sound.shape[1] // rate)
        self.engine.send(Command.START)

    def run(self, seconds):
        """Returns the true ANSE of each second."""
        readings = []
        for _ in range(seconds):
            self.room.advance(self.rate)
            readings.append(self.engine.read())
        self.signals = np.hstack([reading.signals for reading in readings])
        self.trips = [n for one in readings for n in one.notices.tolist() if n[1] in TRIPS]
        return np.mean(self.room.true_db, axis=1)[-seconds:]


@pytest.mark.parametrize("noise", ["tones", "machine", "band"])
@pytest.mark.parametrize("fault", [{"latency": 48}, {"flipped": (1, 2, 3, 4, 5, 6)}])
def test_a_fault_trips_it_and_no_second_is_3_db_louder(noise, fault):
    rig = Rig(noise)
    assert rig.run(2)[-1] < -25
    rig.room.change(**fault)
    levels = rig.run(5)
    assert [kind for _, kind, *_ in rig.trips] == [Notice.LOUDER]
    assert levels.max() < 3
    assert levels[3:].max() < 0.01


def test_a_dead_microphone_trips_it_and_is_named():
    rig = Rig("machine")
    rig.run(1)
    rig.room.change(dead=(3,))
    assert rig.run(2).max() < 1
    assert [trip[1:3] for trip in rig.trips] == [(Notice.DEAD_ERROR, 2)]


@pytest.mark.parametrize("noise", ["tones", "machine", "band"])
def test_a_sudden_howl_is_over_within_two_seconds(noise):
    rig = Rig(noise)
    rig.run(2)
    rig.room.change(feedback=2.0)
    levels = rig.run(6)
    assert rig.trips
    assert levels[0] < 13
    assert levels[2:].max() < 1


def test_the_microphone_of_a_muted_node_is_guarded():
    """The loudspeaker that plays is much nearer to the other node's microphone than to its own."""
    room = window_room(2)
    room = Room(room.primary, room.secondary * np.array([[1, 1], [6, 1]])[..., None])
    rig = Rig("tones", "decentralized", room)
    rig.engine.send(Command.MUTE, 1, 1)
    rig.run(12)
    assert rig.trips
    assert np.count_nonzero(np.array(rig.room.true_db)[:, 1] > 6) <= 2


def test_divergence_is_silenced():
    rig = Rig("tones", "decentralized")
    rig.engine.send(Command.MU, value=0.01)
    levels = rig.run(20)
    assert rig.trips
    assert levels.max() < 3
    assert levels[-1] == pytest.approx(0, abs=0.01)


def with_a_wrong_model(wrong, seed):
    """Returns the true ANSE of each second in a ringing room, and whether the guard tripped."""
    random = np.random.default_rng(seed)
    rate, nodes = int(random.choice([2000, 4000, 8000])), int(random.integers(1, 4))
    room = ringing_room(nodes, random.uniform(0.2, 1), rate, seed)
    model = {
        "short": room.secondary[..., : rate // 64],
        "far too weak": 0.03 * ringing_room(nodes, 0.3, rate, seed + 200).secondary[..., :256],
        "reversed": -room.secondary[..., :1024],
        "another room's": ringing_room(nodes, 0.3, rate, seed + 100).secondary[..., :256],
    }[wrong]
    noise = ["tones:55,60,120", "band:150-400", "tones:310"][seed % 3]
    rig = Rig(noise, ["sb-wcfxlms", "decentralized"][seed % 2], room, model, rate)
    levels = []
    for _ in range(25):
        levels.extend(rig.run(1))
        if rig.trips:  # A trip is latched, so the seconds after it are all alike.
            return np.r_[levels, rig.run(5)], True
    return np.array(levels), False


@pytest.mark.parametrize("wrong", ["short", "reversed", "another room's", "far too weak"])
def test_no_ringing_room_is_left_louder_by_a_wrong_model(wrong):
    runs = [with_a_wrong_model(wrong, seed) for seed in range(12)]
    assert max(levels[-5:].mean() for levels, _ in runs) < 2
    assert max(np.count_nonzero(levels > 3) for levels, _ in runs) <= 2
    assert sum(tripped for _, tripped in runs) >= 3


def slam(random, nodes):
    return 0.4 * random.standard_normal((nodes, RATE)) * np.exp(-np.arange(RATE) / 2500)


def speech(random, nodes):
    """Voiced syllables of uneven length and level, up to 15 dB over the noise, for six seconds."""
    parts = []
    while sum(map(len, parts)) < 6 * RATE:
        time = np.arange(random.integers(1500, 5000)) / RATE
        phase = 2 * np.pi * random.uniform(100, 220) * (time + random.uniform(-0.3, 0.3) * time**2)
        voiced = sum(np.sin(h * phase) / h**0.5 for h in range(1, 12))
        parts += [random.uniform(0.02, 0.15) * voiced * np.hanning(len(time)) ** 0.5]
        parts += [np.zeros(random.integers(0, 1500))]
    return np.tile(np.concatenate(parts), (nodes, 1))


@cache
def small_window():
    return window_room(2)


@pytest.mark.parametrize(("sound", "seeds", "seconds"), [(slam, 20, 4), (speech, 60, 9)])
def test_an_outside_sound_trips_it_less_than_once_in_twenty(sound, seeds, seconds):
    rig, trips, after = Rig("machine", room=small_window()), 0, []
    for seed in range(seeds):
        rig.room.add_sound(sound(np.random.default_rng(seed), 2))
        after.append(rig.run(seconds)[-1])
        if rig.trips:
            rig, trips = Rig("machine", room=small_window()), trips + 1
    assert trips < seeds / 20
    assert np.median(after) < -30


def test_acquittals_do_not_add_up_to_blindness():
    rig = Rig("tones")
    for seed in range(3):
        rig.room.add_sound(speech(np.random.default_rng(seed), 6))
        rig.run(8)
    assert not rig.trips
    rig.room.change(latency=48)
    # The voice may still come back, and is allowed for. That costs the guard a tenth of a second.
    first, *later = rig.run(4)
    assert first < 4 and max(later) < 3
    assert rig.trips


@pytest.mark.parametrize("steady", [False, True])
def test_a_sound_during_start_does_not_raise_the_baseline(steady):
    random = np.random.default_rng(0)
    hum = 0.12 * random.standard_normal((6, 3 * RATE))
    rig = Rig("tones", sound=hum if steady else speech(random, 6)[:, : 3 * RATE])
    rig.run(2)
    rig.room.change(latency=48)
    assert rig.run(4).max() < 3
    assert rig.trips


def test_a_noise_that_begins_just_before_start_gets_a_baseline_of_its_own():
    rig = Rig("off", "decentralized")
    rig.engine.send(Command.STOP)
    rig.engine.send(Command.FREEZE, value=1)
    rig.room.advance(RATE // 2)
    rig.room.change(noise="machine")
    rig.room.advance(RATE // 8)
    rig.engine.send(Command.START)
    rig.run(2)
    guard = rig.engine.read().engine["guard"]
    assert guard["slow_level"] == pytest.approx(1, abs=0.4)
    assert guard["account"] == 0


def test_a_mended_microphone_gets_its_baseline_back():
    rig = Rig("machine", "decentralized")
    rig.engine.send(Command.STOP)
    for dead in ((3,), ()):
        rig.room.change(dead=dead)
        rig.run(3)
    assert rig.engine.read().engine["guard"]["slow_level"] == pytest.approx(1, abs=0.4)


def test_a_microphone_that_was_dead_from_the_outset_gets_a_baseline_when_it_is_mended():
    engine = Engine(Layout((0,), (1, 2), (0, 1), (0, 0)), RATE)
    room = Acoustics(small_window(), Conditions("machine", -30, 32, 0, dead=(2,)), RATE, 1, 0)
    room.connect(engine)
    room.advance(2 * RATE)
    room.change(dead=())
    room.advance(15 * RATE)
    assert engine.read().engine["guard"]["slow_level"] == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("change", [{"level_db": -16}, {"level_db": -50}, {"noise": "off"}])
def test_a_change_of_level_does_not_trip_it(change):
    rig = Rig("band")
    rig.run(2)
    rig.room.change(**change)
    rig.run(4)
    assert not rig.trips
    rig.room.change(level_db=-30, noise="band")
    assert rig.run(4)[-1] < -30
    assert not rig.trips


def guard_of(rig):
    return rig.engine.read().engine["guard"]


def until(rig, condition, seconds=5):
    """Return how long it took until the guard's record met a condition."""
    for step in range(100 * seconds):
        if condition(guard_of(rig)):
            return step / 100
        rig.room.advance(rig.rate // 100)
    pytest.fail("the guard never got there")


def frozen(noise="tones"):
    rig = Rig(noise, room=small_window())
    rig.run(2)
    rig.engine.send(Command.FREEZE, value=1)
    return rig


def test_a_trial_of_control_that_helps_is_short_and_gives_both_levels():
    rig = frozen()
    rig.engine.send(Command.TRIAL)
    assert until(rig, lambda guard: guard["trials"]) < 0.25
    guard = guard_of(rig)
    assert guard["on_level"] < 0.3 and guard["off_level"] == pytest.approx(1, abs=0.3)
    assert not guard["blamed"] and rig.run(2)[-1] < -30


def test_the_account_outlives_bypass_and_start_and_falls_with_calm_time():
    rig = frozen()
    rig.room.change(flipped=(1, 2))
    until(rig, lambda guard: guard["account"])
    account = guard_of(rig)["account"]
    rig.room.change(flipped=())
    rig.engine.send(Command.BYPASS, value=1)
    rig.run(3)
    for command in (Command.BYPASS, Command.STOP, Command.START):
        rig.engine.send(command)
    rig.run(1)
    assert guard_of(rig)["account"] == pytest.approx(account, abs=0.05) and account > 1
    rig.run(15)
    assert guard_of(rig)["account"] == pytest.approx(account - 0.5, abs=0.05)


def test_control_comes_in_slowly_after_a_trip_unless_it_is_pardoned():
    rig = frozen()
    rig.room.change(flipped=(1, 2))
    until(rig, lambda guard: guard["trip"])
    rig.room.change(flipped=())
    seconds = []
    for commands in ((Command.START,), (Command.PARDON, Command.START)):
        rig.run(1)
        for command in commands:
            rig.engine.send(command)
        rig.room.advance(64)
        seconds.append(until(rig, lambda guard: guard["phase"] == Phase.WATCHING))
    assert seconds == pytest.approx([1, 0], abs=0.05)


def test_caution_stays_when_a_node_is_muted_or_the_trainer_comes_or_goes():
    rig = frozen()
    for command in (Command.CAUTION,) * 3 + (Command.MUTE, Command.FOLLOW, Command.START):
        rig.engine.send(command)
    rig.run(1)
    assert rig.engine.read().nodes["caution"].tolist() == [8, 8]


def test_harm_under_the_baseline_is_found_once_the_noise_takes_a_weaker_path():
    rig = frozen()
    rig.room._stage._primary.change(0.2 * small_window().primary)
    assert np.count_nonzero(rig.run(6) > 3) <= 3
    assert rig.trips


def test_a_noise_that_takes_a_stronger_path_gets_a_new_baseline_and_no_more_cuts():
    rig = frozen()
    rig.room._stage._primary.change(4 * small_window().primary)
    rig.run(12)
    trials = guard_of(rig)["trials"]
    rig.run(6)
    assert (guard_of(rig)["trials"], guard_of(rig)["account"]) == (trials, 0)


def test_a_howl_cannot_hide_behind_a_noise_that_was_loud_a_while_ago():
    rig = frozen("band")
    rig.engine.send(Command.BYPASS, value=1)
    for level_db in (-5, -30):
        rig.room.change(level_db=level_db)
        rig.run(1)
    rig.engine.send(Command.BYPASS, value=0)
    rig.run(1)
    rig.room.change(feedback=2.0)
    assert rig.run(6)[3:].max() < 1


def test_the_nodes_do_not_adapt_to_a_voice():
    rig = Rig("tones", room=small_window())
    before = rig.run(3)[-1]
    rig.room.add_sound(0.4 * speech(np.random.default_rng(0), 2)[:, : 4 * RATE])
    rig.run(1)
    adapting = []
    for _ in range(30):
        rig.room.advance(RATE // 10)
        adapting.append(rig.engine.read().nodes["tuner"]["adapting"])
    assert np.mean(adapting) < 0.2
    assert rig.run(3)[-1] < before + 6


def whistle(seconds):
    return 0.2 * np.sin(2 * np.pi * 1130 * np.arange(round(seconds * RATE)) / RATE) * [[1], [1]]


def test_a_familiar_sound_is_tried_again_just_after_control_was_to_blame():
    rig = frozen()

    def trials_of_a_whistle():
        before = guard_of(rig)["trials"]
        rig.room.add_sound(whistle(0.8))
        rig.run(2)
        return guard_of(rig)["trials"] - before

    assert [trials_of_a_whistle(), trials_of_a_whistle()] == [1, 0]
    rig.room.change(flipped=(1, 2))
    until(rig, lambda guard: guard["account"])
    rig.room.change(flipped=())
    until(rig, lambda guard: guard["phase"] == Phase.WATCHING)
    assert trials_of_a_whistle() > 0


def test_the_pause_after_a_syllable_is_not_held_against_control():
    """The first sound ends just as control is cut, as if control had made it."""
    rig = frozen()
    rig.room.add_sound(whistle(1))
    until(rig, lambda guard: guard["phase"] == Phase.TRYING)
    rig.room.add_sound(np.hstack([np.zeros((2, RATE // 2)), whistle(0.5)]))
    until(rig, lambda guard: guard["trials"])
    assert guard_of(rig)["account"] == 0

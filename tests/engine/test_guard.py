"""The callback alone against the virtual room: no session is there to help it."""

import numpy as np
import pytest

from ancrt.engine.codes import Command, Notice
from ancrt.engine.engine import Engine
from ancrt.engine.messages import Layout, Model
from ancrt.virtual.acoustics import Acoustics, Conditions
from ancrt.virtual.room import window_room
from calibration.paths import fit_length
from calibration.wiener import Problem, train

RATE = 16000
TRIPS = [Notice.LOUDER, Notice.DEAD_ERROR, Notice.OVERFLOW]


class Rig:
    def __init__(self, noise, algorithm="sb-wcfxlms"):
        room, nodes = window_room(), tuple(range(6))
        self.engine = Engine(Layout((0,), tuple(range(1, 7)), nodes, (0,) * 6), RATE)
        self.room = Acoustics(room, Conditions(noise, -30, 32, 0), RATE, 1, 0)
        self.room.connect(self.engine)
        self.engine.load(Model(algorithm, fit_length(room.secondary, 256), 32))
        self.run(2)
        if algorithm == "sb-wcfxlms":
            heard = self.signals
            problem = Problem(
                heard[:1], heard[1:7], room.secondary, 32, np.zeros(6, int), RATE, 512
            )
            self.engine.recenter(train(problem).center, trained=True)
        self.engine.send(Command.START, value=1.0)

    def run(self, seconds):
        """Returns the true ANSE of each second."""
        self.trips = []
        for _ in range(seconds):
            self.room.advance(RATE)
            reading = self.engine.read()
            self.signals = np.hstack(
                [getattr(self, "signals", reading.signals[:, :0]), reading.signals]
            )
            self.trips += [n for n in reading.notices.tolist() if n[1] in TRIPS]
        return np.mean(self.room.true_db, axis=1)[-seconds:]


@pytest.mark.parametrize("noise", ["tones", "machine", "band"])
@pytest.mark.parametrize(
    "fault", [{"latency": 48}, {"flipped": (1, 2, 3, 4, 5, 6)}, {"dead": (3,)}, {"feedback": 2.0}]
)
def test_a_fault_never_leaves_the_rig_louder(noise, fault):
    rig = Rig(noise)
    assert rig.run(2)[-1] < -25
    rig.room.change(**fault)
    assert rig.run(5)[1:].max() < 1
    if "feedback" not in fault:
        assert rig.trips[0][1] == (Notice.DEAD_ERROR if "dead" in fault else Notice.LOUDER)
    if "dead" in fault:
        assert rig.trips[0][2] == 2


def test_divergence_is_silenced():
    rig = Rig("tones", "decentralized")
    rig.engine.send(Command.MU, value=0.01)
    levels = rig.run(20)
    assert rig.trips
    assert levels.max() < 3
    assert levels[-1] == pytest.approx(0, abs=0.01)


def slam(random):
    return 0.4 * random.standard_normal((6, RATE)) * np.exp(-np.arange(RATE) / 2500)


def speech(random):
    """Voiced syllables of uneven length and level, up to 15 dB over the noise, for six seconds."""
    parts = []
    while sum(map(len, parts)) < 6 * RATE:
        time = np.arange(random.integers(1500, 5000)) / RATE
        phase = 2 * np.pi * random.uniform(100, 220) * (time + random.uniform(-0.3, 0.3) * time**2)
        voiced = sum(np.sin(h * phase) / h**0.5 for h in range(1, 12))
        parts += [random.uniform(0.02, 0.15) * voiced * np.hanning(len(time)) ** 0.5]
        parts += [np.zeros(random.integers(0, 1500))]
    return np.tile(np.concatenate(parts), (6, 1))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sound", [slam, speech])
def test_an_outside_sound_does_not_trip_it(sound, seed):
    rig = Rig("machine")
    before = rig.run(3)[-1]
    rig.room.add_sound(sound(np.random.default_rng(seed)))
    after = rig.run(11)[-1]
    assert not rig.trips
    assert after < before + 6


def test_it_is_alert_again_soon_after_a_voice():
    rig = Rig("tones")
    for seed in range(3):
        rig.room.add_sound(speech(np.random.default_rng(seed)))
        rig.run(8)
    assert not rig.trips
    rig.room.change(latency=48)
    assert rig.run(3)[1:].max() < 1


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

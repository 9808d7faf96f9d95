"""The trainer's process, and the client that looks after it."""

import os
import signal
import sys
import time

import numpy as np
import pytest

from ancrt.session.remarks import Topic
from ancrt.session.trainer import client
from ancrt.session.trainer.client import FollowingTrainer
from calibration.dsp.paths import propagate
from calibration.trainer.block import Block
from tests.trainer.toy import DELAY, STEP, Toy, levels_db


class Feeder:
    """Feeds a noise, with the loudspeakers silent, and keeps what comes back."""

    def __init__(self, in_step=False):
        self.toy, self.centers, self.notes, self.clock = Toy(0), [], [], 0
        self.references, self.disturbance = self.toy.noise(4)
        self.trainer = FollowingTrainer(self, in_step)
        self.trainer.restart(self.toy.problem(), None, 1)

    def hand_in(self, _series, center, _aims):
        self.centers.append(center)

    def rest(self, _resting):
        pass

    def doubt(self, _series):
        """Nothing is played here, so the trainer may well doubt a loudspeaker."""

    def note(self, remark, working):
        self.notes.append(remark.topic)

    def step(self):
        start = self.clock % self.references.shape[1]
        rows = [one[:, start : start + STEP] for one in (self.references, self.disturbance)]
        self.trainer.feed(Block(self.clock, *rows, np.zeros((2, STEP))))
        self.clock += STEP

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.notes
            self.step()
            time.sleep(0.01)

    def has_good_center(self):
        if not self.centers:
            return False
        outputs = propagate(self.centers[-1], self.references)
        sound = self.disturbance - propagate(self.toy.secondary, outputs, DELAY)
        return levels_db(sound, self.disturbance).max() < -15


@pytest.fixture
def feeder():
    feeder = Feeder()
    feeder.until(feeder.has_good_center)
    yield feeder
    feeder.trainer.close()


def test_a_trainer_that_dies_comes_back_and_the_user_is_told(feeder):
    pid = feeder.trainer.pid
    os.kill(pid, signal.SIGTERM)
    feeder.until(lambda: Topic.TRAINER_ENDED in feeder.notes)
    feeder.centers.clear()
    feeder.until(feeder.has_good_center)
    assert feeder.notes[-1] == Topic.TRAINER_BACK and feeder.trainer.pid != pid


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal that freezes a process")
def test_a_frozen_trainer_holds_nobody_up_and_is_replaced(feeder, monkeypatch):
    monkeypatch.setattr(client, "LATE_SECONDS", 0.3)
    monkeypatch.setattr(client, "HUNG_SECONDS", 1.0)
    pid = feeder.trainer.pid
    assert os.getpriority(os.PRIO_PROCESS, pid) > min(18, os.getpriority(os.PRIO_PROCESS, 0))
    os.kill(pid, signal.SIGSTOP)
    for _ in range(2000):  # Far more than a pipe holds.
        feeder.step()
    feeder.until(
        lambda: Topic.TRAINER_ENDED in feeder.notes and feeder.notes[-1] == Topic.TRAINER_BACK
    )
    assert Topic.TRAINER_LATE in feeder.notes
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_nothing_comes_while_it_is_held_and_a_restart_forgets_the_rig(feeder):
    feeder.trainer.hold(True)
    feeder.centers.clear()
    end = feeder.clock + 30 * STEP
    feeder.until(lambda: feeder.clock >= end)
    assert not feeder.centers
    feeder.trainer.restart(feeder.toy.problem(all_references=False), None, 2)
    feeder.until(lambda: feeder.centers)
    assert feeder.centers[0][0, 0].any() and not feeder.centers[0][0, 1].any()


def test_a_trainer_that_needs_too_much_of_a_core_slows_down_and_says_so_once(feeder, monkeypatch):
    monkeypatch.setattr(client, "CORE_SHARE", 0.03)
    monkeypatch.setattr(client, "SLOW_SECONDS", 0.01)
    feeder.until(lambda: feeder.notes)
    count, clock = len(feeder.centers), feeder.clock
    feeder.until(lambda: len(feeder.centers) >= count + 4)
    assert feeder.clock - clock > 10 * STEP
    assert feeder.notes.count(Topic.TRAINER_SLOW) == 1


def test_in_step_it_has_no_process_and_gives_the_same_center_points_each_time():
    first, second = Feeder(in_step=True), Feeder(in_step=True)
    for _ in range(40):
        first.step()
        second.step()
    assert first.has_good_center() and first.trainer.pid is None
    assert np.array_equal(first.centers, second.centers)


def test_a_reply_that_is_late_is_still_used(feeder, monkeypatch):
    monkeypatch.setattr(client, "LATE_SECONDS", -1e3)
    feeder.centers.clear()
    feeder.until(lambda: len(feeder.centers) > 3)
    assert feeder.has_good_center()

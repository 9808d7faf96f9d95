import numpy as np
import pytest
from scipy import signal

from ancrt.errors import RigError
from ancrt.rig.files.rig_file import revise
from ancrt.session.jobs.calibrate import calibrate
from calibration.dsp.paths import propagate
from calibration.measure.processing import (
    LEAST_FALL_DB,
    falls_db,
    processing_findings,
    stepped_probe,
)
from tests.calibration.rooms import Room, noise, reverberant

RATE, LEVEL = 4000, 0.05
HUM = (100.0, 150.0, 200.0, 300.0)


def echo_canceller(played, heard, step=0.5, taps=512):
    """Normalised LMS, which takes the loudspeaker's sound out of what the microphone hears."""
    past = np.lib.stride_tricks.sliding_window_view(np.pad(played, (taps - 1, 0)), taps)
    weights, left = np.zeros(taps), heard.copy()
    for n, window in enumerate(past):
        left[n] -= weights @ window
        weights += step * left[n] / (window @ window + 1e-2) * window
    return left


def automatic_gain(heard, attack=0.01, release=1.0, rate=RATE):
    """It aims at one level, and follows a rise within `attack` and a fall within `release`."""
    block = rate // 200
    powers = np.square(heard[: len(heard) // block * block]).reshape(-1, block).mean(axis=1)
    level, gains = powers[:8].mean(), []
    for power in powers:
        level += (power - level) * min(1, 0.005 / (attack if power > level else release))
        gains.append(min(10, 0.05 / np.sqrt(level)))
    return heard * np.interp(np.arange(len(heard)) / block, np.arange(len(gains)) + 1, gains)


def record(seed, background=HUM, loudspeaker=lambda sound: sound, rate=RATE, share=1.0):
    """Return the probe, and what a microphone hears of it over a noise of this share of its RMS."""
    random = np.random.default_rng(seed)
    played = stepped_probe(rate, LEVEL, random).astype(float)
    paths = reverberant(seed, seconds=0.3, rate=rate)
    heard = propagate(paths, loudspeaker(played)[None])[0]
    heard += share * heard.std() * noise(background, len(played), random, rate)
    return played, heard + 1e-4 * random.standard_normal(len(played))


def fall_db(played, heard, rate=RATE):
    return falls_db(played, heard[None], rate)[0]


@pytest.mark.parametrize("background", ["off", HUM])
@pytest.mark.parametrize("step", [0.1, 0.5])
def test_an_echo_canceller_is_noticed(background, step):
    played, heard = record(0, background)
    assert fall_db(played, echo_canceller(played, heard, step)) > 3


@pytest.mark.parametrize("background", ["off", HUM])
@pytest.mark.parametrize(("attack", "release"), [(0.005, 2), (0.3, 0.3), (1, 1)])
def test_an_automatic_gain_is_noticed(background, attack, release):
    played, heard = record(0, background, share=0.5)
    assert fall_db(played, automatic_gain(heard, attack, release)) > 2


LOUDSPEAKERS = {
    "plain": lambda sound: sound,
    "lopsided": lambda sound: sound / (1 + 3 * sound + 80 * sound**2),
    "clipping": lambda sound: sound.clip(-LEVEL / 2, LEVEL / 2),
    "unplugged": lambda sound: 0 * sound,
}


@pytest.mark.parametrize("loudspeaker", LOUDSPEAKERS)
@pytest.mark.parametrize("background", ["off", HUM, [50, 1500]])
def test_a_loudspeaker_that_distorts_raises_no_alarm_in_any_noise(loudspeaker, background):
    for seed in range(5):
        assert fall_db(*record(seed, background, LOUDSPEAKERS[loudspeaker])) < LEAST_FALL_DB


def knock(heard, at):
    thump = signal.lfilter([1], [1, -0.9], np.random.default_rng(at).standard_normal(400))
    return heard + np.pad(0.3 * thump, (at, len(heard)))[: len(heard)]


ACCIDENTS = {
    "knock": knock,
    "jump": lambda heard, at: np.r_[heard[:at], heard[at - 37 : -37]],
    "lost sound": lambda heard, at: np.r_[heard[:at], np.zeros(200), heard[at + 200 :]],
    "drift": lambda heard, at: signal.resample(heard, len(heard) + 1 + at % 3)[: len(heard)],
}


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_an_accident_during_the_probe_raises_no_alarm(accident):
    for seed, at in enumerate(range(250, 9000, 700)):
        played, heard = record(seed, "off")
        assert fall_db(played, ACCIDENTS[accident](heard, at)) < LEAST_FALL_DB


@pytest.mark.parametrize(
    ("platform", "setting"),
    [("win32", "Audio enhancements"), ("darwin", "Mic Mode"), ("linux", "alsamixer")],
)
def test_the_message_names_the_input_and_the_setting_of_the_system(platform, setting):
    (finding,) = processing_findings(np.array([0.0, 3.0]), [4, 7], False, platform)
    assert "input 7 with echo cancellation, automatic gain" in finding.message
    assert setting in finding.message


def test_a_deep_fall_is_a_failure_unless_a_dropout_may_explain_it():
    cases = (3.0, False), (12.0, False), (12.0, True)
    found = [processing_findings(np.array([fall]), [1], dropout) for fall, dropout in cases]
    assert [one.severity for (one,) in found] == ["warning", "failure", "warning"]


def calibrated_on_a_card(room):
    return calibrate(room, revise(room.rig(sample_rate=RATE), audio={"device": "card"}))


def test_calibration_ends_at_once_on_a_processed_input_and_names_only_that():
    room = Room(reverberant(0, (2, 2), 0.05, rate=RATE), rate=RATE)
    plain = room.take

    def take(seconds, probe=None):
        taken = plain(seconds, probe)
        if probe is not None:
            taken.errors[0] = echo_canceller(probe.samples[0], taken.errors[0], taps=256)
        return taken

    assert calibrated_on_a_card(room).findings == ()
    room.take, room.seconds = take, 0
    with pytest.raises(RigError, match="process input 3 with echo cancellation"):
        calibrated_on_a_card(room)
    assert room.seconds < 5

"""Hum and rumble: what they are kept out of, and what the control path keeps."""

import numpy as np
import pytest
from scipy import signal

from ancrt.devices.virtual.closed_loop import ERROR_LAG, ClosedLoop
from ancrt.errors import InputError
from ancrt.realtime.codes import Command, Notice
from ancrt.realtime.engine.messages import Model
from calibration.dsp.spectra import decibels
from tests.engine.bench import RATE, feed, make_engine, noise, passing, start


def band(low_hz, high_hz, samples, seed=0, rms=0.03):
    sections = signal.butter(4, [low_hz, high_hz], "bandpass", fs=RATE, output="sos")
    sound = signal.sosfilt(sections, np.random.default_rng(seed).standard_normal(samples))
    return sound * (rms / sound.std())


def mains(hertz, harmonics, samples, wander_hz=0.03, amplitude=0.01):
    """Hum whose frequency wanders as a grid's does on a bad day."""
    present = hertz + wander_hz * np.sin(2 * np.pi * np.arange(samples) / (25 * RATE))
    phase = 2 * np.pi * np.cumsum(present) / RATE
    return sum(amplitude / h * np.cos(h * phase + h) for h in harmonics)


def read_while_feeding(engine, inputs):
    """The raw and the cleaned signals, each (rows, samples)."""
    engine.read()
    readings = [(feed(engine, part, (4096,)), engine.read())[1] for part in np.split(inputs, 20)]
    return np.hstack([r.signals for r in readings]), np.hstack([r.cleaned for r in readings])


@pytest.mark.parametrize("low_hz", [5.0, 80.0])
def test_every_cleaned_row_is_the_raw_one_through_one_high_pass(low_hz):
    engine = make_engine(2, monitor_channels=(3,), model={"low_hz": low_hz})
    feed(start(engine, passing(engine)), noise(engine, 3200))
    reading = engine.read()
    sections = signal.butter(4, low_hz, "highpass", fs=RATE, output="sos")
    assert reading.signals.any(axis=1).all()
    np.testing.assert_allclose(
        reading.cleaned, signal.sosfilt(sections, reading.signals), atol=1e-6
    )


def test_the_high_pass_is_not_in_the_control_path():
    outputs = []
    for low_hz in (0.0, 200.0):
        engine = make_engine(model={"low_hz": low_hz})
        start(engine, passing(engine)).send(Command.FREEZE, value=1)
        outputs.append(feed(engine, noise(engine, 3200)))
    assert outputs[0].any()
    np.testing.assert_array_equal(*outputs)


def adapted(rumble_rms, **model):
    """The state of a node after it has adapted to an error that follows its reference."""
    engine = make_engine(1, algorithm="wcfxlms", guarded=False, model=model)
    sound = band(200, 600, 4 * RATE)
    inputs = np.column_stack([sound, 0.03 * np.roll(sound, 30)])
    inputs += np.column_stack([band(5, 30, 4 * RATE, seed, rumble_rms) for seed in (1, 2)])
    feed(engine, inputs[: 2 * RATE])
    engine.send(Command.START)
    feed(engine, inputs[2 * RATE :])
    return engine.read().nodes[0], engine.filters()[0]


def test_rumble_changes_neither_the_step_size_nor_the_level_nor_the_filter():
    (calm, calm_filter), (windy, windy_filter) = (adapted(rms, low_hz=130.0) for rms in (0, 0.05))
    assert windy["tuner"]["mu_now"] == pytest.approx(calm["tuner"]["mu_now"], rel=0.05)
    assert windy["boosting"]["best_db"] == pytest.approx(calm["boosting"]["best_db"], abs=0.2)
    assert np.linalg.norm(windy_filter - calm_filter) < 0.02 * np.linalg.norm(calm_filter)
    unprotected = adapted(0.05)[1]
    assert np.linalg.norm(unprotected - calm_filter) > 0.5 * np.linalg.norm(calm_filter)


@pytest.mark.parametrize("taps", [64, 512])
@pytest.mark.parametrize(("low_hz", "tone_hz"), [(10, 12), (25, 25), (60, 40), (100, 50)])
def test_a_tone_at_or_below_the_corner_is_still_reduced(taps, low_hz, tone_hz):
    engine, path = make_engine(1, guarded=False, taps=taps, output_limit=1e6), np.ones((1, 1, 1))
    engine.load(Model("decentralized", path, 32 + ERROR_LAG, low_hz=low_hz))
    loop = ClosedLoop(engine, path, 32)
    tone = 0.1 * np.sin(2 * np.pi * tone_hz * np.arange(6 * RATE) / RATE)[None]
    loop.run(tone, np.roll(tone, 70))
    engine.send(Command.START)
    errors = loop.run(tone, np.roll(tone, 70))
    assert decibels(errors[0, -RATE:].var() / tone.var()) < -30


@pytest.mark.parametrize("hertz", [50.0, 50.2, 59.9])
@pytest.mark.parametrize("harmonics", [(1,), (2,), (1, 2, 3)])
def test_drifting_hum_leaves_the_control_path_and_the_noise_does_not(hertz, harmonics):
    lines = tuple(round(hertz, -1) * h for h in harmonics)
    engine = make_engine(1, model={"hum_hz": (lines, lines)})
    start(engine, passing(engine)).send(Command.FREEZE, value=1)
    sound, hum = band(300, 600, 20 * RATE), mains(hertz, harmonics, 20 * RATE)
    raw, cleaned = read_while_feeding(engine, np.column_stack([sound + hum, 0.1 * sound + hum]))
    late = np.s_[10 * RATE :]
    for left in (cleaned[0] - sound, cleaned[1] - 0.1 * sound, raw[2] + sound):
        assert decibels(left[late].var() / hum.var()) < -25
    assert decibels((raw[0] - sound)[late].var() / hum.var()) == pytest.approx(0, abs=0.1)


def test_a_notch_in_the_band_of_the_noise_takes_little_of_it():
    lines = (50.0, 150.0, 250.0, 350.0)
    engine = make_engine(1, model={"hum_hz": (lines, lines)})
    sound, hum = band(200, 600, 20 * RATE), mains(50.05, (1, 3, 5, 7), 20 * RATE, amplitude=0.03)
    _, cleaned = read_while_feeding(engine, np.column_stack([sound + hum, sound]))
    with_hum, without = decibels((cleaned[:2] - sound)[:, 10 * RATE :].var(axis=1) / sound.var())
    assert with_hum < -27
    assert without < -40


def test_a_dead_microphone_is_found_as_soon_with_cleaning_as_without():
    clocks = []
    for model in ({}, {"low_hz": 10.0, "hum_hz": ((), (50.0,))}):
        engine = make_engine(model=model)
        inputs = noise(start(engine), 3 * RATE)
        inputs[:, 1] += mains(50.0, (1,), 3 * RATE)
        inputs[2 * RATE :, 1] = 0
        feed(engine, inputs)
        notices = engine.read().notices
        clocks.append(notices["clock"][notices["kind"] == Notice.DEAD_ERROR][0])
    assert clocks[1] == pytest.approx(clocks[0], abs=512)


def test_strict_cleans_nothing():
    engine = make_engine(strict=True, model={"low_hz": 100.0, "hum_hz": ((50.0,),) * 4})
    feed(start(engine), noise(engine, RATE))
    reading = engine.read()
    np.testing.assert_array_equal(reading.cleaned, reading.signals)


def test_a_corner_above_half_the_control_rate_is_refused():
    with pytest.raises(InputError, match="below 8000 Hz"):
        make_engine().load(Model("leaky", np.ones((3, 3, 8)), 20, low_hz=9000.0))

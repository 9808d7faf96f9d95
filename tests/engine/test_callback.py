import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ancrt.realtime.codes import Command, Notice
from ancrt.realtime.engine import resampling
from ancrt.realtime.laws.registry import ALGORITHMS
from tests.engine.bench import RATE, feed, make_engine, noise, passing, start


@given(
    blocks=st.lists(st.integers(1, 300), min_size=1, max_size=6),
    ratio=st.sampled_from([1, 3, 6]),
    leakage=st.booleans(),
    algorithm=st.sampled_from(sorted(ALGORITHMS)),
)
def test_block_size_does_not_change_the_output(blocks, ratio, leakage, algorithm):
    outputs = []
    for cut in (blocks, (32 * ratio,)):
        engine = start(make_engine(3, 2, ratio, algorithm, leakage))
        engine.send(Command.PERIOD, value=0.05)
        outputs.append(feed(engine, noise(engine, 3000 * ratio), cut))
    assert outputs[0].any()
    np.testing.assert_array_equal(*outputs)


def test_a_node_reads_only_its_own_signals():
    outputs = []
    for seed in (2, 3):
        engine = start(make_engine(3, 3))
        engine.send(Command.PERIOD, value=0.05)
        inputs = noise(engine, RATE)
        inputs[:, [1, 2, 4, 5]] = noise(engine, RATE, seed)[:, [1, 2, 4, 5]]
        outputs.append(feed(engine, inputs))
        assert engine.read().nodes["boosting"]["center_updates"][0] > 0
    np.testing.assert_array_equal(outputs[0][:, 0], outputs[1][:, 0])
    assert not np.array_equal(outputs[0][:, 1], outputs[1][:, 1])


@pytest.mark.parametrize("nodes", [1, 64])
def test_every_node_plays_minus_its_filtered_reference(nodes):
    engine = make_engine(nodes)
    start(engine, passing(engine)).send(Command.FREEZE, value=1)
    inputs = noise(engine, 2000)
    expected = np.tile(-inputs[1000:, :1], nodes)
    np.testing.assert_allclose(feed(engine, inputs)[1000:], expected, atol=2e-3)


def test_routing_leaves_other_outputs_silent():
    engine = make_engine(2, reference_channels=(4,), error_channels=(2, 0), speaker_channels=(3, 1))
    start(engine, passing(engine) * [[1], [2]]).send(Command.FREEZE, value=1)
    inputs = noise(engine, 2000)
    outputs = feed(engine, inputs)[1000:]
    np.testing.assert_allclose(outputs, -inputs[1000:, 4:] * [0, 2, 0, 1], atol=4e-3)
    assert not outputs[:, [0, 2]].any()


def hum(engine, frames):
    """A slow sine, beside which any step in the output shows."""
    inputs = noise(engine, frames, error_level=1e-4)
    inputs[:, 0] = 0.1 * np.cos(2 * np.pi * 50 * np.arange(frames) / RATE)
    return inputs


@pytest.mark.parametrize(
    "change",
    [
        lambda engine: engine.send(Command.STOP),
        lambda engine: engine.send(Command.MUTE, 0, 1),
        lambda engine: engine.send(Command.BYPASS, value=1),
        lambda engine: engine.send(Command.ALPHA, value=100.0),
        lambda engine: engine.send(Command.MU, value=1e-3),
        lambda engine: engine.send(Command.PERIOD, value=0.02),
        lambda engine: engine.recenter(passing(engine, 0.5), trained=False),
    ],
)
def test_starting_and_changing_do_not_click(change):
    engine = make_engine()
    inputs = hum(start(engine, passing(engine)), 3200)
    before = feed(engine, inputs)
    change(engine)
    outputs = np.vstack([before, feed(engine, inputs)])
    assert np.abs(before).max() > 0.09
    assert np.abs(np.diff(outputs, axis=0, prepend=0)).max() < 0.003


def test_stop_is_silent_within_25_ms():
    engine = make_engine()
    feed(start(engine, passing(engine)), noise(engine, 1024))
    engine.play(np.full((1, RATE), 0.1))
    feed(engine, noise(engine, 1024))
    engine.send(Command.STOP)
    outputs = feed(engine, noise(engine, 1024))
    assert outputs[:100].all()
    assert not outputs[400:].any()
    assert engine.silent


def test_tuning_one_node_leaves_the_others():
    engine = start(make_engine())
    engine.send(Command.MU, 1, 1e-3)
    engine.send(Command.ALPHA, 2, 5.0)
    feed(engine, noise(engine, 1024))
    nodes = engine.read().nodes
    assert nodes["tuner"]["mu_now"] == pytest.approx(
        [nodes["tuner"]["auto_mu"][0], 1e-3, nodes["tuner"]["auto_mu"][2]], rel=0.1
    )
    assert nodes["tuner"]["alpha_now"] == pytest.approx(
        [*nodes["tuner"]["auto_alpha"][:2], 5.0], rel=0.1
    )


def test_a_stalled_reader_loses_telemetry_and_the_audio_does_not():
    stalled, read = start(make_engine()), start(make_engine())
    inputs = noise(read, 5 * RATE)
    parts = [(feed(read, part), read.read()) for part in np.split(inputs, 5)]
    np.testing.assert_array_equal(feed(stalled, inputs), np.vstack([part[0] for part in parts]))
    late, last = stalled.read(), parts[-1][1]
    assert last.lost_samples == 0
    assert late.lost_samples + late.signals.shape[1] == 5 * RATE + 4096
    assert late.lost_samples == late.clock > 0
    np.testing.assert_array_equal(late.signals[:, -RATE:], last.signals)
    assert Notice.PERIOD in late.notices["kind"]


def test_dropouts_clipping_and_load_are_reported():
    engine = make_engine()
    inputs = noise(engine, 96)
    inputs[5:8, 2] = 1.0
    feed(engine, inputs, flags=0b0100)
    feed(engine, noise(engine, 96), flags=0b10000)  # Priming is no dropout.
    reading = engine.read()
    assert reading.engine["card"]["dropouts"] == 3
    assert reading.inputs["clipped_samples"].tolist() == [0, 0, 3, 0]
    assert 0 < reading.engine["card"]["load"] <= reading.engine["card"]["peak_load"]


@pytest.mark.parametrize(
    ("card", "expected"), [(16000, 1), (44100, 3), (48000, 3), (96000, 6), (8000, 1)]
)
def test_control_runs_at_the_nearest_whole_divisor(card, expected):
    assert resampling.rate_ratio(card, 16000) == expected


@pytest.mark.parametrize("ratio", [2, 3, 6])
def test_resampling_is_clean_and_as_late_as_reported(ratio):
    engine = make_engine(ratio=ratio)
    start(engine, passing(engine)).send(Command.FREEZE, value=1)
    time = np.arange(RATE * ratio) / (RATE * ratio)
    inputs = noise(engine, len(time))
    # The second tone would alias onto 700 Hz.
    inputs[:, 0] = 0.1 * (np.sin(2 * np.pi * 500 * time) + np.sin(2 * np.pi * 15300 * time))
    half = len(time) // 2
    heard, played = (np.fft.rfft(x[half:, 0]) for x in (inputs, -feed(engine, inputs)))
    response = played[250] / heard[250]
    reported = resampling.added_delay_seconds(RATE * ratio, ratio)
    assert abs(response) == pytest.approx(1, abs=0.02)
    assert -np.angle(response) / (2 * np.pi * 500) == pytest.approx(reported, rel=0.03)
    assert reported < 0.2e-3
    assert np.delete(np.abs(played), [0, 250]).max() < 3e-3 * abs(played[250])


def test_a_month_on_the_clock_does_not_change_the_output():
    month = 1 << 37  # These many samples last 33 days even at 48 kHz, and fill every ring evenly.
    outputs = []
    for clock in (1 << 20, month):
        engine = make_engine(3, 2, leakage=True)
        engine._header["clock"] = clock
        start(engine).send(Command.PERIOD, value=0.05)
        outputs.append(feed(engine, noise(engine, RATE), (4096,)))
        assert engine.read().nodes["boosting"]["center_updates"].any()
    np.testing.assert_array_equal(*outputs)

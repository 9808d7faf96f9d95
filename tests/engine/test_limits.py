import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ancrt.realtime.codes import Command, Notice
from ancrt.realtime.laws.registry import ALGORITHMS
from tests.engine.bench import RATE, feed, make_engine, noise, passing, start

NASTY = st.sampled_from([np.nan, np.inf, -np.inf, 1.0, -1.0, 0.9, 3e38, 1e-40, 0.0])
STRETCHES = st.lists(
    st.tuples(st.integers(0, 3), st.integers(0, 3000), st.integers(1, 1500), NASTY, st.booleans()),
    max_size=6,
)


def spoil(inputs, stretches):
    for channel, first, length, value, alternating in stretches:
        part = inputs[first : first + length, channel]
        part[:] = value
        part[::2] *= -1 if alternating else 1
    return inputs


@settings(max_examples=150)
@given(
    stretches=STRETCHES,
    limit=st.floats(0.001, 1),
    mu=st.sampled_from([-1.0, 1e-3, 1e3, 1e30]),
    gain=st.sampled_from([0.0, 1.0, 1e4, 1e38, np.nan]),
    ratio=st.sampled_from([1, 3]),
    algorithm=st.sampled_from(sorted(ALGORITHMS)),
    strict=st.booleans(),
    leakage=st.booleans(),
)
def test_output_is_finite_and_within_the_limit(
    stretches, limit, mu, gain, ratio, algorithm, strict, leakage
):
    engine = make_engine(3, 1, ratio, algorithm, leakage, output_limit=limit, strict=strict)
    start(engine, passing(engine, gain)).send(Command.MU, value=mu)
    engine.play(np.full((1, 1000), 2.0), 1)
    outputs = feed(engine, spoil(noise(engine, 4000 * ratio), stretches), (50,))
    assert np.isfinite(outputs).all()
    assert float(np.abs(outputs).max()) <= limit


@given(stretches=STRETCHES)
def test_bad_input_leaves_the_filters_finite_and_near_their_center(stretches):
    engine = make_engine()
    start(engine, passing(engine))
    feed(engine, np.vstack([spoil(noise(engine, 4500), stretches), noise(engine, RATE)]))
    weights, centers = engine.filters()
    assert np.isfinite(weights).all()
    assert np.linalg.norm(weights - centers, axis=1).max() < 3


def insistent(engine, seconds, level=0.05):
    """An error that follows the reference and that nothing reduces, as if the output were lost."""
    inputs = noise(engine, seconds * RATE)
    inputs[:, 1:] = np.roll(inputs[:, :1], 30, axis=0) * level / 0.05
    return inputs


@settings(max_examples=10)
@given(limit=st.floats(0.005, 0.04), algorithm=st.sampled_from(["sb-wcfxlms", "decentralized"]))
def test_adaptation_does_not_wind_up_against_the_limiter(limit, algorithm):
    engine = start(make_engine(algorithm=algorithm, output_limit=limit))
    feed(engine, insistent(engine, 4, level=0.03), (4096,))
    assert engine.read().nodes["limited_samples"].all()
    wanted_rms = 0.05 * np.linalg.norm(engine.filters()[0], axis=1)
    assert wanted_rms.max() < limit


@pytest.mark.parametrize("channel", [0, 1])
def test_a_clipped_input_holds_adaptation(channel):
    engine = start(make_engine(algorithm="decentralized"))
    inputs = insistent(engine, 1, level=0.01)
    inputs[::100, channel] = 1.0
    feed(engine, inputs)
    weights = engine.filters()[0]
    assert not weights[0].any()
    assert weights[1].any() == (channel == 1)


def test_an_offset_is_taken_out_of_the_inputs():
    engine = make_engine()
    feed(engine, noise(engine, RATE) + 0.3)
    inputs = engine.read().signals[engine.layout.rows.inputs]
    assert np.abs(inputs[:, -8000:].mean(axis=1)).max() < 0.002


def test_an_overflow_silences_the_rig_and_names_the_node():
    engine = make_engine()
    center = passing(engine)
    center[1] = np.inf
    outputs = feed(start(engine, center), noise(engine, 2000))
    notices = engine.read().notices
    assert set(notices["node"][notices["kind"] == Notice.OVERFLOW]) == {1}
    assert not outputs[500:].any()

"""Long path models, and monitors, against the equations in float64."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from ancrt import limits
from ancrt.devices.virtual.closed_loop import ERROR_LAG, ClosedLoop
from ancrt.errors import InputError
from ancrt.realtime.codes import Command
from ancrt.realtime.engine.messages import Model
from tests.engine.bench import RATE, feed, make_engine, noise, passing, start

MU = 1e-3


def paths(shape, taps, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, taps)) / np.sqrt(taps)


def through(filters, delay, signals):
    late = np.pad(filters, [(0, 0)] * (filters.ndim - 1) + [(delay, 0)])
    return fftconvolve(late, signals, axes=-1)[..., : signals.shape[-1]]


def adapt(model, monitors=0):
    """Adapt two nodes on two references. Return the filters, references and microphones."""
    engine = make_engine(
        2, 2, guarded=False, taps=24, monitor_channels=tuple(range(4, 4 + monitors))
    )
    engine.load(model)
    engine.send(Command.MU, value=MU)
    engine.send(Command.START)
    feed(engine, 0 * noise(engine, 32))
    feed(engine, noise(engine, 20000), (50,))
    signals, rows = engine.read().signals.astype(float), engine.layout.rows
    return engine.all_filters()[0], signals[rows.references], signals[rows.microphones]


def descent(filtered, errors):
    """Eq. 4 summed over all the samples: (..., samples) twice, to (..., taps)."""
    lags = [(filtered[..., : -lag or None] * errors[..., lag:]).sum(axis=-1) for lag in range(24)]
    return MU * np.stack(lags, axis=-1)


@pytest.mark.parametrize(("taps", "delay"), [(300, 1), (2048, 40), (limits.MAX_MODEL_TAPS, 1600)])
def test_a_node_adapts_through_a_model_of_any_length(taps, delay):
    secondary = paths((2, 2), taps)
    weights, references, errors = adapt(Model("decentralized", secondary, delay, strict=True))
    expected = descent(through(np.diagonal(secondary).T, delay, references), errors)
    np.testing.assert_allclose(weights[[0, 1], [0, 1]], expected, atol=1e-4 * expected.std())


@pytest.mark.parametrize("weights", [None, [1, 1, 0.25, 0], [1, 1, 0, 2]])
def test_centralized_control_adapts_to_monitors_by_their_weights(weights):
    secondary = paths((4, 2), 400)
    model = Model("centralized", secondary, 20, strict=True, weights=weights)
    filters, references, microphones = adapt(model, 2)
    filtered = through(secondary[:, :, None], 20, references[None, None])
    gradients = descent(filtered, microphones[:, None, None])
    expected = np.tensordot(weights or np.ones(4), gradients, 1)
    np.testing.assert_allclose(filters, expected, atol=1e-4 * expected.std())


@pytest.mark.parametrize("algorithm", ["sb-wcfxlms", "collocated", "adfxlms"])
def test_the_other_laws_ignore_monitors(algorithm):
    secondary = paths((4, 2), 40)
    both = [adapt(Model(algorithm, secondary[:rows], 20), 2)[0] for rows in (2, 4)]
    assert both[0].any()
    np.testing.assert_array_equal(*both)


@pytest.mark.parametrize(("taps", "delay"), [(40, 5), (3000, 5), (3000, 200)])
def test_leakage_of_any_length_is_taken_out_of_the_references(taps, delay):
    engine, leakage = make_engine(3, 2), 0.2 * paths((2, 3), taps)
    engine.load(Model("wcfxlms", paths((3, 3), 64), delay, leakage))
    inputs = noise(start(engine, passing(engine)), 8000)
    feed(engine, inputs, (50,))
    signals, rows = engine.read().signals, engine.layout.rows
    leaked = through(leakage, delay, signals[None, rows.outputs]).sum(axis=1)[:, -8000:]
    taken = inputs[:, :2].T - signals[rows.references, -8000:]
    # The difference of two samples leaves out the DC that is being tracked too.
    assert np.diff(taken - leaked).std() < 1e-3 * leaked.std()


def test_nulls_of_a_long_path_between_its_peaks_do_not_allow_too_large_a_step():
    # This echo nearly cancels the direct sound at the very frequency of each bin of the analysis.
    path = np.zeros((1, 1, 1025))
    path[..., 0], path[..., 1024] = 1, -0.9
    engine = make_engine(1, guarded=False, taps=512, output_limit=1e6)
    engine.load(Model("decentralized", path, 32 + ERROR_LAG))
    loop = ClosedLoop(engine, path, 32)
    tone = 0.1 * np.sin(2 * np.pi * 20.5 * np.arange(4096 * 16) / 1024)[None]
    loop.run(tone, tone)
    engine.send(Command.START)
    assert loop.run(tone, tone)[0, -RATE:].std() < 0.03 * tone.std()


def test_a_model_over_the_limit_is_refused():
    with pytest.raises(InputError, match="16384"):
        make_engine().load(Model("leaky", np.ones((3, 3, limits.MAX_MODEL_TAPS + 1)), 20))

"""Center points on every reference, and handing them over while control runs."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from ancrt.errors import InputError
from ancrt.realtime.codes import Command, Notice
from tests.engine.bench import RATE, feed, make_engine, noise, start

FADE = 320
LOOKING_AHEAD = 96
"""Center points with filters on other references wait for this many samples before they fade in."""


def centers(engine, seed=0):
    layout = engine.layout
    shape = layout.nodes, layout.references, layout.taps
    return np.random.default_rng(seed).standard_normal(shape) / np.sqrt(4 * np.prod(shape[1:]))


def frozen(engine, center):
    start(engine, center).send(Command.FREEZE, value=1)
    return engine


def played(center, references):
    """The outputs, (K, samples), of center points with no deviation."""
    return -fftconvolve(center, references[None], axes=-1).sum(axis=1)[:, : references.shape[1]]


def signals(engine):
    """The references and the outputs since the last reading."""
    block, rows = engine.read().signals, engine.layout.rows
    return block[rows.references], block[rows.outputs]


@pytest.mark.parametrize(("nodes", "references", "taps"), [(3, 2, 100), (4, 4, 700), (2, 1, 64)])
def test_a_node_plays_its_filters_on_every_reference(nodes, references, taps):
    engine = make_engine(nodes, references, taps=taps)
    center = centers(engine)
    feed(frozen(engine, center), noise(engine, 3200))
    heard, outputs = signals(engine)
    np.testing.assert_allclose(outputs[:, -2000:], played(center, heard)[:, -2000:], atol=1e-6)


def test_a_node_adapts_only_its_filter_on_its_own_reference():
    engine = make_engine(3, 3)
    center = centers(engine)
    feed(start(engine, center), noise(engine, 3200))
    weights, read_center = engine.all_filters()
    np.testing.assert_allclose(read_center, center, rtol=1e-6)
    np.testing.assert_array_equal((weights != read_center).any(axis=-1), np.eye(3))
    np.testing.assert_array_equal(engine.filters()[0], weights[range(3), range(3)])


def test_all_the_filters_of_centralized_control_can_be_read():
    engine = start(make_engine(3, 2, algorithm="centralized"))
    feed(engine, noise(engine, 3200))
    engine.send(Command.FREEZE, value=1)
    feed(engine, noise(engine, 640, seed=2))
    heard, outputs = signals(engine)
    expected = played(engine.all_filters()[0], heard)[:, -500:]
    np.testing.assert_allclose(outputs[:, -500:], expected, atol=1e-4 * expected.std())


@pytest.mark.parametrize("own_only", [(False, False), (True, False), (False, True)])
def test_a_handover_is_a_straight_fade_from_the_old_output_to_the_new(own_only):
    engine = make_engine(3, 3, taps=300)
    old, new = (
        centers(engine, seed) * (np.eye(3)[..., None] if own else 1)
        for seed, own in enumerate(own_only)
    )
    feed(frozen(engine, old), noise(engine, 1600))
    engine.recenter(new, trained=True, handover=True)
    feed(engine, noise(engine, 32 + (0 if own_only[1] else LOOKING_AHEAD) + 2 * FADE, seed=2))
    heard, outputs = signals(engine)
    share = np.minimum(1, np.arange(2 * FADE) / FADE)
    before, after = (played(center, heard)[:, -2 * FADE :] for center in (old, new))
    expected = before + share * (after - before)
    np.testing.assert_allclose(outputs[:, -2 * FADE :], expected, atol=1e-6)


@pytest.mark.parametrize("gap", [32, 160, 288, 1600])
def test_the_work_of_a_handover_is_spread_over_ticks(gap):
    engine = make_engine(4, 4)
    feed(start(engine, centers(engine)), noise(engine, 1600))
    engine.recenter(centers(engine, 1), trained=True, handover=True)
    feed(engine, noise(engine, LOOKING_AHEAD + gap))
    engine.recenter(centers(engine, 2), trained=True, handover=True)
    far_ticks = engine._centers[-1].buffers["cross"].buffers["far_ticks"]
    worked_out = []
    for _ in range(20):
        before = far_ticks.copy()
        feed(engine, noise(engine, 32))
        worked_out.append((far_ticks != before).sum())
    assert max(worked_out) == far_ticks.size // 4


def test_handovers_at_any_pace_do_not_click_and_the_last_one_stays():
    engine = make_engine(3, 3)
    random = np.random.default_rng(0)
    inputs = noise(engine, RATE, error_level=1e-4)
    inputs[:, :3] = 0.1 * np.cos(2 * np.pi * 50 * np.arange(RATE) / RATE)[:, None]
    outputs = [feed(start(engine, centers(engine)), inputs[:1000])[-100:]]
    for seed, part in enumerate(np.split(inputs[1000:], np.cumsum(random.integers(0, 300, 60)))):
        center = centers(engine, seed)
        engine.recenter(center, trained=True, handover=True)
        outputs.append(feed(engine, part))
    assert np.abs(np.vstack(outputs)).max() > 0.05
    assert np.abs(np.diff(np.vstack(outputs), axis=0)).max() < 0.004
    np.testing.assert_allclose(engine.all_filters()[1], center, rtol=1e-6)


@pytest.mark.parametrize("handover", [True, False])
def test_only_a_handover_leaves_adaptation_the_period_and_the_best_level_alone(handover):
    engine = make_engine(3, 3)
    start(engine, centers(engine)).send(Command.PERIOD, value=0.2)
    feed(engine, noise(engine, 8000))
    before = engine.read().nodes
    engine.recenter(centers(engine, 1), trained=True, handover=handover)
    feed(engine, noise(engine, LOOKING_AHEAD + 96))
    after = engine.read().nodes
    old, new = before["boosting"], after["boosting"]
    assert np.isfinite(old["best_db"]).all()
    assert (after["step"] > 0).tolist() == [handover] * 3
    assert (new["best_db"] == old["best_db"]).tolist() == [handover] * 3
    assert (new["elapsed_ticks"] == old["elapsed_ticks"] + 6).tolist() == [handover] * 3
    assert after["center"]["handovers"].tolist() == [handover] * 3
    assert (new["center_updates"] == old["center_updates"]).all()


@pytest.mark.parametrize("blocks", [(1,), (7, 50), (100,)])
def test_block_size_changes_nothing_with_long_paths_cleaning_and_handovers(blocks):
    outputs = []
    for cut in (blocks, (32,)):
        model = {"low_hz": 40.0, "hum_hz": ((50.0, 150.0),) * 5}
        engine = make_engine(3, 2, leakage=True, taps=300, model_taps=900, model=model)
        engine.send(Command.FOLLOW, value=1)
        start(engine, centers(engine))
        parts = []
        for seed in range(4):
            engine.recenter(centers(engine, seed), trained=True, handover=True)
            inputs = noise(engine, 1500, seed)
            inputs[:, 1] *= 100 if seed == 1 else 1
            parts.append(feed(engine, inputs, cut))
        assert engine.read().references["health"]["left_out"].tolist() == [False, True]
        outputs.append(np.vstack(parts))
    np.testing.assert_array_equal(*outputs)


@pytest.mark.parametrize("fault", ["clipping", "dead", "stuck", "unplugged"])
def test_a_bad_reference_is_left_out_until_it_is_well_again(fault):
    # A dead microphone that had the leakage taken out of it would hear the loudspeakers reversed.
    engine = make_engine(3, 3, leakage=True)
    center = centers(engine)
    inputs = noise(frozen(engine, center), RATE // 2)
    inputs[:, 1] *= {"clipping": 100, "unplugged": 1e-4}.get(fault, 0)
    inputs[:, 1] += 0.2 * (fault == "stuck")
    feed(engine, inputs)
    assert engine.read().references["health"]["left_out"].tolist() == [False, True, False]
    feed(engine, inputs[:1600])
    heard, outputs = signals(engine)
    without = played(center[:, ::2], heard[::2])
    np.testing.assert_allclose(outputs[:, 200:], without[:, 200:], atol=1e-6)

    feed(engine, noise(engine, RATE, seed=2))
    heard, outputs = signals(engine)
    np.testing.assert_allclose(outputs[:, -1000:], played(center, heard)[:, -1000:], atol=1e-6)


def test_a_few_clipped_samples_do_not_cost_a_reference():
    engine = make_engine(3, 3)
    inputs = noise(frozen(engine, centers(engine)), RATE // 2)
    inputs[::500, 1] = 1.0
    feed(engine, inputs)
    assert not engine.read().references["health"]["left_out"].any()


def test_a_rig_that_does_no_good_retreats_on_every_reference():
    engine = make_engine(3, 3, guarded=False)
    center = centers(engine)
    feed(engine, noise(engine, 4 * RATE), (4096,))
    engine.recenter(center, trained=True)
    engine.send(Command.START)
    engine.send(Command.MU, value=0.0)
    retreats = (
        Notice.RETREAT in engine.read().notices["kind"]
        for second in range(20)
        if feed(engine, noise(engine, RATE, second), (4096,)).size
    )
    assert any(retreats)
    np.testing.assert_allclose(engine.all_filters()[1], center / 2, rtol=1e-6)
    feed(engine, noise(engine, 1600))
    heard, outputs = signals(engine)
    np.testing.assert_allclose(outputs[:, 200:], played(center / 2, heard)[:, 200:], atol=1e-4)


def test_center_points_of_another_shape_are_refused():
    with pytest.raises(InputError, match=r"\(3, 2, 100\)"):
        make_engine(3, 2).recenter(np.zeros((3, 3, 100)), trained=True)

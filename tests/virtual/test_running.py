"""The virtual rig as a card, with an engine in it."""

import numpy as np
import pytest
from scipy.io import savemat

import ancrt
from ancrt.devices.backends.virtual import VirtualCard
from ancrt.devices.virtual.closed_loop import ClosedLoop
from ancrt.devices.virtual.room import window_room
from ancrt.errors import InputError
from ancrt.realtime.engine.engine import Engine
from ancrt.rig.files.rig_file import revise
from ancrt.session.supervisor.link import layout_of
from calibration.dsp.paths import propagate
from calibration.dsp.spectra import decibels, power
from tests.engine.bench import make_engine

RATE = 16000


def started(nodes=2, monitors=0, **virtual):
    rig = revise(
        ancrt.Rig.default(nodes=nodes),
        virtual={"realtime": False, **virtual},
        monitors=[{"input": 20 + n} for n in range(monitors)],
    )
    card = VirtualCard(rig)
    engine = Engine(layout_of(rig), RATE)
    card.start(engine)
    return card, engine


def signals_after(card, engine, seconds):
    engine.read()
    card.advance(seconds)
    return engine.read().signals


def misfit_db(card, engine, secondary, latency):
    """How much of what the microphones hear of a probe the paths fail to explain."""
    probe = 0.05 * np.random.default_rng(0).standard_normal((engine.layout.nodes, RATE))
    engine.play(probe, 0)
    signals, rows = signals_after(card, engine, 1.5), engine.layout.rows
    true = propagate(secondary, signals[rows.outputs], latency)
    return decibels(power(signals[rows.microphones] - true) / power(true)).max()


@pytest.mark.parametrize("latency", [1, 45, 700])
def test_errors_and_monitors_hear_the_loudspeakers_through_a_reverberant_room(latency):
    card, engine = started(monitors=2, noise="off", reverberation=0.4)
    card.change(latency=latency, flipped=(2,))
    paths = window_room(2, monitors=2, reverberation=0.4).secondary * [[1], [-1]]
    paths /= np.linalg.norm(paths[:2], axis=-1).max()
    assert misfit_db(card, engine, paths, latency) < -30


def test_further_microphones_of_imported_paths_are_the_monitors(tmp_path):
    room, file = window_room(2, monitors=3, seed=5), tmp_path / "paths.mat"
    savemat(file, {"monday": room.secondary.T, "tuesday": room.primary})
    keys = {"secondary": str(file), "primary": str(file), "primary_variable": "tuesday"}
    with pytest.raises(InputError, match=r"\[virtual\] secondary_variable"):
        started(**keys)
    keys |= {"secondary_variable": "monday", "secondary_axes": "tap,speaker,mic"}
    assert misfit_db(*started(monitors=2, noise="off", **keys), room.secondary[:4], 32) < -30
    with pytest.raises(InputError, match="a microphone for each node and each monitor"):
        started(monitors=4, **keys)
    with pytest.raises(InputError, match="A scene needs"):
        started(scene="two", **keys)


def test_the_scene_changes_while_it_runs_and_the_reference_hears_it_first():
    card, engine = started(nodes=1, monitors=1, noise="band:200-1500", level_db=-30)
    for scene in ("steady", "two", None, "roaming"):
        card.change(scene=scene)
        reference, error, monitor = signals_after(card, engine, 1.0)[engine.layout.rows.inputs]
        assert decibels(power(reference)) == pytest.approx(-30, abs=3)
        lags = [
            np.fft.irfft(np.fft.rfft(later) * np.fft.rfft(reference).conj()).argmax() / RATE
            for later in (error, monitor)
        ]
        assert 0.003 < lags[0] < lags[1] < 0.012


@pytest.mark.parametrize("lengths", [(40, 40), (32, 64)])
def test_a_closed_loop_refuses_signals_that_it_would_overrun(lengths):
    loop = ClosedLoop(make_engine(1), np.ones((1, 1, 1)), 0)
    with pytest.raises(ValueError, match="multiple of 32"):
        loop.run(*(np.zeros((1, samples)) for samples in lengths))


def test_true_levels_tell_what_each_monitor_heard():
    card, engine = started(monitors=2, scene="steady", noise="tones")
    card.advance(0.99)
    before = signals_after(card, engine, 1.0)[engine.layout.rows.microphones]
    engine.play(0.05 * np.random.default_rng(0).standard_normal((2, RATE)), 0)
    after = signals_after(card, engine, 1.0)[engine.layout.rows.microphones]
    true = np.r_[card.acoustics.true_db[-1], card.acoustics.true_monitor_db[-1]]
    np.testing.assert_allclose(true, decibels(power(after) / power(before)), atol=0.3)
    assert true.min() > 1

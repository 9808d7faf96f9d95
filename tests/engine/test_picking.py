"""Picking from a library in the callback, with no room."""

import numpy as np

from ancrt.realtime.codes import Command
from calibration.dsp.spectra import power_spectrum
from calibration.library.library import Library
from tests.engine.bench import RATE, feed, make_engine, start

HERTZ = (300, 700)


def tone(hertz, seconds=1):
    return 0.05 * np.sin(2 * np.pi * hertz * np.arange(seconds * RATE) / RATE)


def picking_engine():
    """Two nodes, each with its own reference, and an entry for each of two tones."""
    engine = make_engine(nodes=2, references=2)
    centers = 0.05 * np.random.default_rng(0).standard_normal((2, 2, engine.layout.taps))
    spectra = power_spectrum(np.array([[tone(hertz)] * 2 for hertz in HERTZ]), 4096)
    ratios = np.broadcast_to([1.0, 0.01], (2, 2, 2))
    library = Library(("low", "high"), centers, 0 * centers, spectra, ratios, centers[0], RATE)
    start(engine).recenter(0 * centers[0], trained=False, library=library)
    return engine


def outputs_for(first_hertz, second_hertz, second_error):
    references = [np.concatenate([tone(one) for one in row]) for row in (first_hertz, second_hertz)]
    inputs = np.column_stack([*references, 0.05 * references[0], second_error * references[1]])
    engine = picking_engine()
    return feed(engine, inputs, (4096,)), engine.read().nodes["picking"]


def test_a_nodes_output_depends_on_nothing_but_its_own_inputs():
    together, picked = outputs_for(HERTZ, HERTZ, 0.05)
    apart, picked_apart = outputs_for(HERTZ, HERTZ[::-1], -0.08)
    assert picked["entry"].tolist() == [2, 2] and picked_apart["entry"].tolist() == [2, 1]
    assert together[:, 0].any()
    np.testing.assert_array_equal(together[:, 0], apart[:, 0])
    assert not np.array_equal(together[:, 1], apart[:, 1])


def test_a_change_of_entry_makes_no_click():
    engine = picking_engine()
    fade = np.linspace(0, 1, RATE)
    reference = np.r_[tone(300), tone(300) * (1 - fade) + tone(700) * fade, tone(700)]
    outputs = feed(engine, np.outer(reference, [1, 1, 0.05, 0.05]), (4096,))[RATE // 2 :, 0]
    assert engine.read().nodes["picking"]["entry"].tolist() == [2, 2]
    # A step would show in the third difference, which all but removes tones as low as these.
    assert np.abs(np.diff(outputs, 3)).max() < 0.04 * np.abs(outputs).max()


def test_a_change_of_entry_leaves_the_caution_as_it_is():
    engine = picking_engine()
    for _ in range(3):
        engine.send(Command.CAUTION)
    feed(engine, np.outer(np.r_[tone(300), tone(700)], [1, 1, 0.05, 0.05]), (4096,))
    nodes = engine.read().nodes
    assert (nodes["picking"]["entry"].tolist(), nodes["caution"].tolist()) == ([2, 2], [8, 8])


def test_an_entry_that_does_not_keep_its_promise_is_left():
    engine = picking_engine()
    feed(engine, np.outer(tone(300, 2), [1, 1, 0.05, 0.9]), (4096,))
    assert engine.read().nodes["picking"]["entry"].tolist() == [1, 0]

import pickle

import numpy as np

from ancrt.devices.backends.pickling import pickled
from tests.engine.bench import feed, make_engine, noise, start


def test_readings_arrive_whole_and_share_their_record_types():
    engine = start(make_engine(3, 2))
    received = []
    for seed in range(2):
        feed(engine, noise(engine, 640, seed))
        sent = engine.read()
        received.append(pickle.loads(pickled(sent)))
        np.testing.assert_array_equal(received[-1].signals, sent.signals)
        assert received[-1].nodes.dtype == sent.nodes.dtype
        np.testing.assert_array_equal(received[-1].nodes["step"], sent.nodes["step"])
        assert received[-1].engine["clock"] == sent.engine["clock"] > 0
    assert received[0].nodes.dtype is received[1].nodes.dtype

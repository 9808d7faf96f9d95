from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from ancrt.realtime.codes import Command, Notice
from ancrt.realtime.engine.orders import LEASE_SECONDS, Center, NodeOrders, Orders, OrderTaker
from tests.engine.bench import RATE, feed, make_engine, noise, passing


@pytest.fixture
def ordered():
    """An engine that is sounding, its order taker, and the orders that it obeys."""
    engine = make_engine()
    feed(engine, noise(engine, RATE, error_level=0.05), (4096,))
    taker = OrderTaker(engine)
    orders = Orders(
        1, (NodeOrders(),) * 3, 1, center=Center(passing(engine), True), center_number=1
    )
    taker.take(orders)
    assert feed(engine, noise(engine, 1024))[-100:].all()
    return engine, taker, orders


def test_stop_is_not_lost_behind_a_full_ring(ordered):
    engine, taker, orders = ordered
    while engine.free_command_slots:
        engine.send(Command.PERIOD, value=1.0)
    stop = replace(orders, generation=2, run=0)
    taker.take(stop)
    taker.renew_lease(stop.generation)
    assert not feed(engine, noise(engine, 1024))[400:].any()
    assert engine.read().engine["generation"] == 1
    taker.take(stop)
    feed(engine, noise(engine, 64))
    assert engine.read().engine["generation"] == 2


def test_the_sound_ends_with_the_lease_and_only_a_new_run_brings_it_back(ordered):
    engine, taker, orders = ordered
    for _ in range(2):
        taker.renew_lease(1)
        assert feed(engine, noise(engine, 2 * RATE), (4096,))[-100:].all()
    assert not feed(engine, noise(engine, round(LEASE_SECONDS * RATE)), (4096,))[-RATE:].any()
    assert engine.read().engine["guard"]["trip"] == Notice.LEASE_ENDED
    taker.take(replace(orders, generation=2, frozen=True))
    assert not feed(engine, noise(engine, 1024)).any()
    taker.take(replace(orders, generation=3, run=3))
    assert feed(engine, noise(engine, 1024))[-100:].all()


def test_caution_raises_alpha_and_lowers_mu(ordered):
    engine, taker, orders = ordered
    taker.take(replace(orders, generation=2, run=2, requests=Counter([Command.CAUTION])))
    feed(engine, noise(engine, 256))
    tuner = engine.read().nodes["tuner"]
    np.testing.assert_allclose(tuner["alpha_now"], 2 * tuner["auto_alpha"])
    np.testing.assert_allclose(tuner["mu_now"], tuner["auto_mu"] / 2)

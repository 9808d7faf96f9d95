"""The default behaviour in simulation. `benchmarks.defaults` runs the long versions."""

from dataclasses import replace

import numpy as np
import pytest

from ancrt.devices.virtual.closed_loop import ERROR_LAG
from ancrt.devices.virtual.noises import make_noise
from ancrt.devices.virtual.room import Room, window_room
from ancrt.realtime.codes import Notice
from ancrt.simulation.run import run, start
from ancrt.simulation.scenario import Controller, Scenario
from ancrt.simulation.signals import Signals
from benchmarks.rigs import changing_noises, random_rig


@pytest.mark.parametrize(("noise", "target_db"), [("tones", -45), (None, -29), ("band", -29)])
def test_the_measured_window_beats_centralized_control(measured_room, compressor, noise, target_db):
    scenario = Scenario(measured_room, noise or compressor, seconds=30)
    result, centralized = run(scenario, Controller()), run(scenario, Controller("centralized"))
    assert result.final_db < min(target_db, centralized.final_db - 3) and centralized.final_db < -15
    assert result.anse_db[2] < target_db + 3


@pytest.mark.parametrize("noise", ["tones", "machine", "band"])
def test_the_virtual_rig_needs_the_constraint(noise):
    scenario = Scenario(window_room(), noise, seconds=40)
    assert run(scenario, Controller("decentralized")).diverged
    assert run(replace(scenario, seconds=5), Controller()).final_db < -30


@pytest.mark.parametrize("center", ["pretrained", "zero"])
def test_units_do_not_matter(center):
    room, noise = window_room(2), make_noise("machine", 16000, 1, 0).read(8 * 16000)
    finals = [
        run(
            Scenario(Room(room.primary * p, room.secondary * s), noise * n, 8),
            Controller(center=center),
        )
        for p, s, n in (
            (1, 1, 1),
            (0.01, 0.01, 0.01),
            (100, 100, 100),
            (0.01, 100, 1),
            (100, 0.01, 1),
        )
    ]
    assert np.ptp([result.final_db for result in finals]) < 1


def test_a_change_of_noise_ends_like_a_fresh_start():
    scenarios = changing_noises(window_room(3), "machine", before=10, after=30)
    finals = {name: run(one, Controller(center="zero")).final_db for name, one in scenarios.items()}
    assert finals["fresh"] < -15
    assert max(finals.values()) < finals["fresh"] + 2


def test_a_noise_that_has_become_much_louder_is_not_cut_again_and_again(measured_room, compressor):
    """A guard that takes the noise's own crests for outside sounds never learns its new level."""
    scenario = changing_noises(measured_room, compressor, before=15, after=14)["20 dB up"]
    assert run(scenario, Controller(center="zero")).anse_db[-6:].max() < -10


def test_a_sudden_noise_causes_no_burst(measured_room):
    scenario = changing_noises(measured_room, "tones", before=3, after=3)["quiet start"]
    assert run(scenario, Controller()).anse_db.max() < 1


@pytest.mark.parametrize("quiet", [1, 3, 4])
def test_a_noise_that_starts_during_the_listening_is_cancelled(quiet):
    scenario = changing_noises(window_room(3), "machine", before=quiet, after=10)["quiet start"]
    result = run(scenario, Controller(center="zero"))
    assert result.final_db < -12
    assert min(result.center_updates) > 3


def test_the_published_method_does_not_survive_a_quiet_start():
    scenario = changing_noises(window_room(), "machine", before=3, after=15)["quiet start"]
    settings = {"mu": 3e-4, "alpha": 0.5, "strict": True}
    boosted, leaky = (
        run(scenario, Controller(name, **settings)) for name in ("sb-wcfxlms", "leaky")
    )
    assert boosted.final_db == pytest.approx(leaky.final_db, abs=0.2)


def test_random_rigs_gain_and_none_ends_louder():
    # The rigs that gain the least could end louder, so they run for the whole time.
    seconds = dict.fromkeys((1, 2, 3, 6, 28), 9) | dict.fromkeys((14, 17, 47), 30)
    finals = [run(random_rig(*pair), Controller()).final_db for pair in seconds.items()]
    assert max(finals) <= 0.01
    assert np.median(finals) < -3


def test_a_drifting_node_rolls_back_and_raises_alpha():
    scenario = Scenario(window_room(), "tones")
    engine, loop, _ = start(scenario, Controller())
    too_low = 0.01 * engine.read().nodes["tuner"]["auto_alpha"].mean()
    engine, loop, _ = start(scenario, Controller(alpha=too_low))
    references, disturbance = Signals(scenario, 0, ERROR_LAG).read(60 * 16000)
    errors = loop.run(references, disturbance)
    reading = engine.read()
    assert Notice.ROLLBACK in reading.notices["kind"]
    assert reading.nodes["tuner"]["alpha_now"].max() > 1.9 * too_low
    assert errors[:, -16000:].std() < 0.1 * disturbance.std()


def test_crosstalk_that_the_model_lacks_does_not_erode_the_reduction():
    """As with two computers, each of which knows only its own nodes."""
    room, group = window_room(), np.arange(6) % 2
    model = room.secondary * (group[:, None] == group)[..., None]
    result = run(Scenario(room, "tones", 80, latency=70, model=model), Controller())
    levels = result.anse_db.reshape(-1, 10).mean(axis=1)
    assert (levels - np.minimum.accumulate(levels)).max() < 5
    assert result.final_db < -15


def test_an_overflow_counts_as_divergence():
    assert run(Scenario(window_room(2), seconds=2), Controller("decentralized", mu=1e300)).diverged

"""Simulated rigs with no reference, with virtual monitors, and with a length that is chosen."""

from pathlib import Path

import numpy as np
import pytest

import ancrt
from ancrt.devices.virtual.room import window_room
from calibration.dsp.paths import propagate

RATE, HUM = 4000, "tones:220,330"
SEAT = {"nodes": 2, "sample_rate": RATE, "taps": 64, "seconds": 4, "latency": 32}
LINE = f"--sample-rate {RATE} --taps 64 --seconds 3 --latency 32 --noise {HUM}"
FILES = "--primary P.npy --secondary S.npy"


@pytest.fixture
def room(command):
    """Two nodes and two ears, where silence at the errors leaves the ears as loud as they were."""
    secondary, primary = np.zeros((4, 2, 16)), np.zeros((4, 1, 16))
    secondary[[0, 1], [0, 1], 2], secondary[[2, 3], [0, 1], 4] = 1, 0.5
    secondary[[0, 1, 2, 3], [1, 0, 1, 0], 6] = 0.1
    primary[:2, 0, 12], primary[2:, 0, 9] = 1, 1
    np.save("S.npy", secondary)
    np.save("P.npy", primary)
    return primary, secondary


@pytest.mark.parametrize("center", ["pretrained", "following", "zero"])
def test_with_no_reference_a_hum_is_cancelled(center):
    result = ancrt.simulate(noise=HUM, no_reference=True, center=center, **SEAT)
    assert result.final_db < -15 and result.anse_db.max() < 1


def test_with_no_reference_what_cannot_be_predicted_is_left_alone():
    """The noise reaches the errors so late that a reference at its source can cancel it."""
    paths = {"primary": np.eye(64)[60], "secondary": np.eye(8)[4]}
    options = SEAT | paths | {"nodes": 1, "noise": "band:100-900"}
    assert ancrt.simulate(**options).final_db < -15
    assert np.abs(ancrt.simulate(no_reference=True, **options).anse_db).max() < 1


def test_an_internal_reference_with_an_exact_model_is_the_disturbance():
    """With 5 samples of latency, a tick is cut into chunks that do not divide it."""
    sound = np.sin(2 * np.pi * 200 * np.arange(8 * RATE) / RATE)
    options = {"secondary": np.eye(4)[0], "disturbance": sound, "sample_rate": RATE, "latency": 5}
    options |= {"taps": 16, "seconds": 2, "strict": True, "mu": 1e-4}
    internal = ancrt.simulate("decentralized", no_reference=True, **options)
    given = ancrt.simulate("decentralized", noise=sound, reference_snr=np.inf, **options)
    assert internal.anse_db == pytest.approx(given.anse_db, abs=0.3) and given.final_db < -10


def test_with_no_reference_a_wrong_model_closes_a_loop():
    options = SEAT | {"nodes": 1, "noise": HUM, "mu": 1e-12, "algorithm": "wcfxlms"}
    model = 0.4 * window_room(1, sample_rate=RATE).secondary
    assert not ancrt.simulate(no_reference=True, **options).diverged
    assert ancrt.simulate(model=model, **options).anse_db.max() < 6
    assert ancrt.simulate(model=model, no_reference=True, **options).anse_db.max() > 20


@pytest.mark.parametrize("more", ["", "--no-reference --center following"])
def test_virtual_monitors_make_the_ears_quiet(command, room, more):
    plain = command(f"simulate {LINE} {FILES} --json").json
    aimed = command(f"simulate {LINE} {FILES} {more} --json --virtual-monitors").json
    assert min(plain["final_monitor_db"]) > -3
    assert max(aimed["final_monitor_db"]) < -15
    assert aimed["final_db"] > 3 and not aimed["diverged"]


def test_a_sound_that_only_virtual_monitors_hear_changes_nothing_that_is_played(room):
    primary, secondary = room
    time = np.arange(24 * RATE) / RATE
    hum = np.sin(2 * np.pi * 220 * time)
    heard = propagate(primary, hum[None])
    whistled = heard + np.outer([0, 0, 1, 1], np.sin(2 * np.pi * 500 * time) * (time > 21))
    options = SEAT | {"seconds": 24, "taps": 16, "noise": hum, "secondary": secondary}
    calm, disturbed = (
        ancrt.simulate(disturbance=one, virtual_monitors=True, **options)
        for one in (heard, whistled)
    )
    assert np.array_equal(calm.node_db, disturbed.node_db)
    assert calm.monitor_db[-1].max() < -15 and disturbed.monitor_db[-1].min() > -4


@pytest.mark.usefixtures("without_drawing")
def test_the_ears_come_first_in_the_results(command, room):
    assert command(f"simulate {LINE} {FILES} --virtual-monitors").out.startswith("At the ears")
    grid = "--algorithms sb-wcfxlms --sweep-alpha 1 --sweep-period 1"
    out = command(f"compare {LINE} {FILES} --virtual-monitors {grid}").out
    heading, law, bound, *_, swept = (line.split() for line in out.splitlines())
    assert heading[1] == "Ears" and float(bound[2]) < float(law[1]) < -15
    assert float(swept[1]) < -15 and Path("comparison/ears.png").exists()


def test_virtual_monitors_that_cannot_work_are_refused(room):
    secondary = room[1]
    with pytest.raises(ancrt.InputError, match="microphones that belong to no node"):
        ancrt.simulate(secondary=secondary[:2], virtual_monitors=True, **SEAT)
    unrelated = np.random.default_rng(0).standard_normal((5, 20 * RATE))
    pair = {"noise": unrelated[0], "disturbance": unrelated[1:], "secondary": secondary}
    with pytest.raises(ancrt.InputError, match="Virtual monitor 1 learnt nothing"):
        ancrt.simulate(virtual_monitors=True, **pair, **SEAT)


def test_a_recording_with_monitors_teaches_virtual_ones(command, room):
    # As a calibration's do, the paths hold the latency, or the outputs could not be taken out.
    np.save("S.npy", np.pad(room[1], ((0, 0), (0, 0), (32, 0))))
    line = f"simulate --sample-rate {RATE} --taps 64 --seconds 3 --secondary S.npy"
    command(f"{line} --primary P.npy --noise {HUM} --no-reference --record take.wav")
    done = command(f"{line} --recording take.wav --no-reference --virtual-monitors --json")
    assert max(done.json["final_monitor_db"]) < -15


def test_automatic_taps_reach_a_late_echo(command):
    np.save("P.npy", np.eye(220)[60] + 0.7 * np.eye(220)[219])
    np.save("S.npy", np.eye(8)[4])
    line = f"simulate {FILES} --sample-rate {RATE} --seconds 2 --noise band:100-900 --json --taps"
    short, chosen = command(line, 128).json, command(line, "auto").json
    assert chosen["taps"] >= 220 and chosen["final_db"] < short["final_db"] - 10

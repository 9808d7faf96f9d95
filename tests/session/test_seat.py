"""A seat on an ordinary card: 8 ms, loudspeakers that distort, and ears beside the microphones."""

from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest

import ancrt
from ancrt.devices.backends.host import Host
from ancrt.rig.presets import seat_rig
from ancrt.session.internal import InternalSession
from ancrt.session.remarks import Topic
from ancrt.session.supervisor import schedule

RATE = 4000


def rig_for(kind, **virtual):
    """The kinds are "ears", "errors" and "single", with no reference, and "reference"."""
    control = {"sample_rate": RATE, "taps": 256, **virtual.pop("control", {})}
    virtual = {"realtime": False, "latency": 0.008 * RATE, **virtual}
    rig = ancrt.revise(seat_rig(), control=control, virtual=virtual)
    if kind == "ears":
        return rig
    reference = {"reference": 5} if kind == "reference" else {}
    nodes = [{"error": k, "speaker": k, **reference} for k in (1, 2)]
    return ancrt.revise(
        rig, nodes=nodes[: 1 if kind == "single" else 2], monitors=[{"input": 3}, {"input": 4}]
    )


@pytest.fixture(scope="module")
def calibrations():
    @cache
    def calibrate(kind):
        noise = "machine" if kind == "ears" else "off"
        with InternalSession(rig_for(kind, noise=noise)) as session:
            return session.calibrate()

    return calibrate


@pytest.fixture
def seat(calibrations):
    with ExitStack() as stack:

        def start(kind, seconds=4, **virtual):
            session = InternalSession(rig_for(kind, **virtual), calibrations(kind))
            stack.enter_context(session).start()
            session.wait(seconds)
            return session

        yield start


def after(session, seconds, **change):
    """Return each second's true level at the errors and at the ears, since the change."""
    begun = len(session.true_levels_db())
    session.change_virtual_rig(**change)
    session.wait(seconds)
    both = session.true_levels_db(), session.true_monitor_levels_db()
    return [levels[begun:].mean(axis=1) for levels in both]


def named(session):
    return [(fault.kind, fault.node) for fault in session.faults]


@pytest.mark.parametrize(("kind", "wanted_db"), [("errors", -17), ("single", -10)])
def test_a_hum_is_cancelled_with_no_reference_as_was_forecast(seat, kind, wanted_db):
    session = seat(kind, seconds=8)
    levels = session.true_levels_db().mean(axis=1)
    assert levels.max() < 2 and levels[-3:].max() < wanted_db
    assert (session.faults, session.status().guard_cuts) == ((), 0)
    forecast = session.forecast
    assert forecast.anse_db == pytest.approx(levels[-3:].mean(), abs=3)
    assert forecast.limit != "none"
    assert any(abs(hertz - 100) < 3 and change_db < -15 for hertz, change_db in forecast.tones)


def test_mains_hum_through_a_reference_that_hears_the_loudspeakers_is_never_cut(seat):
    session = seat("reference", seconds=8, noise="tones:100,150,200,300")
    levels = session.true_levels_db().mean(axis=1)
    assert levels.max() < 2 and levels[-3:].max() < -15
    assert session.status().guard_cuts == 0


def test_noise_that_cannot_be_predicted_is_left_alone(seat):
    session = seat("errors", seconds=6, noise="band:100-1500")
    assert session.true_levels_db().max() < 1
    assert session.true_monitor_levels_db().max() < 1
    assert session.forecast.anse_db > -3


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"flipped": (2,)}, ("polarity", 2)),
        ({"dead": (1,)}, ("dead-microphone", 1)),
        ({"latency": 0.011 * RATE}, ("delay", None)),
    ],
)
def test_a_loop_with_no_reference_never_howls_and_names_what_broke(seat, change, fault):
    session = seat("errors")
    errors, ears = after(session, 6, **change)
    assert np.count_nonzero(np.maximum(errors, ears) > 3) <= 2
    assert named(session) == [fault]
    assert session.state == "controlling"


def test_the_loudspeakers_fall_silent_with_the_noise_and_cancel_it_when_it_returns(seat):
    session = seat("errors")
    after(session, 3, noise="off")
    assert max(node.output_peak_db for node in session.status().nodes) < -45
    errors, _ = after(session, 6, noise="machine")
    assert errors.max() < 3 and errors[-1] < -15
    assert session.faults == ()


@pytest.mark.parametrize("kind", ["errors", "reference"])
def test_a_nudged_loudspeaker_is_named_and_measured_again(seat, calibrations, kind):
    session = seat(kind, seconds=7)
    errors, ears = after(session, 10, nudged=(1,))
    assert np.count_nonzero(ears > 3) <= 3
    assert named(session) == [("loudspeaker-moved", 1)]
    assert len(errors) < 40 and errors[-1] < -12
    assert session.calibration is not calibrations(kind)


def test_with_the_probing_off_a_nudged_loudspeaker_is_not_measured_and_does_no_harm(seat):
    session = seat("errors", seconds=7, control={"probing": False})
    _, ears = after(session, 8, nudged=(1,))
    assert np.count_nonzero(ears > 3) <= 3
    assert not any("Measuring" in event.text for event in session.meters.timeline.events())


def test_the_ears_are_quiet_and_a_noise_that_was_not_taught_does_them_no_harm(seat):
    session = seat("ears", seconds=6)
    ears = session.true_monitor_levels_db()[-2:].mean()
    assert ears < -18 < -6 < session.true_levels_db()[-2:].mean()
    assert np.mean(session.monitor_db, axis=0)[-2:].mean() == pytest.approx(ears, abs=3)
    assert (session.faults, session.notes) == ((), ())

    _, ears = after(session, 6, scene="fan")
    assert ears[1:].max() < 3
    assert Topic.UNTAUGHT_NOISE().text in session.notes
    assert np.isnan(session.status().monitors[0].reduction_db)


def test_the_ears_are_quiet_again_once_a_nudged_loudspeaker_is_put_back(
    seat, calibrations, monkeypatch
):
    monkeypatch.setattr(schedule, "EARS_WAIT_SECONDS", 4.0)
    session = seat("ears", seconds=7)
    _, ears = after(session, 8, nudged=(1,))
    assert named(session) == [("loudspeaker-moved", 1)]
    assert session.status().nodes[0].state == "resting" != session.status().nodes[1].state
    with session.on_loan():  # As for the paper's experiment, which must not lose the first paths.
        pass
    session.start()
    _, later = after(session, 12, nudged=())
    assert max(*ears, *later) < 3 and later[-1] < -18
    assert session.calibration is calibrations("ears")


def probes_in(session):
    """Return a set that gathers the probes which are played from now on."""
    began = set()
    session._supervisor.subscribe(
        lambda reading, _: reading.engine["probe"] and began.add(int(reading.engine["probe_clock"]))
    )
    return began


@pytest.mark.parametrize("kind", ["ears", "errors", "reference"])
@pytest.mark.parametrize("scene", ["snore", "radio", "talk"])
def test_other_sounds_do_not_bring_the_hum_back(seat, kind, scene):
    session = seat(kind, seconds=6)
    probes, usual = probes_in(session), np.median(session.true_noise_left()[-8:])
    _, ears = after(session, 30, scene=scene)
    # Nodes that aim at their errors leave much of the hum at the ears anyway.
    back = session.true_noise_left()[-120:] > (1 + usual) / 2
    assert session.faults == () and np.count_nonzero(ears > 3) <= 2
    # Their filters pass more of other sounds too, which can earn a strike and so a quiet probe.
    assert kind != "ears" or not probes
    assert back.mean() <= 0.08 or usual > 0.5


def test_with_no_reference_the_baseline_follows_a_hum_that_fades_under_control(seat):
    session = seat("errors")
    before = session.link.latest.watched["baseline"][:2]
    for _ in range(3):
        after(session, 3, level_db=session.rig.virtual.level_db - 5)
    assert (session.link.latest.watched["baseline"][:2] < before / 8).all()


def alarm_clock(time, _random):
    return 0.1 * np.sin(2 * np.pi * 1024 * time) * (time % 0.25 < 0.12) * (time % 1.5 < 1)


def coughs(time, random):
    since = np.minimum(time % 6, (time - 0.45) % 6)
    return 0.25 * random.standard_normal(len(time)) * np.exp(-since / 0.08)


@pytest.mark.parametrize("sound", [alarm_clock, coughs])
def test_a_sound_that_keeps_coming_hardly_cuts_control(seat, sound):
    session = seat("ears", seconds=6)
    samples = sound(np.arange(24 * RATE) / RATE, np.random.default_rng(0))
    session.link.process.call(Host.add_sound, np.tile(samples, (4, 1)))
    session.wait(24)
    assert session.faults == () and session.status().guard_cuts <= 2


def test_a_compressor_that_cycles_is_cut_hardly_more_than_once_each_time(seat):
    session = seat("ears", seconds=6)
    for _ in range(3):
        after(session, 6, noise="off")
        assert after(session, 6, noise="machine")[1][-1] < -15
    assert session.faults == () and session.status().guard_cuts <= 4


@pytest.mark.parametrize("scene", ["hum", "snore"])
@pytest.mark.parametrize("gains", [(1, 3.2), (10, 10)])
def test_amplifiers_that_are_turned_up_are_named_and_never_loud_for_long(seat, gains, scene):
    session = seat("ears")
    after(session, 9, scene=scene)
    _, ears = after(session, 20, gains=gains)
    assert np.count_nonzero(ears > 3) <= 2 and ears[-4:].min() < -17
    assert session.faults == ()
    assert any(f"{20 * np.log10(gains[1]):+.0f} dB, which has" in note for note in session.notes)


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("share", [1.02, 1.05, 1.2])
def test_fixed_filters_do_not_stay_loud_when_the_hum_changes_its_pitch(seat, frozen, share):
    session = seat("ears", control={"center": "following" if frozen else "pretrained"})
    session.freeze(frozen)
    pitches = ",".join(f"{share * hertz:g}" for hertz in (100, 150, 200, 250, 350))
    _, ears = after(session, 10, noise=f"tones:{pitches}")
    assert np.count_nonzero(ears > 3) <= 2 and ears[-3:].max() < 1

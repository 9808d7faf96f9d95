import numpy as np
import pytest

import ancrt
from ancrt.devices.virtual.room import window_room
from tests.session.conftest import SMALL

PATHS = window_room(3, sample_rate=4000).secondary


@pytest.fixture
def quiet(opened, tmp_path):
    def open_rig(secondary=None, control=None, **rig):
        if secondary is not None:
            np.save(tmp_path / "room.npy", secondary)
            rig |= {"secondary": str(tmp_path / "room.npy"), "secondary_rate": 4000}
        return opened(nodes=3, control=SMALL | (control or {}), noise="off", **rig)

    return open_rig


def named(calibration):
    return [(finding.kind, finding.node) for finding in calibration.findings]


def test_an_unplugged_loudspeaker_is_named_and_can_be_measured_again_alone(quiet):
    session, stages = quiet(), []
    session.change_virtual_rig(unplugged=(2,))
    broken = session.measure()
    assert named(broken) == [("unplugged", 2)]
    with pytest.raises(ancrt.RigError, match="unplugged"):
        session.use_calibration(broken)
    session.change_virtual_rig(unplugged=(), latency=64)
    mended = session.measure(lambda stage, _: stages.append(stage), again=(broken, 2))
    assert {stage for stage in stages if "Measuring" in stage} == {"Measuring loudspeaker 2 of 3"}
    assert (named(mended), mended.delay) == ([], broken.delay + 32)
    true = np.pad(PATHS, [(0, 0), (0, 0), (64, 0)])[..., mended.delay :]
    np.testing.assert_allclose(mended.secondary[..., :50], true[..., :50], atol=1e-3)


def test_a_dead_microphone_is_named_before_any_sound(quiet):
    session = quiet()
    session.change_virtual_rig(dead=(3,))
    with pytest.raises(ancrt.RigError, match="node 3's error microphone, is digitally silent"):
        session.calibrate()


def test_clipping_is_named(opened):
    with pytest.raises(ancrt.RigError, match="is clipping"):
        opened(nodes=3, level_db=-3).calibrate()


def test_one_signal_on_two_inputs_is_named(quiet):
    assert named(quiet(PATHS[[0, 1, 1]]).measure()) == [("duplicate", 3)]


def test_cross_wired_nodes_are_named(quiet):
    assert set(named(quiet(PATHS[:, [2, 1, 0]]).measure())) == {
        ("cross-wired", 1),
        ("cross-wired", 3),
    }


def test_a_model_too_short_for_the_room_is_named(quiet):
    tail = np.random.default_rng(0).standard_normal((3, 3, 165)) * np.exp(-np.arange(165) / 75)
    session = quiet(np.dstack([PATHS, 0.03 * tail]), control={"model_taps": 64})
    findings = session.measure().findings
    assert [(finding.kind, finding.node) for finding in findings] == [("short", None)]
    assert 'model_taps = "auto"' in findings[0].message


@pytest.mark.parametrize("ppm", [3, -60])
def test_drifting_clocks_are_measured_and_refused(opened, ppm):
    session = opened(nodes=1, noise="off", latency=64)
    session.change_virtual_rig(drift_ppm=ppm)
    drift = next(f for f in session.measure().findings if f.kind == "drift")
    assert drift.severity == "failure"
    assert float(drift.message.split(" by ")[1].split()[0]) == pytest.approx(abs(ppm), rel=0.15)


def test_a_damaged_measurement_is_repeated(quiet):
    session, stages = quiet(), []

    def glitch(stage, fraction):
        stages.append(stage)
        if stage == "Measuring loudspeaker 2 of 3":
            session.change_virtual_rig(unplugged=(2,) if 0.45 < fraction < 0.47 else ())

    calibration = session.measure(glitch)
    assert sum("loudspeaker 2 again" in stage for stage in set(stages)) == 1
    assert calibration.findings == ()
    assert np.diagonal(calibration.fit_db).max() < -40

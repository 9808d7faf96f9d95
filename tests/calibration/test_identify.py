import numpy as np
import pytest

from ancrt.virtual.noises import make_noise
from ancrt.virtual.room import window_room
from calibration.assemble import blank, with_columns
from calibration.denoise import LEAD, Denoiser
from calibration.identify import bulk_delay, identify
from calibration.levels import check_levels
from calibration.paths import fit_length, propagate
from calibration.probe import CREST, identification_probe

RATE, NODES = 16000, 3
ROOM = window_room(NODES)
ROUTING = np.array([(1, 4 + k, 1 + k) for k in range(NODES)])


def measure(delay=32, noise="off", leak=0.0, damage=lambda heard: heard):
    random, source = np.random.default_rng(0), make_noise(noise, RATE, 1, 0)
    paths = np.vstack([ROOM.secondary, leak * np.roll(ROOM.secondary[:1], 9, axis=-1)])

    def background(samples):
        x = source.read(samples + 500) * 0.03 / (source.rms or 1)
        heard = np.vstack([propagate(ROOM.primary, x), x])[:, 500:]
        return heard + 1e-4 * random.standard_normal(heard.shape)

    denoiser, measurements = Denoiser(background(24000), NODES), []
    for k in range(NODES):
        probe = identification_probe(RATE, 0.05, 1600, 256, random)
        heard = propagate(paths[:, k : k + 1], probe.samples[None], delay)
        heard = np.pad(damage(heard), [(0, 0), (LEAD, 0)])
        measurements.append(denoiser.reduce(probe, heard + background(heard.shape[1]), 256))
    return measurements, np.pad(paths, [(0, 0), (0, 0), (delay, 0)])


def calibrate(**conditions):
    """The calibration, and the misalignment of its secondary and leakage paths in dB."""
    measurements, true = measure(**conditions)
    delay = bulk_delay(measurements, 256, 1600)
    columns = {k: identify(one, NODES, delay, 256) for k, one in enumerate(measurements)}
    result = with_columns(blank(ROUTING, RATE, delay, columns[0]), columns, [])
    found = np.pad(np.vstack([result.secondary, result.leakage]), [(0, 0), (0, 0), (delay, 0)])
    error = fit_length(found, 4000) - fit_length(true, 4000)
    return result, 10 * np.log10(np.sum(error**2) / np.sum(true**2))


def test_the_probe_is_ramped_and_bounded():
    samples = identification_probe(RATE, 0.05, 1600, 256, np.random.default_rng(0)).samples
    assert np.abs(samples).max() <= np.float32(0.05 * CREST)
    assert np.abs(samples[:80]).max() < 0.002
    assert samples[2000:30000].std() == pytest.approx(0.05, rel=0.03)


@pytest.mark.parametrize("delay", [0, 32, 777, 1600])
def test_paths_are_found_behind_any_delay(delay):
    result, misalignment_db = calibrate(delay=delay, leak=0.3)
    assert misalignment_db < -50
    assert result.findings == ()
    assert np.diagonal(result.fit_db).max() < -40
    assert np.diagonal(result.snr_db).min() > 45
    assert np.diagonal(result.coherence)[20:200].mean() > 0.95


@pytest.mark.parametrize(("noise", "reached_db"), [("tones", -50), ("machine", -40), ("band", -40)])
def test_it_works_with_the_noise_on_and_says_so(noise, reached_db):
    result, misalignment_db = calibrate(delay=300, noise=noise)
    assert misalignment_db < reached_db
    assert [(f.kind, f.severity) for f in result.findings] == [("noise", "warning")] * NODES
    assert not result.leakage.any()
    stated_db = 10 * np.log10(result.uncertainty.mean(axis=1).sum() / np.sum(result.secondary**2))
    assert stated_db == pytest.approx(misalignment_db, abs=4)


def test_a_real_leak_is_found_with_the_noise_on():
    result, misalignment_db = calibrate(noise="band", leak=0.3)
    assert result.leakage.any(axis=-1).all()
    assert misalignment_db < -12


def test_a_clean_measurement_is_not_taken_for_damaged():
    for noise in ("off", "machine", "band"):
        assert not any(one.interrupted or one.unexplained for one in measure(noise=noise)[0])


def test_a_gap_or_a_slip_shows_as_damage():
    def gap(heard):
        heard[:, 9000:9500] = 0
        return heard

    def slip(heard):
        return np.hstack([heard[:, :16000], heard[:, 15968:-32]])

    assert all(one.interrupted for one in measure(damage=gap)[0])
    assert all(one.unexplained for one in measure(damage=slip)[0])


def kinds(microphones):
    findings = check_levels(microphones, ROUTING, np.abs(microphones).max(axis=1)).findings
    return [(finding.kind, finding.node) for finding in findings], findings


def test_levels_name_silence_clipping_and_duplicates():
    hiss = 0.01 * np.random.default_rng(0).standard_normal((NODES + 1, 8000))
    assert kinds(hiss)[0] == []
    found, findings = kinds(0 * hiss)
    assert found == [("silence", None)]
    assert "macOS" in findings[0].message
    assert kinds(hiss * [[1], [0], [1], [1]])[0] == [("silence", 2)]
    assert kinds((hiss * [[1], [1], [50], [1]]).clip(-1, 1))[0] == [("clipping", 3)]
    assert kinds(hiss * [[1], [1], [1], [17]])[0] == [("headroom", 1)]
    assert kinds(hiss[[0, 1, 0, 3]])[0] == [("duplicate", 3)]

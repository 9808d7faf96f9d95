from dataclasses import replace

import numpy as np
import pytest

from ancrt.devices.virtual.room import window_room
from calibration.dsp.band import playable_band
from calibration.dsp.interference import find_interference
from calibration.dsp.paths import propagate
from calibration.filters.problem import Problem
from calibration.forecast.forecast import train_and_forecast
from tests.calibration.rooms import RATE, noise, reverberant

ROOM, NAMES = window_room(3), [f"input {number}" for number in range(1, 5)]
SAMPLES = 2 * RATE
TIME = np.arange(SAMPLES) / RATE


def inputs(kind, seed=0, primary=ROOM.primary):
    """A reference and the errors."""
    random = np.random.default_rng(seed)
    source = 0.03 * noise(kind, SAMPLES + 8000, random)[None]
    sound = np.vstack([source, propagate(primary, source)])[:, 8000:]
    return sound + 1e-4 * random.standard_normal(sound.shape)


def wind(seed):
    random = np.random.default_rng(seed)
    return np.array([0.02 * noise([5, 30], SAMPLES, random) for _ in NAMES])


def hum(hertz):
    return 0.004 * np.sin(2 * np.pi * hertz * TIME)


def found(signals):
    result = find_interference(signals, 1, RATE, NAMES[: len(signals)])
    return result, [finding.kind for finding in result.findings]


@pytest.mark.parametrize("kind", ["off", [20, 200], [200, 600], (50, 100, 150), (300, 500, 600)])
def test_sound_is_no_interference(kind):
    result, kinds = found(inputs(kind))
    assert (kinds, result.low_hz, any(result.hum_hz)) == ([], 10, False)


def test_a_noise_that_dies_away_is_no_rumble():
    signals = inputs("off")
    signals[1:] += inputs((55, 120))[1:] * np.exp(-TIME / 0.06)
    assert found(signals)[1] == []


def test_a_transformer_in_the_air_is_the_noise():
    for seed in range(20):
        primary = reverberant(seed, hertz=(20, 2000), delay_ms=15)
        assert found(inputs((55, 60, 120), seed, primary))[1] == []


@pytest.mark.parametrize("rows", [[0], [2], [0, 1, 2, 3]])
@pytest.mark.parametrize("mains", [49.9, 60.1])
def test_hum_in_the_wiring_is_found_with_its_harmonics(rows, mains):
    signals = inputs([400, 800])
    signals[rows] += hum(mains) + hum(3 * mains) / 2
    result, kinds = found(signals)
    assert kinds == ["hum"]
    for row, frequencies in enumerate(result.hum_hz):
        assert frequencies == pytest.approx((mains, 3 * mains) * (row in rows), abs=0.1)


def test_the_high_pass_against_wind_spares_a_low_noise():
    high, low = (found(inputs(kind) + wind(1)) for kind in ([200, 600], (60.5, 121)))
    assert high[1] == low[1] == ["rumble"]
    assert low[0].low_hz < 40 < 60 < high[0].low_hz


def test_dc_wind_and_hum_are_named_and_stay_out_of_the_forecast():
    def forecast(signals):
        interference = found(signals)[0]
        problem = Problem(
            ROOM.secondary,
            0,
            np.zeros(3, int),
            RATE,
            256,
            references=signals[:1],
            disturbance=signals[1:],
        )
        problem = replace(problem, low_hz=interference.low_hz, hum_hz=interference.hum_hz)
        return train_and_forecast(problem)[1]

    clean = inputs([200, 600])
    dirty = clean + wind(2) + hum(50) + 0.2 * np.exp(-TIME / 2)
    assert found(dirty)[1] == ["offset", "rumble", "hum"]
    assert forecast(clean).anse_db < -35
    assert (forecast(dirty).limit, forecast(dirty).anse_db < -25) == ("none", True)


def test_the_playable_band_is_the_loudspeakers():
    low_hz, high_hz = playable_band(reverberant(0, (2, 2), hertz=(30, 120)), RATE)
    assert 10 <= low_hz < 30 < 120 < high_hz < 400

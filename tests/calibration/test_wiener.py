from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ancrt.simulation.scenario import Scenario
from ancrt.simulation.signals import listen
from ancrt.virtual.room import Room, window_room
from calibration.forecast import SPEED_OF_SOUND, forecast
from calibration.paths import propagate
from calibration.toeplitz import solve_block_toeplitz
from calibration.tuning import sensitivity, unstable_bands
from calibration.wiener import train


def heard(noise="band", sources=1, **scenario):
    return listen(Scenario(window_room(3, sources), noise, **scenario), 256)


@given(count=st.integers(1, 12), size=st.integers(1, 4), seed=st.integers(0, 99))
def test_levinson_equals_a_dense_solve(count, size, seed):
    random = np.random.default_rng(seed)
    x = random.standard_normal((200, size))
    lags = np.array([x[: 200 - lag].T @ x[lag:] for lag in range(count)])
    rows = [[lags[i - j] if i >= j else lags[j - i].T for j in range(count)] for i in range(count)]
    right = random.standard_normal((count, size, 2))
    dense = np.linalg.solve(np.block(rows), right.reshape(-1, 2))
    np.testing.assert_allclose(solve_block_toeplitz(lags, right).reshape(-1, 2), dense, atol=1e-10)


def test_separate_references_cancel_what_a_shared_one_cannot():
    room = window_room(3, 3)
    apart = Room(*(paths * np.eye(3)[..., None] for paths in (room.primary, room.secondary)))
    shared, separate = (
        train(listen(Scenario(apart, "band", separate_references=s), 256)) for s in (False, True)
    )
    assert shared.reduction_db.min() > -3
    assert separate.reduction_db.max() < -25


def test_the_center_point_respects_the_output_limit():
    problem = heard()
    free = np.abs(propagate(train(problem).center[:, None], problem.references)).max()
    limited = replace(problem, output_limit=free / 2)
    solution = train(limited)
    assert np.abs(propagate(solution.center[:, None], problem.references)).max() < free / 2
    assert solution.reduction_db.mean() < -3
    assert forecast(limited, solution).limit == "output"


def test_an_uncertain_model_gives_a_gentler_center_point():
    problem = heard()
    sure, unsure = train(problem), train(replace(problem, uncertainty=np.full((3, 9), 1.0)))
    outputs = [propagate(s.center[:, None], problem.references).std() for s in (sure, unsure)]
    assert outputs[1] < 0.9 * outputs[0]


def test_the_forecast_allows_for_a_rough_calibration():
    problem = replace(heard(), uncertainty=np.full((3, 129), 0.05))
    solution = train(problem)
    outlook = forecast(problem, solution)
    assert outlook.anse_db > solution.reduction_db.mean() + 3
    assert outlook.limit == "calibration"


@pytest.mark.parametrize("hiss", [0.0, 1e-4])
def test_with_no_noise_it_starts_from_zero_and_says_so(hiss):
    signals = hiss * np.random.default_rng(0).standard_normal((4, 80000))
    problem = replace(heard(), references=signals[:1], disturbance=signals[1:])
    solution = train(problem)
    assert not solution.center.any()
    assert forecast(problem, solution).limit == "silence"


@pytest.mark.parametrize("latency", [0, 160, 800])
def test_the_causality_margin_is_the_rooms(latency):
    problem = heard(latency=latency)
    outlook = forecast(problem, train(problem))
    lead_ms = 1000 * 1.45 / SPEED_OF_SOUND
    assert outlook.causality_margin_ms == pytest.approx(lead_ms - latency / 16, abs=0.6)
    assert outlook.limit == ("latency" if latency else "none")
    assert ("m upstream" in outlook.message) == bool(latency)


def test_latency_does_not_limit_tones():
    problem = heard("tones", latency=800)
    outlook = forecast(problem, train(problem))
    assert (outlook.limit, outlook.causality_margin_ms) == ("none", None)
    assert outlook.anse_db < -40


def test_a_poor_reference_is_named():
    problem = heard(reference_snr_db=-8)
    assert forecast(problem, train(problem)).limit == "coherence"


def test_instability_is_that_of_the_eigenvalues():
    crossed = np.array([[1.0, 2.0], [2.0, 1.0]])[..., None]
    bounds = sensitivity(crossed, np.eye(2), 8)
    assert (bounds.gain, bounds.instability) == (pytest.approx(3), pytest.approx(1))
    assert unstable_bands(crossed, 16000) == [(0, 8000)]
    assert unstable_bands(np.eye(2)[..., None], 16000) == []

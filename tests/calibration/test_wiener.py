from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from ancrt.devices.virtual.room import Room, window_room
from ancrt.simulation.scenario import Scenario
from ancrt.simulation.signals import listen
from calibration.dsp.paths import SPEED_OF_SOUND, propagate
from calibration.dsp.sensitivity import sensitivity, unstable_bands
from calibration.dsp.toeplitz import Toeplitz, multiply_toeplitz, solve_block_toeplitz
from calibration.filters.problem import Problem
from calibration.filters.wiener import train
from calibration.forecast.forecast import train_and_forecast
from tests.calibration.rooms import noise, reverberant


def heard(noise="band", sources=1, **scenario):
    return listen(Scenario(window_room(3, sources), noise, **scenario), 256)


def forecast(problem):
    return train_and_forecast(problem)[1]


@given(count=st.integers(1, 12), size=st.integers(1, 4), seed=st.integers(0, 99))
def test_levinson_equals_a_dense_solve(count, size, seed):
    random = np.random.default_rng(seed)
    x = random.standard_normal((200, size))
    lags = np.array([x[: 200 - lag].T @ x[lag:] for lag in range(count)])
    rows = [[lags[i - j] if i >= j else lags[j - i].T for j in range(count)] for i in range(count)]
    right = random.standard_normal((count, size, 2))
    dense = np.linalg.solve(np.block(rows), right.reshape(-1, 2))
    np.testing.assert_allclose(solve_block_toeplitz(lags, right).reshape(-1, 2), dense, atol=1e-10)


@given(size=st.integers(2, 40), seed=st.integers(0, 99))
def test_the_toeplitz_solver_undoes_the_product(size, seed):
    random = np.random.default_rng(seed)
    x, vectors = random.standard_normal(100), random.standard_normal((2, size))
    column = np.array([x[: 100 - lag] @ x[lag:] for lag in range(size)])
    product = multiply_toeplitz(column, vectors)
    np.testing.assert_allclose(product, vectors @ linalg.toeplitz(column), atol=1e-10)
    np.testing.assert_allclose(Toeplitz(column).solve(product), vectors, atol=1e-8)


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
    assert forecast(limited).limit == "output"


def test_no_change_is_forecast_at_a_microphone_that_hears_nothing():
    problem = heard()
    problem = replace(
        problem, disturbance=problem.disturbance * [[1], [1], [0]], weights=np.array([1.0, 1, 0])
    )
    levels_db = forecast(problem).node_db
    assert max(levels_db[:2]) < -10 and levels_db[2] == 0


def test_an_output_limit_that_costs_little_is_not_blamed():
    problem = heard(reference_snr_db=0)
    peak = replace(problem, output_limit=1.0).peaks(problem.outputs(train(problem).center)).max()
    limited = replace(problem, output_limit=0.95 * peak)
    assert train(limited).limited
    assert forecast(limited).limit == forecast(problem).limit == "coherence"


def test_tones_may_use_nearly_all_of_the_output_limit():
    problem = heard("tones")
    peak = np.abs(problem.outputs(train(problem).center)[:, 1000:]).max()
    assert not train(replace(problem, output_limit=1.15 * peak)).limited


def test_an_uncertain_model_gives_a_gentler_center_point():
    problem = heard()
    sure, unsure = train(problem), train(replace(problem, uncertainty=np.full((3, 9), 1.0)))
    outputs = [propagate(s.center[:, None], problem.references).std() for s in (sure, unsure)]
    assert outputs[1] < 0.9 * outputs[0]


def test_the_forecast_allows_for_a_rough_calibration():
    problem = replace(heard(), uncertainty=np.full((3, 129), 0.05))
    solution = train(problem)
    outlook = forecast(problem)
    assert outlook.anse_db > solution.reduction_db.mean() + 3
    assert outlook.limit == "calibration"


@pytest.mark.parametrize("hiss", [0.0, 1e-4])
def test_with_no_noise_it_starts_from_zero_and_says_so(hiss):
    signals = hiss * np.random.default_rng(0).standard_normal((4, 80000))
    problem = replace(heard(), references=signals[:1], disturbance=signals[1:])
    solution = train(problem)
    assert not solution.center.any()
    assert forecast(problem).limit == "silence"


@pytest.mark.parametrize("latency", [0, 160, 800])
def test_the_causality_margin_is_the_rooms(latency):
    problem = heard(latency=latency)
    outlook = forecast(problem)
    lead_ms = 1000 * 1.45 / SPEED_OF_SOUND
    assert outlook.causality_margin_ms == pytest.approx(lead_ms - latency / 16, abs=0.6)
    assert outlook.limit == ("latency" if latency else "none")
    assert ("m upstream" in outlook.message) == bool(latency)


def test_latency_does_not_limit_tones():
    problem = heard("tones", latency=800)
    outlook = forecast(problem)
    assert (outlook.limit, outlook.causality_margin_ms) == ("none", None)
    assert outlook.anse_db < -40


def test_a_poor_reference_is_named():
    problem = heard(reference_snr_db=-8)
    assert forecast(problem).limit == "coherence"


def test_instability_is_that_of_the_eigenvalues():
    crossed = np.array([[1.0, 2.0], [2.0, 1.0]])[..., None]
    bounds = sensitivity(crossed, np.eye(2), 8)
    assert (bounds.gain, bounds.instability) == (pytest.approx(3), pytest.approx(1))
    assert unstable_bands(crossed, 16000) == [(0, 8000)]
    assert unstable_bands(np.eye(2)[..., None], 16000) == []


def outdoors(delays, seconds=2):
    """Two references and two errors. `delays` gives each source's lag at the second of each."""
    random, clock = np.random.default_rng(0), np.arange(seconds * 16000)
    sound = np.zeros((4, len(clock)))
    for delay in delays:
        source = noise([200, 800], len(clock), random)
        for row, lag in enumerate((0, delay, 60 - delay, 60 + delay)):
            sound[row] += np.interp(clock - lag, clock, source)
    paths = np.pad(np.eye(2)[..., None], ((0, 0), (0, 0), (0, 7)))
    return Problem(
        paths, 8, np.array([0, 0]), 16000, 256, references=sound[:2], disturbance=sound[2:]
    )


def test_two_directions_need_all_references_and_the_forecast_says_so():
    problem = outdoors([-12, 14])
    own, (solution, every) = (
        forecast(problem),
        train_and_forecast(replace(problem, all_references=True)),
    )
    assert (own.limit, every.limit, solution.center.shape) == ("references", "none", (2, 2, 256))
    assert every.node_db[1] < -20 < -10 < own.node_db[1]


def test_a_passing_source_is_named_and_gets_no_center_point():
    problem = outdoors([np.linspace(-30, 30, 32000)])
    solution, outlook = train_and_forecast(
        replace(problem, disturbance=problem.disturbance[[1, 1]])
    )
    assert (outlook.limit, outlook.anse_db, solution.center.any()) == ("changing", 0, False)


@pytest.mark.parametrize("following", [False, True])
def test_only_a_rig_that_does_not_follow_the_noise_is_advised_to(following):
    problem = outdoors([np.linspace(-30, 30, 32000)])
    outlook = train_and_forecast(problem, following=following)[1]
    assert outlook.limit == "changing"
    assert ('center = "following"' in outlook.message) == (not following)
    assert ("The trainer keeps up" in outlook.message) == following


def test_the_forecast_is_not_flattered_by_a_short_record():
    signals = np.random.default_rng(0).standard_normal((2, 4000))
    problem = Problem(
        np.ones((1, 1, 1)),
        0,
        np.array([0]),
        16000,
        1024,
        references=signals[:1],
        disturbance=signals[1:],
    )
    assert train(problem).reduction_db[0] < -0.5
    assert forecast(problem).anse_db == 0


def test_a_filter_too_short_for_the_room_is_named_with_the_gain_of_a_longer_one():
    source = noise([100, 600], 64000, np.random.default_rng(0))[None]
    disturbance = propagate(reverberant(0, seconds=0.1), source)
    problem = Problem(
        np.ones((1, 1, 1)), 8, np.array([0]), 16000, 256, references=source, disturbance=disturbance
    )
    outlook, longer = forecast(problem), forecast(replace(problem, taps=1024))
    assert outlook.limit == "filter"
    promised_db = float(outlook.message.split("taps = 1024 the forecast is ")[1].split()[0])
    assert promised_db == pytest.approx(longer.anse_db, abs=3)


def test_a_monitor_gains_by_its_weight():
    problem = heard()
    problem = replace(problem, secondary=problem.secondary[:, :2], errors=2)
    problem = replace(problem, node_references=problem.node_references[:2])
    watched, counted = (forecast(replace(problem, weights=np.array([1, 1, w]))) for w in (0, 1.0))
    assert counted.monitor_db[0] < watched.monitor_db[0] - 1
    assert (len(counted.node_db), watched.anse_db < counted.anse_db) == (2, True)


def test_noise_outside_the_chosen_band_is_left_alone():
    outlook = forecast(replace(heard("tones:150,1500"), band_hz=(100, 400)))
    assert (outlook.limit, outlook.band_db < -30, outlook.anse_db > -10) == ("band", True, True)

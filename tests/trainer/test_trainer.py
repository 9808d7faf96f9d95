"""The trainer alone, with no nodes adapting."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.dsp.paths import fit_length, propagate
from calibration.dsp.spectra import power_spectrum
from calibration.filters.solver import Solver, Spectrum
from calibration.trainer.block import Block
from calibration.trainer.trainer import Trainer
from tests.trainer.toy import RATE, STEP, Toy, band_noise, levels_db

SEEDS = pytest.mark.parametrize("seed", range(2))


def after(seconds, total):
    return np.arange(total * RATE) >= seconds * RATE


def test_repeated_solving_reaches_the_solution_of_the_dense_equations():
    random, taps, size = np.random.default_rng(0), 32, 256
    roots = [np.fft.rfft(random.standard_normal((6, n, n)), size, axis=0) for n in (2, 3)]
    left, right = (r @ r.conj().transpose(0, 2, 1) + np.eye(r.shape[1]) for r in roots)
    target = np.fft.rfft(random.standard_normal((size, 2, 3)), axis=0)
    lags = np.fft.irfft(np.einsum("fkl,fij->fkjli", left, right), axis=0).reshape(size, 6, 6)
    matrix = np.block([[lags[i - j] for j in range(taps)] for i in range(taps)])
    expected = np.linalg.solve(matrix, np.fft.irfft(target, axis=0)[:taps].ravel())

    solver, filters = Solver(Spectrum(left, np.zeros((0, 2))), taps), np.zeros((taps, 2, 3))
    for _ in range(60):
        filters = solver.with_all(Spectrum(right, np.zeros((0, 3))), target, filters, 4)
    assert np.linalg.norm(filters.ravel() - expected) < 1e-2 * np.linalg.norm(expected)


@SEEDS
def test_two_sources_need_all_references_and_are_cancelled_within_a_second(seed):
    toy = Toy(seed)
    references, disturbance = toy.noise(3)
    found = levels_db(toy.run(references, disturbance), disturbance, 0.5)
    assert found[1] < -10 and found[-1] < -25
    own = levels_db(
        toy.run(references, disturbance, toy.problem(all_references=False)), disturbance
    )
    assert own[-1] > found[-1] + 10
    assert not toy.centers[-1][[0, 1], [1, 0]].any()


@SEEDS
def test_a_noise_that_starts_late_and_then_changes_its_place_is_followed(seed):
    toy = Toy(seed)
    references, disturbance = toy.noise(7, (after(1, 7) & ~after(4, 7), after(4, 7)))
    found = levels_db(toy.run(references, disturbance), disturbance)
    assert found[3] < -25 and found[4] < 0 and found[6] < -25
    assert not toy.doubted


@SEEDS
def test_it_rests_on_a_steady_noise_and_wakes_at_once_for_a_new_one(seed):
    toy = Toy(seed)
    references, disturbance = toy.noise(16, (~after(14, 16), after(14, 16)))
    disturbance += 1e-3 * toy.random.standard_normal(disturbance.shape)
    found = levels_db(toy.run(references, disturbance), disturbance, 0.5)
    solutions = np.histogram(toy.solved_at, [1, 3, 10, 14, 14.25])[0]
    assert 0 < 5 * solutions[2] < solutions[0] and solutions[3] >= 2
    assert found[24:28].mean() < found[8:12].mean() + 1
    assert found[-1] < -20


@SEEDS
@pytest.mark.parametrize("node", range(2))
def test_a_dead_loudspeaker_is_pointed_out(seed, node):
    toy = Toy(seed)
    toy.run(*toy.noise(2))
    dead = toy.secondary * (np.arange(2) != node)[:, None]
    toy.run(*toy.noise(5), center=toy.centers[-1], true_paths=dead)
    assert toy.doubted == {node}


@SEEDS
def test_a_noise_that_the_references_do_not_hear_is_answered_with_silence(seed):
    toy = Toy(seed)
    references, disturbance = toy.noise(4)[0], toy.noise(4)[1]
    loud = np.random.default_rng(0).standard_normal((2, 2, 64))
    found = levels_db(toy.run(references, disturbance, center=loud), disturbance)
    assert found[0] > 3 and found[1:].max() < 0.1
    assert not toy.centers[0].any()


@SEEDS
def test_a_voice_as_loud_as_the_noise_does_not_spoil_the_center_points(seed):
    toy = Toy(seed)
    references, disturbance = toy.noise(7)
    voice = band_noise(toy.random, 7, 200, 900) * (after(3, 7) & ~after(5, 7))
    found = levels_db(toy.run(references, disturbance + voice) - voice, disturbance)
    assert found[3:5].max() < -15 and found[6] < -25


def test_gaps_and_samples_that_are_no_numbers_do_not_mislead_it():
    def edit(block):
        if block.clock % 3000 == 0:
            return None
        if block.clock == 10000:
            return replace(block, microphones=block.microphones * np.nan)
        return block

    toy = Toy(0)
    references, disturbance = toy.noise(5)
    assert levels_db(toy.run(references, disturbance, edit=edit), disturbance)[2:].max() < -22


@pytest.mark.parametrize("mask", ["usable_references", "playing"])
def test_control_goes_on_without_a_reference_or_a_loudspeaker(mask):
    toy = Toy(0)
    references, disturbance = toy.noise(5, (1, 0))
    flags = {mask: np.array([False, True])}
    sound = toy.run(
        references, disturbance, edit=lambda b: replace(b, **flags) if b.clock > 2 * RATE else b
    )
    center = toy.centers[-1]
    assert not (center[0] if mask == "playing" else center[:, 0]).any()
    assert levels_db(sound, disturbance)[-1] < -6


def test_a_wrong_path_model_hardly_moves_where_it_ends():
    toy = Toy(0)
    references, disturbance = toy.noise(6)
    true_paths = toy.secondary * [[0.7], [1.3]] + 0.2 * np.roll(toy.secondary, 1, axis=-1)
    sound = toy.run(references, disturbance, true_paths=true_paths)
    assert levels_db(sound, disturbance)[-1] < -25


def test_filters_do_not_run_away_where_a_warmer_room_has_turned_the_echoes():
    def last_second_db(seed, paths_drift):
        toy = Toy(seed)
        lags = np.arange(110)
        echoes = 0.25 * toy.random.standard_normal((2, 2, 110)) * np.exp(-lags / 60) * (lags > 20)
        toy.secondary = fit_length(toy.secondary, 110) + echoes
        warmer = toy.secondary @ np.sinc(lags - lags[:, None] / 1.02)
        references, disturbance = toy.noise(8, low=200, high=1500)
        problem = toy.problem(band_hz=(0, 2000), paths_drift=paths_drift)
        return levels_db(toy.run(references, disturbance, problem, true_paths=warmer), disturbance)[
            -1
        ]

    wary, trusting = ([last_second_db(seed, drift) for seed in range(2)] for drift in (True, False))
    assert max(wary) < 0 < min(trusting)


def test_the_output_stays_under_the_limit_and_still_helps():
    toy = Toy(0)
    references, disturbance = toy.noise(5)
    toy.run(references, disturbance)
    limit = 0.6 * np.abs(toy.outputs).max()
    sound = toy.run(references, disturbance, toy.problem(output_limit=limit))
    assert np.mean(np.abs(toy.outputs) > limit) < 1e-3
    assert levels_db(sound, disturbance)[-1] < -4


def test_the_noise_outside_the_band_is_left_alone():
    toy = Toy(0)
    references, disturbance = toy.noise(4, low=60, high=1200)
    sound = toy.run(references, disturbance, toy.problem(band_hz=(375, 700)))
    with_control, without = (power_spectrum(s[:, -RATE:], 80).sum(0) for s in (sound, disturbance))
    at_100, at_500, at_1000 = 10 * np.log10(with_control / without)[[2, 10, 20]]
    assert at_500 < -15 and abs(at_100) < 1.5 and abs(at_1000) < 1.5


def test_much_broadband_treble_is_left_alone_unless_the_user_asks_for_it():
    toy = Toy(0)
    references, disturbance = toy.noise(3, low=200, high=1900)
    found = []
    for band_hz in (None, (0, 2000)):
        sound = toy.run(references, disturbance, toy.problem(band_hz=band_hz))
        on, off = (power_spectrum(s[:, -RATE:], 80).sum(0) for s in (sound, disturbance))
        found.append(10 * np.log10(on / off)[[12, 33]])
    assert found[0][0] < -15 and abs(found[0][1]) < 1.5 and found[1][1] < -15


def test_a_monitor_counts_by_its_weight():
    toy, found = Toy(0, microphones=3), []
    references, disturbance = toy.noise(3)
    for weight in (0, 10):
        sound = toy.run(references, disturbance, toy.problem(weights=np.array([1, 1, weight])))
        found.append([levels_db(sound[r], disturbance[r])[-1] for r in (slice(2), slice(2, 3))])
    assert found[0][0] < -25 and found[1][1] < found[0][1] - 3


@pytest.mark.parametrize(("signals", "paths"), [(1e-6, 1e-4), (1e6, 1e3)])
def test_the_units_of_signals_and_paths_do_not_matter(signals, paths):
    toy = Toy(0)
    references, disturbance = toy.noise(2)
    expected = levels_db(toy.run(references, disturbance), disturbance)
    toy.secondary = toy.secondary * paths
    disturbance = disturbance * signals * paths
    found = levels_db(toy.run(references * signals, disturbance), disturbance)
    assert found == pytest.approx(expected, abs=1)


def test_a_good_center_point_is_kept_from_the_start():
    toy = Toy(0)
    toy.run(*toy.noise(3))
    references, disturbance = toy.noise(1)
    sound = toy.run(references, disturbance, center=toy.centers[-1])
    assert levels_db(sound, disturbance, 0.25).max() < -23
    from_zero = toy.run(references, disturbance)
    assert levels_db(from_zero, disturbance, 0.25)[0] > -6


def test_nothing_is_handed_over_that_is_worse_than_what_the_nodes_play():
    """The nodes cancel a noise perfectly, by other means than the references that it is given."""
    toy = Toy(0)
    references, noise = toy.noise(3)
    outputs = propagate(np.eye(2)[..., None], references + 0.3 * toy.noise(3)[0])
    trainer, handed = Trainer(toy.problem()), []
    for start in range(0, noise.shape[1], STEP):
        now = slice(start, start + STEP)
        trainer.feed(Block(start, references[:, now], 1e-3 * noise[:, now], outputs[:, now]))
        if trainer.due:
            handed.append(trainer.solve())
    assert len(handed) > 20 and all(center is None for center in handed)

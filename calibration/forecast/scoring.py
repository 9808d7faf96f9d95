"""Training on the first part of a record, and scoring the filters on the rest."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from calibration.dsp.band import band_passed, playable_band
from calibration.dsp.paths import propagate
from calibration.dsp.spectra import decibels, frame_size, power, power_spectrum
from calibration.filters.equations import Equations
from calibration.filters.problem import Problem
from calibration.filters.stability import Margin
from calibration.filters.wiener import EDGE_SHARE, RIDGE, Solution, solve_stably, train
from calibration.forecast.convergence import Adaptation, filters_after

HELD_OUT_SHARE = 0.25
NOTABLE_LOOP_GAIN = 0.1
TONE_SECONDS, TONE_PROMINENCE, LEAST_TONE_SHARE, MOST_TONES = 0.25, 10.0, 0.003, 8
"""In spectra of this length, a tone is so many times its surroundings, and this share of all."""
DIVERGED_DB, LARGEST_WEIGHT = 3.0, 1e12
"""A law has diverged if its filters make the errors this much louder, or have so large a tap."""


@dataclass(frozen=True, eq=False)
class Trial:
    """Filters that were trained without the record's last part, and how they do on it."""

    solution: Solution
    residual: np.ndarray
    """(M, samples), over the whole record."""
    model_error: float
    """The power that the calibration's own error adds at a microphone."""
    levels_db: np.ndarray
    """(M,): residual and model error against the disturbance, on the held-out samples."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Try the best fixed filters."""
        return cls._scored(problem, train(problem.until(_split(problem))))

    @classmethod
    def adapted(cls, problem: Problem, adaptation: Adaptation, seconds: float) -> Self | None:
        """Try the filters that a law reaches from zero in this time, or None if it diverges."""
        filters = filters_after(problem.until(_split(problem)), adaptation, seconds)
        if not np.abs(filters).max() < LARGEST_WEIGHT:
            return None
        trial = cls._scored(problem, Solution(filters, np.zeros(len(problem.disturbance)), False))
        return trial if trial.levels_db[: problem.errors].mean() < DIVERGED_DB else None

    def with_residual(self, problem: Problem, residual: np.ndarray) -> Self:
        """Return the trial with a residual that was measured, in place of the modelled one."""
        levels_db = held_out_levels_db(problem, residual, problem.disturbance, 0.0)
        return type(self)(self.solution, residual, 0.0, levels_db)

    def band_db(self, problem: Problem) -> np.ndarray:
        """Return `levels_db` within the user's band, or else what the loudspeakers can play."""
        band = problem.band_hz or playable_band(problem.secondary, problem.sample_rate)
        residual, disturbance = (
            band_passed(signal, problem.sample_rate, *band)
            for signal in (self.residual, problem.disturbance)
        )
        return held_out_levels_db(problem, residual, disturbance, self.model_error)

    def rescored_db(self, problem: Problem) -> float:
        """Return the mean level that the same filters would reach on another rig."""
        return problem.mean_db(self._scored(problem, self.solution).levels_db)

    def strains(self, problem: Problem) -> bool:
        """Say whether the filters have enough loop gain for the margin of stability to matter."""
        size, center = 2 * problem.taps, problem.on_every_reference(self.solution.center)
        margin = Margin(problem.leak_error, center.shape[1], size, problem.sample_rate)
        return bool(margin.loop_gains(center).max() > NOTABLE_LOOP_GAIN)

    def effort(self, problem: Problem) -> float:
        """Return the summed power of each loudspeaker's own sound at the errors, against the noise.

        It is about 1 if they share the work. Far more means that they cancel each other there,
        which they do nowhere else.
        """
        errors, outputs = slice(problem.errors), problem.outputs(self.solution.center)
        alone = (
            propagate(problem.secondary[errors, k : k + 1], one[None])
            for k, one in enumerate(outputs)
        )
        played = sum(power(sound).sum() for sound in alone)
        return float(played / (power(problem.disturbance[errors]).sum() + 1e-300))

    def tones(self, problem: Problem) -> tuple[tuple[float, float], ...]:
        """Return the noise's strongest tones, each with its frequency and its change in dB."""
        held_out = slice(_split(problem), round((1 - EDGE_SHARE) * self.residual.shape[1]))
        size = frame_size(TONE_SECONDS, problem.sample_rate)
        before, after = (
            np.average(power_spectrum(one[:, held_out], size), axis=0, weights=problem.weights)
            for one in (problem.disturbance, self.residual)
        )
        stands_out = before > TONE_PROMINENCE * scipy.ndimage.median_filter(before, 21)
        is_peak = before == scipy.ndimage.maximum_filter1d(before, 5)
        peaks = np.flatnonzero(stands_out & is_peak & (before > LEAST_TONE_SHARE * before.sum()))
        found = []
        for peak in sorted(peaks[np.argsort(-before[peaks])][:MOST_TONES]):
            lobe = np.arange(max(0, peak - 2), min(peak + 3, len(before)))
            hertz = np.average(lobe, weights=before[lobe]) * problem.sample_rate / size
            change_db = decibels(after[lobe].sum() / before[lobe].sum())
            found.append((round(float(hertz), 1), round(float(change_db), 1)))
        return tuple(found)

    @classmethod
    def _scored(cls, problem: Problem, solution: Solution) -> Self:
        outputs = problem.outputs(solution.center)
        residual, error = problem.residual(outputs), _model_error(problem, outputs)
        return cls(
            solution,
            residual,
            error,
            held_out_levels_db(problem, residual, problem.disturbance, error),
        )


def quick_trial_db(problem: Problem) -> float:
    """Return the mean level on held-out samples, by the quick solver with no limit."""
    center = solve_stably(problem, Equations(problem.until(_split(problem))), RIDGE, exactly=False)
    outputs = problem.outputs(center)
    levels_db = held_out_levels_db(
        problem, problem.residual(outputs), problem.disturbance, _model_error(problem, outputs)
    )
    return problem.mean_db(levels_db)


def held_out_levels_db(
    problem: Problem, residual: np.ndarray, disturbance: np.ndarray, model_error: float
) -> np.ndarray:
    """Return the residual against the disturbance on the held-out samples, (M,).

    Both are (M, samples). The power `model_error` is added to the residual's.
    """
    held_out = slice(_split(problem), round((1 - EDGE_SHARE) * residual.shape[1]))
    after, before = (power(signal[:, held_out]) for signal in (residual, disturbance))
    if problem.unknown_powers is not None:
        after, before = after + problem.unknown_powers, before + problem.unknown_powers
    # Nothing can be said of a microphone that hears nothing.
    return np.where(before > 0, decibels(after + model_error) - decibels(before), 0.0)


def _split(problem: Problem) -> int:
    """Return the sample at which the held-out part begins."""
    return round((1 - HELD_OUT_SHARE) * problem.references.shape[1])


def _model_error(problem: Problem, outputs: np.ndarray) -> float:
    """Return the power that the calibration's own error adds at an error microphone."""
    if problem.uncertainty is None or problem.uncertainty.shape[1] < 2:
        return 0.0
    spectra = power_spectrum(outputs, 2 * (problem.uncertainty.shape[1] - 1))
    errors = len(problem.disturbance[: problem.errors])
    return float((problem.uncertainty * spectra).mean(axis=1).sum() / errors)

"""What holds a rig back. A remedy is only named after trying it on the noise that was heard."""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import replace

from calibration.dsp.paths import SPEED_OF_SOUND
from calibration.ears.estimator import TAUGHT_SHARE
from calibration.filters.problem import Problem
from calibration.forecast.hearing import Hearing
from calibration.forecast.scoring import Trial, quick_trial_db
from calibration.result import round_trip_ms

WORTHWHILE_DB = 3.0
GOOD_DB = -35.0
"""No remedy is looked for if the forecast is better than this."""
AMPLE_MARGIN_MS = 1.5
ECHO_MS = 20.0
"""Where the margin is unknown or seems ample, references this much earlier are tried."""
LEAST_GAIN_DB = 0.5
LONGEST_FILTER = 4096

Remedy = tuple[float, str, str]
"""The level that it reaches, in dB, the limit that it lifts, and what to tell the user."""


def longer_filter(taps: int) -> int:
    """Return the length to try, and to advise, in place of a control filter that is too short."""
    return min(LONGEST_FILTER, 4 * taps)


class Diagnosis:
    """Finds what holds back the filters of a trial.

    `band_db` is the trial's level within the band that is controlled. `following` says that the
    rig follows the noise already, so that it is not advised to.
    """

    def __init__(
        self, problem: Problem, trial: Trial, hearing: Hearing, band_db: float, following: bool
    ) -> None:
        self._problem, self._trial, self._band_db = problem, trial, band_db
        self._anse_db = problem.mean_db(trial.levels_db)
        self._coherence, self._margin_ms = hearing.coherence, hearing.margin_ms
        self._is_internal = len(problem.internal) == len(problem.references)
        self._moving = hearing.moving and not self._is_internal
        self._what_follows = "The trainer" if following else 'Setting center = "following"'

    def explain(self, check: Callable[[], None]) -> tuple[str, str]:
        """Return the limit, and a message that names it with its remedy.

        `check` is called after each remedy that is tried.
        """
        trial, anse_db = self._trial, self._anse_db
        trained_db = self._problem.mean_db(trial.solution.reduction_db)
        if self._problem.taught_share < TAUGHT_SHARE:
            return "teaching", (
                f"The virtual monitors were taught only {self._problem.taught_share:.0%} of this "
                "noise, and the rest is left alone. Put the microphones back, and teach them it."
            )
        if self._moving and anse_db > -10:
            return "changing", (
                "The noise's direction changes too fast for a fixed filter, as that of passing "
                f"traffic does. {self._what_follows} keeps up with a source that takes "
                "several seconds to move by ten degrees. A faster one cannot be cancelled well, "
                "nor one so far to the side that the references hear it no earlier than the "
                "error microphones do."
            )
        if self._is_internal and min(anse_db, trained_db) > -1:
            return "latency", (
                "With no reference microphone only steady tones can be cancelled, and none stands "
                "out in this noise, so it will be left as it is. Turn the noise on if it is off. "
                "Other noise needs a reference microphone near its source."
            )
        if self._coherence < 0.2 and min(anse_db, trained_db) > -1:
            return "silence", (
                "The references hear nothing that reaches the error microphones, so there is no "
                "noise to learn from. Turn the noise on, or move the references toward it."
            )
        if self._problem.band_hz and self._band_db < anse_db - 6:
            return "band", (
                f"Much of the noise is outside the chosen band, within which the forecast is "
                f"{self._band_db:.0f} dB. Widen the band for more."
            )
        if anse_db <= GOOD_DB:
            return "none", "Neither latency, coherence nor the output limit holds this rig back."
        # No trial has an output limit, so where that holds every other remedy would seem to help.
        if trial.solution.limited and quick_trial_db(self._problem) < anse_db - WORTHWHILE_DB:
            return "output", (
                "The output limit holds the result back. Turn the amplifiers up and calibrate "
                "again, or raise output_limit."
            )
        remedies: list[Remedy] = []
        for remedy in self._remedies(trained_db):
            bisect.insort(remedies, remedy)
            check()
        if remedies and remedies[0][0] < min(anse_db, 0) - WORTHWHILE_DB:
            worthwhile = [one for one in remedies if one[0] < min(anse_db, 0) - WORTHWHILE_DB]
            return remedies[0][1], " ".join(message for _, _, message in worthwhile[:2])
        return self._without_remedy() or self._last_resort(remedies)

    def _fits(self, trained_db: float) -> bool:
        """Say whether the filters do about as well on new samples as on those of their training."""
        return trained_db > self._anse_db - 2 * WORTHWHILE_DB

    def _remedies(self, trained_db: float) -> Iterator[Remedy]:
        """Try each remedy that could apply, and yield it with the level that it reaches."""
        problem, margin_ms = self._problem, self._margin_ms
        if not self._fits(trained_db):
            message = (
                "The noise changes or moves: filters that reach "
                f"{trained_db:.0f} dB on it no longer fit a second later. "
                f"{self._what_follows} keeps up with a source that is not too fast."
            )
            yield trained_db, "changing", message
        if len(problem.references) > 1 and not problem.all_references:
            level_db = quick_trial_db(replace(problem, all_references=True))
            message = (
                "The noise comes from several directions, which a node cannot tell apart with one "
                f'reference. With references = "all" the forecast is {level_db:.0f} dB.'
            )
            yield level_db, "references", message
        if problem.unknown_powers is not None and problem.unknown_powers.any():
            level_db = self._trial.rescored_db(replace(problem, unknown_powers=None))
            message = (
                "The estimate of the noise at the virtual monitors holds the result back. With the "
                f"error microphones nearer to them, the forecast is up to {level_db:.0f} dB."
            )
            yield level_db, "teaching", message
        if problem.uncertainty is not None and problem.uncertainty.any():
            level_db = quick_trial_db(replace(problem, uncertainty=None))
            message = (
                "The calibration's own error holds the result back. Calibrate again with the "
                f"noise off or a higher probe_level, for up to {level_db:.0f} dB. If model_taps "
                "is fixed, let it be as long as the room rings."
            )
            yield level_db, "calibration", message
        if problem.distortion is not None and problem.distortion.any():
            clean = replace(problem, distortion=None)
            if problem.drives is None:
                level_db = self._trial.rescored_db(clean)
            else:
                noise = problem.disturbance - problem.distortion_of(problem.drives)
                level_db = quick_trial_db(replace(clean, disturbance=noise))
            message = (
                "The loudspeakers' distortion holds the result back. With larger ones, or ones "
                f"nearer to the microphones, the forecast is up to {level_db:.0f} dB."
            )
            yield level_db, "distortion", message
        if problem.leak_error is not None and self._trial.strains(problem):
            level_db = quick_trial_db(replace(problem, leak_error=None))
            hearers = "error microphones" if self._is_internal else "references"
            message = (
                f"The filters' gain is held down so that they cannot howl, as the {hearers} hear "
                "the loudspeakers. With a reference that is near the source and far from the "
                f"loudspeakers, the forecast is up to {level_db:.0f} dB."
            )
            yield level_db, "stability", message
        late = margin_ms is not None and margin_ms < AMPLE_MARGIN_MS
        needed_ms = AMPLE_MARGIN_MS - margin_ms if margin_ms is not None and late else ECHO_MS
        if not self._is_internal:
            level_db = quick_trial_db(_earlier(problem, needed_ms))
            yield (
                level_db,
                "latency",
                self._late_message(margin_ms if late else None, needed_ms, level_db),
            )
        if problem.taps < LONGEST_FILTER:
            taps = longer_filter(problem.taps)
            level_db = quick_trial_db(replace(problem, taps=taps))
            message = (
                "The control filter is too short for this room. With taps = "
                f"{taps} the forecast is {level_db:.0f} dB, which is "
                f"{self._anse_db - level_db:.0f} dB better."
            )
            yield level_db, "filter", message

    def _late_message(self, margin_ms: float | None, needed_ms: float, level_db: float) -> str:
        if margin_ms is None:
            return (
                "The references hear part of the noise too late for the round trip. If they heard "
                f"it {needed_ms:.0f} ms earlier, at its very source, the forecast would be "
                f"{level_db:.0f} dB."
            )
        when = f"{-margin_ms:.1f} ms late" if margin_ms < 0 else f"only {margin_ms:.1f} ms early"
        what = "only tones can be cancelled" if self._anse_db > -3 else "broadband noise is missed"
        return (
            f"The anti-noise arrives {when}, so {what}. Move the references "
            f"{needed_ms * SPEED_OF_SOUND / 1000:.1f} m upstream, or take {needed_ms:.1f} ms out "
            f"of the round trip with a smaller buffer, for {level_db:.0f} dB."
        )

    def _without_remedy(self) -> tuple[str, str] | None:
        """Name the likeliest limit when no remedy that was tried is worthwhile."""
        if self._is_internal:
            problem = self._problem
            trip_ms = round_trip_ms(problem.secondary, problem.delay, problem.sample_rate)
            return "latency", (
                "What is left cannot be predicted across the round trip of "
                f"{trip_ms:.0f} ms. A smaller buffer helps a little, and a reference "
                "microphone near the source more."
            )
        if self._margin_ms is not None and self._margin_ms < 0 and self._anse_db > -10:
            return "latency", (
                f"The anti-noise arrives {-self._margin_ms:.1f} ms late, as it does for a source "
                "far to the side. More lead alone would not help, so the source may be moving too. "
                "Put the references between the rig and the source, and close to the source."
            )
        if self._coherence < 0.9 and self._anse_db > -15:
            return "coherence", (
                f"The references explain only {100 * self._coherence:.0f}% of the noise at the "
                "error microphones. Move them closer to the sources, and shield them from wind."
            )
        if self._anse_db > -10:
            return "layout", (
                "The loudspeakers cannot match this noise at all the microphones at once. Move "
                "each microphone closer to its loudspeaker, and check that they can play this low."
            )
        return None

    def _last_resort(self, remedies: list[Remedy]) -> tuple[str, str]:
        """Name the best of some small remedies. If none helps, no filter can."""
        problem, anse_db = self._problem, self._anse_db
        if remedies and remedies[0][0] < anse_db - LEAST_GAIN_DB:
            _, limit, message = remedies[0]
            freed = replace(problem, taps=longer_filter(problem.taps), leak_error=None)
            joint_db = quick_trial_db(_earlier(replace(freed, distortion=None), ECHO_MS))
            if joint_db < remedies[0][0] - LEAST_GAIN_DB:
                message += f" With every such limit lifted it would be {joint_db:.0f} dB."
            return limit, message
        return "coherence", (
            "What is left is mostly sound that the references do not hear, or the microphones' own "
            "hiss. References nearer to the sources, or more of them, would lift that."
        )


def _earlier(problem: Problem, milliseconds: float) -> Problem:
    """Return the problem with references that hear the noise this much sooner."""
    samples = max(1, round(milliseconds * problem.sample_rate / 1000))
    return replace(
        problem,
        references=problem.references[:, samples:],
        disturbance=problem.disturbance[:, :-samples],
    )

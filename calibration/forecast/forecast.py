"""What a rig can reach on a noise, and what limits it, before any sound is made."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from calibration.filters.problem import Problem
from calibration.filters.wiener import LEAST_GAIN_DB, Solution, train
from calibration.forecast.convergence import Adaptation
from calibration.forecast.hearing import Hearing
from calibration.forecast.limits import WORTHWHILE_DB, Diagnosis
from calibration.forecast.scoring import Trial
from calibration.wording import listed

ADAPTING_SECONDS = 30.0
SLOW = (
    "This algorithm starts from zero, and the forecast is for {seconds:g} s after Start. The best "
    "fixed filters reach {best_db:.0f} dB, and sb-wcfxlms can start from trained ones."
)
UNSTABLE = (
    "This algorithm is unstable on this rig and this noise, so the guard will have to cut it. "
    "Use sb-wcfxlms."
)
MOST_EFFORT = 2.0
OPPOSED = (
    "The loudspeakers have to work against each other on this noise, so it will probably be louder "
    "away from the error microphones, even at the ears. Move each error microphone nearer to its "
    "own loudspeaker, or calibrate with virtual monitors at the ears."
)
FROM_ZERO = "This algorithm starts from zero, and may take minutes to come near the forecast."


@dataclass(frozen=True)
class Forecast:
    """What the algorithm's filters reach on a stretch of the noise that they were not made for."""

    anse_db: float
    node_db: tuple[float, ...]
    """Each node's residual against its disturbance."""
    coherence: float
    """The coherence of references and errors, from 0 to 1, weighted by the noise's spectrum."""
    causality_margin_ms: float | None
    """How long the anti-noise arrives before the noise. Tones, which repeat, don't tell."""
    limit: str
    """One of "silence", "coherence", "output", "calibration", "latency", "layout", "changing",
    "references", "filter", "band", "algorithm", "distortion", "stability", "teaching" and
    "none"."""
    message: str
    band_db: float = 0.0
    """Like `anse_db`, within the user's band, or else within what the loudspeakers can play."""
    monitor_db: tuple[float, ...] = ()
    tones: tuple[tuple[float, float], ...] = ()
    """The noise's strongest tones: each one's frequency in Hz, and its change in dB."""
    advice: str = ""
    """The `message`, without the list of tones that it may have."""
    opposed: bool = False
    """The loudspeakers work against each other, so it is probably louder elsewhere."""


def train_and_forecast(
    problem: Problem,
    from_zero: bool = False,
    following: bool = False,
    adaptation: Adaptation | None = None,
    check: Callable[[], None] = lambda: None,
) -> tuple[Solution, Forecast]:
    """Train center points on the whole record, and forecast from training on its first part.

    Two seconds of noise are enough. `from_zero` says that the algorithm cannot use a center
    point. Given its `adaptation`, the forecast is then where it is after `ADAPTING_SECONDS`, and
    otherwise only where it may settle in the end. `following` says that a trainer will keep
    replacing the center points, which changes only the advice. `check` is called between the
    longer steps, and may raise to give up.
    """
    problem = problem.without_interference()
    trial, hearing, errors = Trial.of(problem), Hearing.of(problem), slice(problem.errors)
    check()
    band_db = trial.band_db(problem)
    # Filters that do not help on new samples are worse than none.
    solution, levels_db = trial.solution, trial.levels_db
    least_gain_db = WORTHWHILE_DB if hearing.moving and not problem.internal else LEAST_GAIN_DB
    held_out_db = min(problem.mean_db(levels_db), problem.mean_db(band_db))
    # A small gain that is the remnant of a much larger one will soon be a loss.
    if held_out_db > -WORTHWHILE_DB:
        least_gain_db = max(least_gain_db, -problem.mean_db(solution.reduction_db) / 2)
    if held_out_db < -least_gain_db:
        solution, tones = train(problem), trial.tones(problem)
    else:
        solution = replace(solution, center=0 * solution.center, reduction_db=0 * levels_db)
        levels_db, band_db = 0 * levels_db, 0 * band_db
        tones = tuple((hertz, 0.0) for hertz, _ in trial.tones(problem))
    if problem.drives is not None and solution.center.any():
        # A trainer's filters change with the noise, so what they have just left foretells best.
        followed = trial.with_residual(problem, problem.residual(-problem.drives))
        if problem.mean_db(followed.levels_db) < problem.mean_db(levels_db) + WORTHWHILE_DB:
            trial, levels_db, band_db = followed, followed.levels_db, followed.band_db(problem)
            tones = followed.tones(problem)
    check()
    mean_band_db = float(band_db[errors].mean())
    limit, message = Diagnosis(problem, trial, hearing, mean_band_db, following).explain(check)
    named = [f"{hertz:.0f} Hz by {-change:.0f} dB" for hertz, change in tones if change < -1]
    lowered = f"These tones can be lowered: {listed(named)}. " if named and problem.internal else ""
    playing = solution.center.any() and not problem.needs_aims
    opposed = bool(playing and trial.effort(problem) > MOST_EFFORT)
    if opposed:
        message = f"{OPPOSED} {message}"
    best_db = float(levels_db[errors].mean())
    if adaptation is None or limit == "silence":
        message += f" {FROM_ZERO}" * (from_zero and limit == "none")
    elif (reached := Trial.adapted(problem, adaptation, ADAPTING_SECONDS)) is None:
        levels_db, band_db, limit, message = 0 * levels_db, 0 * band_db, "algorithm", UNSTABLE
    elif (reached_db := reached.levels_db[errors].mean()) > best_db and best_db < 0:
        levels_db, band_db = reached.levels_db, reached.band_db(problem)
        if reached_db > best_db + WORTHWHILE_DB:
            limit, message = "algorithm", SLOW.format(seconds=ADAPTING_SECONDS, best_db=best_db)
    return solution, Forecast(
        float(levels_db[errors].mean()),
        tuple(levels_db[errors].tolist()),
        hearing.coherence,
        hearing.margin_ms,
        limit,
        message if limit == "algorithm" else lowered + message,
        float(band_db[errors].mean()),
        tuple(levels_db[len(levels_db[errors]) :].tolist()),
        tones,
        message,
        opposed,
    )

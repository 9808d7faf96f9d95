"""Solving for center points and the forecast, from a noise that was heard."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ancrt.errors import InputError
from ancrt.rig.centering import NO_LIBRARY
from ancrt.session.jobs.model import problem_of, settings_of
from ancrt.session.jobs.take import Take
from ancrt.session.supervisor.knowledge import Heard, Training
from ancrt.session.supervisor.link import layout_of
from ancrt.session.supervisor.state import Supervision
from calibration.dsp.spectra import decibels, power
from calibration.ears.estimator import estimate_record
from calibration.ears.lessons import lesson_size
from calibration.filters.aims import aims_of
from calibration.filters.problem import Problem
from calibration.forecast.convergence import Adaptation
from calibration.forecast.forecast import Forecast, train_and_forecast
from calibration.library.library import Library, solve_library

STILL_SUITS_DB = -15.0
"""Center points that reach this suit the noise, however much more they reached before."""
BESIDE_PEERS = "This is for the rig's own nodes alone, as what its peers will do is unknown to it."


def echo_seconds(now: Supervision) -> float:
    calibration = now.calibrated
    return (calibration.delay + calibration.secondary.shape[-1]) / calibration.sample_rate


def margin_seconds(now: Supervision) -> float:
    """Return by how much a take has to be longer than the noise that `heard_in` finds in it."""
    rate = now.calibrated.sample_rate
    return echo_seconds(now) + (2 * lesson_size(rate) / rate if now.rig.virtual_monitors else 0)


def heard_in(take: Take, now: Supervision, clock: int) -> Heard:
    """Return the noise in a take. If control was on, the model takes the loudspeakers back out."""
    problem = problem_of(now)
    drives = take.drives if now.run and now.wants_trainer and take.drives.any() else None
    disturbance = take.microphones - replace(problem, drives=drives).sound_of(take.drives)
    references = np.vstack([take.references, disturbance[list(problem.internal)]])
    start = round(echo_seconds(now) * problem.sample_rate)
    references, disturbance, unknown, taught = (
        references[:, start:],
        disturbance[:, start:],
        None,
        1.0,
    )
    kept = slice(None)
    if problem.ears:
        rate = problem.sample_rate
        disturbance, unknown, taught = estimate_record(problem.ears, references, disturbance, rate)
        kept = slice(lesson_size(rate), -lesson_size(rate))
    drives = None if drives is None else drives[:, start:][:, kept]
    return Heard(references[:, kept], disturbance[:, kept], clock, drives, unknown, taught)


def train_centers(
    now: Supervision,
    heard: Heard,
    adaptation: Adaptation | None = None,
    check: Callable[[], None] = lambda: None,
) -> Training:
    """Solve for the center points and the forecast, for the nodes that play."""
    nodes, settings = len(now.rig.nodes), settings_of(now)
    playing = [k for k in range(nodes) if k not in now.silenced] or list(range(nodes))
    # A node that does not play still has somebody beside its microphone.
    hearing = playing + [k for k in range(nodes) if k not in playing and k not in now.deaf]
    microphones = hearing + list(range(nodes, nodes + len(now.rig.monitors)))
    with threadpool_limits(1):  # The other cores belong to the audio thread and the window.
        solution, forecast = train_and_forecast(
            with_noise(now, heard).among(microphones, playing, len(hearing)),
            from_zero=settings.uncentered_algorithm is not None,
            following=now.follows,
            adaptation=adaptation.among(microphones, playing) if adaptation else None,
            check=check,
        )
    center = np.zeros((nodes, *solution.center.shape[1:]))
    center[playing] = solution.center
    node_db = np.zeros(nodes)
    node_db[hearing] = forecast.node_db
    forecast = replace(forecast, node_db=tuple(node_db.tolist()))
    if now.rig.control.peers:
        message, advice = (f"{text} {BESIDE_PEERS}" for text in (forecast.message, forecast.advice))
        forecast = replace(forecast, message=message, advice=advice)
    return Training(heard, center, forecast, settings, aims_of(with_noise(now, heard), center))


def untrained(now: Supervision, heard: Heard, message: str) -> Training:
    """Return what stands in for a training that could not be done: center points of zero."""
    nodes = len(now.rig.nodes)
    forecast = Forecast(
        0.0,
        (0.0,) * nodes,
        0.0,
        None,
        "none",
        message,
        0.0,
        (0.0,) * len(now.rig.monitors),
        (),
        message,
    )
    return Training(heard, np.zeros((nodes, now.taps)), forecast, settings_of(now))


def library_of(
    now: Supervision,
    noises: list[tuple[np.ndarray, np.ndarray]],
    progress: Callable[[float], None],
) -> Library:
    """Solve an entry for each of the noises that the meters have gathered."""
    with threadpool_limits(1):
        library = solve_library(problem_of(now), noises, progress) if noises else None
    if library is None:
        raise InputError(NO_LIBRARY)
    return library


def is_outdated(training: Training, now: Supervision, heard: Heard) -> bool:
    """Say whether trained center points gain under half as many decibels on this noise."""
    problem, forecast = with_noise(now, heard).without_interference(), training.forecast
    left = problem.residual(problem.outputs(training.center))
    levels_db = decibels(power(left)) - decibels(power(problem.disturbance))
    expected_db = problem.mean_db(np.r_[forecast.node_db, forecast.monitor_db])
    return problem.mean_db(levels_db) > max(expected_db / 2, STILL_SUITS_DB)


def with_noise(now: Supervision, heard: Heard) -> Problem:
    references = heard.references.copy()
    for k in now.deaf.intersection(layout_of(now.rig).internal):
        references[now.rig.node_references[k]] = 0
    return replace(
        problem_of(now),
        references=references,
        disturbance=heard.disturbance,
        drives=heard.drives,
        unknown_powers=heard.unknown_powers,
        taught_share=heard.taught_share,
    )

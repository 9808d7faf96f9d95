"""What the engine is given to start from: the model of the paths, and the center points."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ancrt.centering import CenterShape
from ancrt.engine.messages import Model
from ancrt.engine.orders import Center
from ancrt.errors import InputError
from ancrt.files.source import describe_shape
from ancrt.laws.registry import ALGORITHMS
from ancrt.rig import Rig
from ancrt.session.link import layout_of
from ancrt.session.paths import leakage_for, paths_of
from ancrt.session.supervision import Supervision
from ancrt.session.take import Take
from calibration.convergence import Adaptation
from calibration.forecast import Forecast, train_and_forecast
from calibration.paths import best_window, fit_length, propagate
from calibration.problem import Problem

LEAST_LOW_HZ = 10.0
"""The high-pass that keeps DC out of levels has its corner here, or higher."""
BAND_EDGE = 0.8
"""A corner at this share of the lowest frequency to control leaves that frequency nearly whole."""


@dataclass(frozen=True, eq=False)
class Heard:
    """The noise, as it would have been with the loudspeakers silent."""

    references: np.ndarray
    """(J, samples)."""
    disturbance: np.ndarray
    """(M, samples): at the errors, and then at the monitors."""
    clock: int
    """The engine's, at the end."""

    @property
    def signals(self) -> np.ndarray:
        return np.vstack([self.references, self.disturbance])

    @classmethod
    def of(cls, take: Take, now: Supervision, clock: int) -> "Heard":
        """If control was on, the model takes the loudspeakers back out."""
        calibration = now.calibrated
        echo = round(echo_seconds(now) * calibration.sample_rate)
        played = propagate(paths_of(calibration, now.rig), take.drives, calibration.delay)
        disturbance = take.microphones - played
        return cls(take.references[:, echo:], disturbance[:, echo:], clock)


@dataclass(frozen=True)
class TrainedFor:
    """The settings that a training depends on."""

    all_references: bool
    uncentered_algorithm: str | None
    """The algorithm, if it has no center point and so starts from zero."""


@dataclass(frozen=True, eq=False)
class Training:
    heard: Heard
    center: np.ndarray
    forecast: Forecast
    settings: TrainedFor


def settings_of(now: Supervision) -> TrainedFor:
    control = now.rig.control
    centered = ALGORITHMS[control.algorithm].centered and not control.strict
    every = control.references == "all" if centered else control.algorithm == "centralized"
    return TrainedFor(
        every and len(now.rig.references) > 1, None if centered else control.algorithm
    )


def echo_seconds(now: Supervision) -> float:
    calibration = now.calibrated
    return (calibration.delay + calibration.secondary.shape[-1]) / calibration.sample_rate


def weights_of(rig: Rig) -> np.ndarray:
    """Return how much each error and then each monitor counts in training."""
    return np.array([1.0] * len(rig.nodes) + [monitor.weight for monitor in rig.monitors])


def model_of(now: Supervision) -> Model:
    calibration, control, found = now.calibrated, now.rig.control, now.interference
    taps = calibration.secondary.shape[-1] if control.model_taps == "auto" else control.model_taps
    start = best_window(np.square(calibration.secondary).sum(axis=(0, 1)), taps)
    leakage = leakage_for(calibration, now.rig)
    return Model(
        control.algorithm,
        fit_length(paths_of(calibration, now.rig)[..., start:], taps),
        calibration.delay + start,
        None if leakage is None else fit_length(leakage[..., start:], taps),
        control.strict,
        following=now.follows,
        low_hz=max(LEAST_LOW_HZ, found.low_hz if found else 0, (control.low_hz or 0) * BAND_EDGE),
        hum_hz=found.hum_hz if found else (),
        weights=weights_of(now.rig),
    )


def train(now: Supervision, heard: Heard, adaptation: Adaptation | None = None) -> Training:
    """Solve for the center points and the forecast, for the nodes that play."""
    calibration, rig, nodes = now.calibrated, now.rig, len(now.rig.nodes)
    playing = [k for k in range(nodes) if k not in now.silenced] or list(range(nodes))
    # A node that does not play still has somebody beside its microphone.
    hearing = playing + [k for k in range(nodes) if k not in playing and k not in now.deaf]
    microphones = hearing + list(range(nodes, nodes + len(rig.monitors)))
    control, found, references = rig.control, now.interference, len(rig.references)
    settings = settings_of(now)
    rows = [*range(references), *(references + m for m in microphones)]
    chosen = control.low_hz is not None or control.high_hz is not None
    problem = Problem(
        heard.references,
        heard.disturbance[microphones],
        paths_of(calibration, rig)[np.ix_(microphones, playing)],
        calibration.delay,
        np.array(layout_of(rig).node_references)[playing],
        calibration.sample_rate,
        control.taps,
        control.output_limit,
        calibration.uncertainty[playing],
        all_references=settings.all_references,
        weights=weights_of(rig)[microphones],
        errors=len(hearing),
        band_hz=(control.low_hz or 0.0, control.high_hz or np.inf) if chosen else None,
        low_hz=found.low_hz if found else LEAST_LOW_HZ,
        hum_hz=tuple(found.hum_hz[row] for row in rows) if found else (),
    )
    with threadpool_limits(1):  # The other cores belong to the audio thread and the window.
        solution, forecast = train_and_forecast(
            problem,
            from_zero=settings.uncentered_algorithm is not None,
            following=now.follows,
            adaptation=adaptation.among(microphones, playing) if adaptation else None,
        )
    center = np.zeros((nodes, *solution.center.shape[1:]))
    center[playing] = solution.center
    node_db = np.zeros(nodes)
    node_db[hearing] = forecast.node_db
    return Training(heard, center, replace(forecast, node_db=tuple(node_db.tolist())), settings)


def starting_center(now: Supervision) -> Center:
    """Return the center points that the settings ask for. A file is read each time."""
    shape, source = center_shape(now.rig, now.calibrated.sample_rate), now.center_source
    if now.trips.caution > 1:
        return shape.first("following" if now.follows else "zero", "", None)
    return shape.first(
        source, now.rig.control.center, now.training.center if now.training else None
    )


def center_shape(rig: Rig, sample_rate: float) -> CenterShape:
    references = len(rig.references) if rig.control.references == "all" else None
    return CenterShape(len(rig.nodes), rig.control.taps, sample_rate, references)


def checked_filters(filters: ArrayLike, rig: Rig) -> np.ndarray:
    """Check a user's center points, and return a copy that is padded to the rig's taps."""
    control, nodes, references = rig.control, len(rig.nodes), len(rig.references)
    if not ALGORITHMS[control.algorithm].centered:
        raise InputError(f"{control.algorithm} has no center point. Use sb-wcfxlms or wcfxlms.")
    try:
        with np.errstate(over="ignore"):
            values = np.asarray(filters).astype(np.float32, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("Center points are an array of real numbers. Give one.") from None
    if values.shape[:-1] not in ((nodes,), (nodes, references)) or values.shape[-1] > control.taps:
        raise InputError(
            f"The center points are {describe_shape(values.shape)}. Give {nodes} nodes × taps, or "
            f"{nodes} nodes × {references} references × taps, with at most {control.taps} taps."
        )
    if not np.isfinite(values).all():
        raise InputError("The center points hold NaN or infinity. Give finite numbers.")
    return fit_length(values, control.taps).astype(np.float32)

"""Getting control going: the model, the center point and the settings that the engine is given."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ancrt.backends.process import COMPILING_SECONDS
from ancrt.engine.codes import AUTO, Command
from ancrt.engine.messages import Model
from ancrt.files.center_file import load_center
from ancrt.laws.registry import ALGORITHMS
from ancrt.rig import Rig
from ancrt.session.checking import leakage_for
from ancrt.session.job import Job
from ancrt.session.link import Link
from calibration.forecast import Forecast, forecast
from calibration.paths import best_window, fit_length, propagate
from calibration.result import Calibration
from calibration.wiener import Problem, train

LISTENING_SECONDS = 5.0


class Pilot:
    """Nodes count from 0 here."""

    def __init__(self, rig: Rig, calibration: Calibration) -> None:
        self.rig, self.calibration = rig, calibration
        self.muted: set[int] = set()
        self.faulty: set[int] = set()
        self.deaf: set[int] = set()
        self.caution = 0
        """Raised each time the guard trips with nothing wrong in the paths."""
        self.forecast: Forecast | None = None
        self.heard_at = 0
        """The engine's clock when the noise was last heard."""
        self._heard: tuple[np.ndarray, np.ndarray] | None = None
        self._trained = np.zeros((calibration.nodes, rig.control.taps))

    @property
    def silenced(self) -> set[int]:
        return self.muted | self.faulty

    @property
    def believed(self) -> Calibration:
        """For estimates: nothing is expected to reach a microphone that cannot be believed."""
        if not self.deaf:
            return self.calibration
        secondary = self.calibration.secondary.copy()
        secondary[list(self.deaf)] = 0
        return replace(self.calibration, secondary=secondary)

    @property
    def unprobed(self) -> set[int]:
        """A muted loudspeaker stays silent, unless that leaves nothing to probe with."""
        return self.silenced if len(self.silenced) < len(self.rig.nodes) else self.faulty

    @property
    def wants_training(self) -> bool:
        control = self.rig.control
        centered = ALGORITHMS[control.algorithm].centered
        return centered and control.center == "pretrained" and not control.strict

    def load(self, job: Job) -> None:
        """Silence the engine, and give it the law and the paths."""
        job.silence()
        calibration, control = self.calibration, self.rig.control
        start = best_window(np.square(calibration.secondary).sum(axis=(0, 1)), control.model_taps)
        leakage = leakage_for(calibration, self.rig)
        model = Model(
            control.algorithm,
            fit_length(calibration.secondary[..., start:], control.model_taps),
            calibration.delay + start,
            None if leakage is None else fit_length(leakage[..., start:], control.model_taps),
            control.strict,
        )
        job.link.process.call("engine.load", model, timeout=COMPILING_SECONDS)

    def listen(self, job: Job, seconds: float = LISTENING_SECONDS) -> None:
        """Record the noise. With control on, the model takes the loudspeakers back out."""
        calibration = self.calibration
        job.stage("Listening to the noise", 0.0)
        echo = calibration.delay + calibration.secondary.shape[-1]
        take = job.take(seconds + echo / job.sample_rate)
        disturbance = take.errors - propagate(calibration.secondary, take.drives, calibration.delay)
        self._heard = take.references[:, echo:], disturbance[:, echo:]
        self.heard_at = int(job.link.latest.engine["clock"])

    def train(self, job: Job) -> Forecast:
        """The center point and the forecast, for the noise last heard and the nodes that play."""
        assert self._heard is not None
        job.stage("Solving for the center point")
        calibration, control, nodes = self.calibration, self.rig.control, self.calibration.nodes
        playing = [k for k in range(nodes) if k not in self.silenced] or list(range(nodes))
        # A node that does not play still has somebody beside its microphone.
        hearing = playing + [k for k in range(nodes) if k not in playing and k not in self.deaf]
        references, disturbance = (x - x.mean(axis=1, keepdims=True) for x in self._heard)
        problem = Problem(
            references,
            disturbance[hearing],
            calibration.secondary[np.ix_(hearing, playing)],
            calibration.delay,
            np.array(job.link.layout.node_references)[playing],
            job.sample_rate,
            control.taps,
            control.output_limit,
            calibration.uncertainty[playing],
        )
        with threadpool_limits(1):  # The other cores belong to the audio thread and the window.
            solution = train(problem)
            outlook = forecast(problem, solution)
        self._trained = np.zeros((nodes, control.taps))
        self._trained[playing] = solution.center
        node_db = np.zeros(nodes)
        node_db[hearing] = outlook.node_db
        self.forecast = replace(outlook, node_db=tuple(node_db.tolist()))
        return self.forecast

    def center(self) -> np.ndarray:
        """Where the filters start, (K, taps)."""
        control, zero = self.rig.control, np.zeros_like(self._trained)
        if (
            not ALGORITHMS[control.algorithm].centered
            or control.center == "zero"
            or self.caution > 1
        ):
            return zero
        if control.center == "pretrained":
            return self._trained if self.wants_training else zero
        return load_center(control.center, *zero.shape, self.calibration.sample_rate)

    def recentering(self) -> tuple[np.ndarray, bool]:
        """The center points, and whether they were made for the noise, as zero can be."""
        center = self.center()
        return center, bool(center.any()) or (self.wants_training and self.caution < 2)

    def engage(self, job: Job) -> None:
        recentering = self.recentering()
        for k in range(self.calibration.nodes):
            self.send_tuning(job.link, k)
            job.link.send(Command.MUTE, k, k in self.silenced)
        job.post("engine.recenter", *recentering)
        self.start(job)

    def start(self, job: Job) -> None:
        job.post("engine.send", Command.START, -1, 2.0**self.caution)
        job.settle()

    def send_tuning(
        self, link: Link, k: int, names: tuple[str, ...] = ("mu", "alpha", "period")
    ) -> None:
        for name in names:
            value = self.rig.setting(k + 1, name)
            link.send(Command[name.upper()], k, AUTO if value == "auto" else float(value))

"""The session: one rig, from opening its device to closing it."""

from pathlib import Path
from typing import Literal, Self

import numpy as np

from ancrt.backends.info import Stream
from ancrt.engine.codes import Command
from ancrt.errors import AncrtError, InputError, RigError
from ancrt.files.center_file import load_center, save_center
from ancrt.files.recording import Recorder
from ancrt.files.rig_file import revise
from ancrt.laws.registry import ALGORITHMS
from ancrt.rig import Rig
from ancrt.session import checking, measuring
from ancrt.session.conductor import RUNNING, Conductor
from ancrt.session.faults import FatalFault, Fault
from ancrt.session.link import Link, Progress
from ancrt.session.pilot import Pilot
from ancrt.session.recovery import Recovery
from ancrt.session.status import State, Status, describe
from calibration.forecast import Forecast
from calibration.levels import Levels
from calibration.result import Calibration

FRESH_SECONDS = 30.0
"""For which `start` trusts what `listen` heard."""


class Session:
    """Drives a rig. Nodes count from 1.

    Methods that take `progress` block until they are done. Any thread may call `stop`, which
    makes them raise `Cancelled`. Used in a `with` block, the session opens and closes itself.
    """

    def __init__(self, rig: Rig, calibration: Calibration | None = None) -> None:
        self._rig, self._conductor = rig, Conductor()
        self._journal = self._conductor.journal
        if calibration is not None:
            self.use_calibration(calibration)

    def __enter__(self) -> Self:
        if self.state is State.CLOSED:
            self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def rig(self) -> Rig:
        """With the changes that `tune` and `set_algorithm` have made."""
        return self._rig

    @property
    def state(self) -> State:
        return self._conductor.state

    @property
    def stream(self) -> Stream:
        return self._conductor.connected().stream

    @property
    def calibration(self) -> Calibration | None:
        """The one in use, with its delay as last checked."""
        return self._conductor.pilot.calibration if self._conductor.pilot else None

    @property
    def forecast(self) -> Forecast | None:
        return self._conductor.pilot.forecast if self._conductor.pilot else None

    @property
    def anse_db(self) -> list[float]:
        """Estimated, for each second under control since the last `start`."""
        return self._journal.anse_db.tolist()

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(self._journal.faults)

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings and remarks that are not faults, oldest first."""
        return tuple(self._journal.notes)

    def status(self) -> Status:
        """Quick, and still answers once the device is gone."""
        link, meters, pilot = self._conductor.link, self._journal.meters, self._conductor.pilot
        if link is None or meters is None or not hasattr(link, "latest"):
            raise InputError("The session is not open. Open it first.")
        faulty = pilot.faulty if pilot else set()
        return describe(self.state, self._journal.seconds, link.latest, meters, faulty)

    def open(self, progress: Progress | None = None) -> None:
        """Start a silent stream. This also reconnects after the device was lost."""

        def accept(link: Link) -> None:
            if self.calibration:
                checking.match_stream(self.calibration, link.stream)

        self._conductor.open(self._rig, progress or (lambda *_: None), accept)
        if self._conductor.pilot:
            self._conductor.pilot.forecast = None
        stream = self.stream
        if (
            stream.sample_rate != stream.device_rate
            or stream.sample_rate != self._rig.control.sample_rate
        ):
            self._journal.note(
                f"The device runs at {stream.device_rate:g} Hz and control at "
                f"{stream.sample_rate:g} Hz, which adds {stream.resampling_ms:.2f} ms to the "
                "round trip."
            )
        for warning in stream.warnings:
            self._journal.note(warning)

    def close(self) -> None:
        """Fade out, finish the recording and let go of the device."""
        self._conductor.close()

    def check_levels(self, progress: Progress | None = None) -> Levels:
        with self._conductor.job(State.CALIBRATING, State.IDLE, progress) as job:
            job.silence()
            return measuring.measure_levels(job, self._rig)[0]

    def test_speaker(self, node: int, progress: Progress | None = None) -> None:
        """Play a short, soft noise."""
        k = self._index(node)
        with self._conductor.job(State.CALIBRATING, State.IDLE, progress) as job:
            job.silence()
            measuring.play_test_sound(job, self._rig, k)

    def measure(
        self, progress: Progress | None = None, *, again: tuple[Calibration, int] | None = None
    ) -> Calibration:
        """Identify the paths, and leave the calibration in use as it is.

        `again=(calibration, node)` measures only that node's loudspeaker.
        """
        k = self._index(again[1]) if again else 0
        with self._conductor.job(State.CALIBRATING, State.IDLE, progress) as job:
            job.silence()
            if again:
                return measuring.measure_again(job, self._rig, again[0], k)
            return measuring.calibrate(job, self._rig)

    def calibrate(self, progress: Progress | None = None) -> Calibration:
        """Identify the paths and use them. Raises RigError if the rig fails a check."""
        calibration = self.measure(progress)
        self.use_calibration(calibration)
        return calibration

    def use_calibration(self, calibration: Calibration) -> None:
        """This stops control."""
        checking.match_rig(calibration, self._rig)
        if not calibration.usable:
            raise RigError(
                " ".join(f.message for f in calibration.findings if f.severity == "failure")
            )
        if self.state is not State.CLOSED:
            checking.match_stream(calibration, self.stream)
        self.stop()
        self._conductor.pilot = Pilot(self._rig, calibration)

    def listen(self, progress: Progress | None = None) -> Forecast:
        """Hear the noise for five seconds in silence, train the center point and forecast."""
        pilot = self._pilot()
        with self._conductor.job(State.LISTENING, State.IDLE, progress) as job:
            pilot.faulty, pilot.deaf, pilot.caution = set(), set(), 0
            pilot.load(job)
            pilot.listen(job)
            return pilot.train(job)

    def start(self, progress: Progress | None = None) -> None:
        """Listen unless that was just done, check the calibration by a probe, and fade in."""
        pilot, conductor = self._pilot(), self._conductor
        pilot.caution = 0
        pilot.center()  # A wrong file is refused before any sound.
        with conductor.job(State.LISTENING, State.CONTROLLING, progress) as job:
            age = (job.link.latest.engine["clock"] - pilot.heard_at) / job.sample_rate
            stale = pilot.forecast is None or age > FRESH_SECONDS or bool(pilot.faulty)
            pilot.faulty, pilot.deaf = set(), set()
            pilot.load(job)
            if stale:
                pilot.listen(job)
                pilot.train(job)
            job.stage("Checking the calibration with a quiet probe", 0.0)
            found = checking.check(job, self._rig, pilot.calibration, pilot.unprobed)
            if found.faults:
                raise FatalFault(*found.faults)
            if found.shift_ms:
                self._journal.note(
                    f"The round trip differs from the calibration's by {found.shift_ms:+.2f} ms, "
                    "which has been corrected."
                )
            if found.shift_ms or not pilot.calibration.device:
                pilot.calibration = found.calibration
                pilot.load(job)
                pilot.train(job)
            if pilot.wants_training and not pilot.center().any():
                self._journal.note(
                    "Training found no noise to learn from, or none that it could reduce, so the "
                    "center point starts from zero."
                )
            self._journal.begin_run()
            conductor.recovery = Recovery(pilot, self._journal.report)
            pilot.engage(job)
        self._journal.mark("start", "Control started")

    def wait(self, seconds: float) -> None:
        """Block for this much more time under control, or until control ends."""
        conductor, until = self._conductor, self._journal.seconds + seconds - 1e-6
        if self.state not in RUNNING:
            return
        link = conductor.connected()
        try:
            with link.readings() as readings:
                while self.state in RUNNING and self._journal.seconds < until:
                    next(readings)
                    if not link.on_clock:
                        conductor.wait_for_supervisor()
        except AncrtError:
            return

    def stop(self) -> None:
        """Fade out within 20 ms, and cancel whatever is going on. It does not block."""
        self._conductor.stop()

    def tune(
        self,
        node: int | None = None,
        *,
        mu: float | Literal["auto"] | None = None,
        alpha: float | Literal["auto"] | None = None,
        period: float | None = None,
    ) -> None:
        """Change μ, α or T, for one node or for all, while it runs or before."""
        given = {"mu": mu, "alpha": alpha, "period": period}
        changes = {name: value for name, value in given.items() if value is not None}
        nodes = [dict(one) for one in self._rig.nodes]
        chosen = range(len(nodes)) if node is None else [self._index(node)]
        for k in chosen:
            nodes[k].update(dict.fromkeys(changes) if node is None else changes)
        self._revise(revise(self._rig, control=changes if node is None else None, nodes=nodes))
        if self.state in RUNNING:
            for k in chosen:
                self._pilot().send_tuning(self._conductor.connected(), k, tuple(changes))
        symbols = {"mu": "μ", "alpha": "α", "period": "T"}
        values = (
            f"{symbols[n]} = {v if v == 'auto' else format(v, '.3g')}" for n, v in changes.items()
        )
        self._changed(", ".join(values), node)

    def set_algorithm(self, name: str, progress: Progress | None = None) -> None:
        """Under control this fades out, and in again from the new algorithm's start."""
        self._revise(revise(self._rig, control={"algorithm": name}))
        if self.state in RUNNING:
            with self._conductor.job(State.CONTROLLING, State.CONTROLLING, progress) as job:
                job.stage("Switching the algorithm")
                self._pilot().load(job)
                self._pilot().engage(job)
        self._changed(ALGORITHMS[self._rig.control.algorithm].label)

    def mute(self, node: int, muted: bool = True) -> None:
        pilot, k = self._pilot(), self._index(node)
        pilot.muted = pilot.muted | {k} if muted else pilot.muted - {k}
        self._conductor.connected().send(Command.MUTE, k, k in pilot.silenced)
        if self.state not in RUNNING:
            pilot.forecast = None
        self._changed("Muted" if muted else "Unmuted", node)

    def freeze(self, frozen: bool = True) -> None:
        """Hold the filters as they are."""
        self._conductor.connected().send(Command.FREEZE, value=frozen)
        self._changed("Adaptation frozen" if frozen else "Adaptation resumed")

    def bypass(self, bypassed: bool = True) -> None:
        """Silence the loudspeakers and keep the filters, for an A/B comparison."""
        self._conductor.connected().send(Command.BYPASS, value=bypassed)
        self._changed("Control off" if bypassed else "Control on")

    def reset(self) -> None:
        """Glide back to the center points that control started from."""
        self._recenter("Filters reset")

    def retrain(self, progress: Progress | None = None) -> Forecast:
        """Train on the present noise and use the result, without interrupting control."""
        pilot = self._pilot()
        self._revise(revise(self._rig, control={"center": "pretrained"}))
        if self.state not in RUNNING:
            return self.listen(progress)
        with self._conductor.job(State.CONTROLLING, State.CONTROLLING, progress) as job:
            pilot.listen(job)
            pilot.caution, outlook = 0, pilot.train(job)
            self._recenter("Center points retrained")
            return outlook

    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """The control filters and their center points, each (nodes, taps)."""
        return self._conductor.connected().process.call("engine.filters")

    def save_center(self, path: str | Path) -> None:
        save_center(self.filters()[1], self.stream.sample_rate, path)

    def load_center(self, path: str | Path) -> None:
        """Use saved center points from now on."""
        load_center(path, len(self._rig.nodes), self._rig.control.taps, self.stream.sample_rate)
        self._revise(revise(self._rig, control={"center": str(Path(path).resolve())}))
        if self.state in RUNNING:
            self._pilot().caution = 0
            self._recenter("Center points loaded")

    def record(self, path: str | Path | None) -> None:
        """Record references, errors and outputs to a WAV file, with CSV tables; None ends that."""
        if path is None:
            self._journal.end_recording()
            return
        labels = [node.name or f"node {k}" for k, node in enumerate(self._rig.nodes, 1)]
        names = [f"reference, input {channel}" for channel in self._rig.references]
        names += [f"{role}, {label}" for role in ("error", "output") for label in labels]
        self._journal.begin_recording(Recorder(path, self.stream.sample_rate, names))

    def _pilot(self) -> Pilot:
        if self._conductor.pilot is None:
            raise InputError("The rig has no calibration. Calibrate it first, or load one.")
        return self._conductor.pilot

    def _index(self, node: int) -> int:
        if not 1 <= node <= len(self._rig.nodes):
            raise InputError(f"There is no node {node}. Give one from 1 to {len(self._rig.nodes)}.")
        return node - 1

    def _revise(self, rig: Rig) -> None:
        self._rig = rig
        if self._conductor.pilot:
            self._conductor.pilot.rig = rig

    def _recenter(self, text: str) -> None:
        self._conductor.connected().process.post("engine.recenter", *self._pilot().recentering())
        self._changed(text)

    def _changed(self, text: str, node: int | None = None) -> None:
        self._journal.mark("tuning", text, node)
        if self._conductor.recovery:
            self._conductor.recovery.forget()

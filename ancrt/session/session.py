"""The session: one rig, from opening its device to closing it."""

import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ancrt.devices.backends.host import Host
from ancrt.devices.backends.info import Stream
from ancrt.errors import AncrtError, Cancelled, InputError, RigError
from ancrt.realtime.engine.orders import Center
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.files.center_file import save_center, save_library, saved_taps
from ancrt.rig.files.recording import Recorder
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.faults import Fault
from ancrt.session.jobs import start
from ancrt.session.jobs import teach as teaching
from ancrt.session.jobs.calibrate import calibrate, measure_again, measure_levels, play_test_sound
from ancrt.session.jobs.centers import center_shape, checked_filters, starting_center
from ancrt.session.jobs.check import match_rig, match_stream
from ancrt.session.jobs.job import readings
from ancrt.session.jobs.train import library_of
from ancrt.session.jobs.turns import Jobs
from ancrt.session.meters.journal import Journal
from ancrt.session.meters.levels import Meters
from ancrt.session.meters.recording import channel_names
from ancrt.session.remarks import Topic
from ancrt.session.status import Status, describe
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.link import Link, Progress
from ancrt.session.supervisor.phases import RESTING, RUNNING, State
from ancrt.session.trainer_feed import Following
from calibration.forecast.forecast import Forecast
from calibration.measure.levels import Levels
from calibration.result import Calibration

MOST_REFERENCE_SECONDS = 5.0


class Session:
    """Drives a rig. Nodes count from 1.

    Methods that take `progress` block until they are done. Any thread may call `stop`, which
    makes them raise `Cancelled`. Used in a `with` block, the session opens and closes itself.
    """

    def __init__(self, rig: Rig, calibration: Calibration | None = None) -> None:
        self._journal = Journal()
        self._jobs = Jobs(rig, self._journal)
        self._supervisor = self._jobs.supervisor
        self._following = Following(self._supervisor, self._journal)
        self._opening: Link | None = None
        weakref.finalize(self, self._supervisor.quit).atexit = False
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
        """The rig, with the changes that `tune` and `set_algorithm` have made."""
        return self._supervisor.now.rig

    @property
    def state(self) -> State:
        return self._supervisor.now.state

    @property
    def stream(self) -> Stream:
        return self._jobs.link.stream

    @property
    def calibration(self) -> Calibration | None:
        """The calibration in use, with what the last probe corrected."""
        return self._supervisor.now.calibration

    @property
    def forecast(self) -> Forecast | None:
        known = self._supervisor.now.training
        return known.forecast if known else None

    @property
    def anse_db(self) -> list[float]:
        """The estimate for each second under control since the last `start`."""
        return self._journal.run.anse_db.tolist()

    @property
    def monitor_db(self) -> list[list[float]]:
        """For each monitor, the estimated reduction there in each of those seconds."""
        return [series.tolist() for series in self._journal.run.monitor_db] or [
            [] for _ in self.rig.monitors
        ]

    @property
    def faults(self) -> tuple[Fault, ...]:
        """The latest thousand faults, oldest first."""
        return tuple(self._journal.faults)

    @property
    def notes(self) -> tuple[str, ...]:
        """The latest thousand warnings and remarks that are not faults, oldest first."""
        return tuple(note.text for note in self._journal.notes)

    def status(self) -> Status:
        """Return a snapshot. That is quick, and still works once the device is gone."""
        link, meters = self._supervisor.link, self._journal.meters
        if link is None or meters is None:
            raise InputError("The session is not open. Open it first.")
        return describe(self._supervisor.now, self._journal.seconds, link.latest, meters)

    def open(self, progress: Progress | None = None) -> None:
        """Start a silent stream. This also reconnects after the device was lost."""
        self.close()
        link = self._opening = Link(self.rig)
        try:
            link.open(progress or (lambda *_: None))
            if self.calibration:
                match_stream(self.calibration, link.stream)
            self._journal.meters = Meters(
                link.layout, link.stream.sample_rate, link.stream.device_rate
            )
            self._supervisor.attach(link)
        except BaseException as error:
            closed = link.closed
            link.close()
            if closed:
                raise Cancelled("The session was closed.") from error
            raise
        self._journal.inform(f"Opened {link.stream}")
        for note in link.notes:
            self._journal.note(Topic.FINDING(note))

    def close(self) -> None:
        """Fade out, finish the recording and let go of the device."""
        self.stop()
        if link := self._opening:
            link.closed = True
            self._supervisor.attach(None)
            link.close()
        self._following.close()
        self._journal.end_recording()
        self._journal.drain()
        self._journal.flush_log()

    def check_levels(self, progress: Progress | None = None) -> Levels:
        """Listen in silence, and return each input's noise floor and headroom."""
        with self._jobs.job(State.CALIBRATING, progress) as job:
            return measure_levels(job, self.rig)[0]

    def test_speaker(self, node: int, progress: Progress | None = None) -> None:
        """Play a short, soft noise."""
        k = self._index(node)
        with self._jobs.job(State.CALIBRATING, progress) as job:
            play_test_sound(job, self.rig, k)

    def measure(
        self,
        progress: Progress | None = None,
        *,
        again: tuple[Calibration, int] | None = None,
        listen: float = teaching.LISTENING_SECONDS,
    ) -> Calibration:
        """Identify the paths, and leave the calibration in use as it is.

        `again=(calibration, node)` measures only that node's loudspeaker. Virtual monitors then
        learn the noise, which has to be on, for `listen` seconds.
        """
        teaching.check_seconds(listen)
        calibration, turns = self._measure_paths(progress, again), teaching.turns_of(self.rig)
        if again or not (turns and calibration.usable):
            return calibration
        return self._teach(calibration, turns[0], listen, progress)

    def calibrate(
        self, progress: Progress | None = None, *, listen: float = teaching.LISTENING_SECONDS
    ) -> Calibration:
        """Do as `measure` does, and use the result. Raises RigError if the rig fails a check.

        It also does if virtual monitors could not learn the noise. The paths are then in use.
        """
        return self._use_taught(self.measure(progress, listen=listen))

    def teach(
        self,
        progress: Progress | None = None,
        *,
        monitor: int | None = None,
        listen: float = teaching.LISTENING_SECONDS,
    ) -> Calibration:
        """Teach the virtual monitors the present noise too, and use the result. Control stops.

        Microphones have to stand there. Monitors that share an input are taught in turn: `monitor`,
        from 1, says at which the microphone stands. Paths to it that are missing are measured.
        """
        teaching.check_seconds(listen)
        turns = teaching.turns_of(self.rig)
        if not turns or (monitor is not None and monitor - 1 not in self.rig.virtual_monitors):
            raise InputError("The rig has no such virtual monitor. Give one `virtual = true`.")
        monitors = turns[0] if monitor is None else [monitor - 1]
        return self._use_taught(self._teach(self._need_calibration(), monitors, listen, progress))

    def use_calibration(self, calibration: Calibration) -> None:
        """Use these paths from now on. Control stops."""
        match_rig(calibration, self.rig)
        if not calibration.usable:
            raise RigError(
                " ".join(f.message for f in calibration.findings if f.severity == "failure")
            )
        if self.state is not State.CLOSED:
            match_stream(calibration, self.stream)
        self._supervisor.ask(m.UseCalibration(calibration))

    def listen(self, progress: Progress | None = None) -> Forecast:
        """Hear the noise for five seconds in silence, train the center point and forecast."""
        self._need_calibration()
        with self._jobs.job(State.LISTENING, progress) as job:
            return start.listen(job).forecast

    def start(self, progress: Progress | None = None) -> None:
        """Listen if that is needed, check the calibration by a probe, and fade in.

        This ends a bypass and a freeze, and gives nodes that were found faulty another chance.
        """
        self._need_calibration()
        with self._jobs.job(State.LISTENING, progress, starts=True) as job:
            center = start.prepare(job)
            self._following.await_trainer(job)
            start.engage(job, starts=True, center=center)

    def wait(self, seconds: float) -> None:
        """Block for this much more time under control, or until control ends."""
        until = self._journal.seconds + seconds - 1e-6
        if self.state not in RUNNING:
            return
        with suppress(AncrtError), readings(self._supervisor, self._jobs.link) as following:
            while self.state in RUNNING and self._journal.seconds < until:
                next(following)
                if not self._supervisor.now.on_clock:
                    self._jobs.join()

    def stop(self) -> None:
        """Fade out within 20 ms, and cancel whatever is going on. It waits for neither."""
        self._supervisor.ask(m.Stop())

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
        chosen = range(len(self.rig.nodes)) if node is None else [self._index(node)]

        def edit(rig: Rig) -> Rig:
            nodes = [dict(one) for one in rig.nodes]
            for k in chosen:
                nodes[k].update(dict.fromkeys(changes) if node is None else changes)
            return revise(rig, control=changes if node is None else None, nodes=nodes)

        self._supervisor.ask(m.Revise(edit, tuple((k, name) for k in chosen for name in changes)))
        symbols = {"mu": "μ", "alpha": "α", "period": "T"}
        values = (
            f"{symbols[n]} = {v if v == 'auto' else format(v, '.3g')}" for n, v in changes.items()
        )
        self._journal.mark(Topic.SET(", ".join(values)), node)

    def set_algorithm(self, name: str, progress: Progress | None = None) -> None:
        """Use another algorithm. Under control this fades out, and in again from its start.

        If it is refused, the old one stays set, and control goes on with it.
        """
        revise(self.rig, control={"algorithm": name})
        if self.state in RESTING:
            self._set_control(algorithm=name)
        else:
            with self._jobs.job(None, progress) as job:
                before = self.rig
                self._set_control(algorithm=name)
                refusal = start.switch_algorithm(job, before) if job.now.run else None
            if refusal:
                raise refusal
        self._journal.mark(Topic.SET(ALGORITHMS[self.rig.control.algorithm].label))

    def mute(self, node: int, muted: bool = True) -> None:
        """Silence one node's loudspeaker, or let it play again."""
        self._need_calibration()
        self._switch(
            m.Mute(self._index(node), muted), Topic.MUTED if muted else Topic.UNMUTED, node
        )

    def freeze(self, frozen: bool = True) -> None:
        """Hold the filters and their center points as they are."""
        self._switch(m.Freeze(frozen), Topic.FROZEN if frozen else Topic.UNFROZEN)

    def bypass(self, bypassed: bool = True) -> None:
        """Silence the loudspeakers and keep the filters, for an A/B comparison."""
        self._switch(m.Bypass(bypassed), Topic.BYPASSED if bypassed else Topic.UNBYPASSED)

    def reset(self) -> None:
        """Glide back to the center points that control started from."""
        self._need_calibration()
        center = starting_center(self._supervisor.now)
        self._switch(m.Reset(center), Topic.RESET)

    def retrain(self, progress: Progress | None = None) -> Forecast:
        """Train on the present noise and use the result, without interrupting control."""
        self._need_calibration()
        with self._jobs.job(None, progress) as job:
            if self.rig.control.center != "following":
                self._set_control(center="pretrained")
            if self.state not in RUNNING:
                job.say(m.Begin, State.LISTENING, True)
                return start.listen(job).forecast
            result = start.retrain(job)
        self._journal.mark(Topic.RETRAINED())
        return result.forecast

    def set_center(self, filters: ArrayLike) -> None:
        """Fade over to center points of your own while control runs, as often as you like.

        `filters` is node × tap, or node × reference × tap, with the paper's sign. They take the
        trainer's place until `start`, `reset` or `retrain`. While the session is recovering
        from a fault, they wait for control to resume.
        """
        center = Center(checked_filters(filters, self._supervisor.now), trained=True, handover=True)
        self._supervisor.ask(m.SupplyCenter(center))

    def references(self, seconds: float = 1.0) -> np.ndarray:
        """Return up to this much of the references' latest past, reference × sample.

        They are as a model of your own should hear them: without leakage, hum and rumble.
        """
        link = self._jobs.link
        if not 0 < seconds <= MOST_REFERENCE_SECONDS:
            raise InputError(f"Ask for over 0 and up to {MOST_REFERENCE_SECONDS:g} seconds.")
        rows = np.hstack([one.cleaned[link.layout.rows.references] for one in link.recent])
        return rows[:, -max(1, round(seconds * link.stream.sample_rate)) :]

    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each node's control filter and center point on its own reference, node × tap."""
        return self._jobs.link.process.call(Host.filters, urgent=True)

    def save_center(self, path: str | Path) -> None:
        """Save the center points that are in use."""
        link = self._jobs.link
        centers = link.process.call(Host.all_filters, urgent=True)[1]
        aims = link.process.call(Host.given, urgent=True)[1]
        rate, peers = link.stream.sample_rate, self.rig.control.peers
        save_center(centers, rate, path, link.layout.node_references, aims, peers)

    def save_library(self, path: str | Path, progress: Progress | None = None) -> tuple[str, ...]:
        """Solve an entry for each noise that was met while following, save them, and name them.

        Control goes on meanwhile, and need not be running.
        """
        self._journal.drain()
        meters, report = self._journal.meters, progress or (lambda *_: None)
        noises = meters.collector.noises() if meters else []
        library = library_of(self._supervisor.now, noises, partial(report, "Solving the library"))
        save_library(library, path)
        return library.names

    def load_center(self, path: str | Path) -> None:
        """Use saved center points, or a library of them, from now on."""
        rate, now = self.stream.sample_rate, self._supervisor.now
        taps = max(now.taps, saved_taps(path)) if now.rig.control.taps == "auto" else now.taps
        center = replace(center_shape(now, rate), taps=taps).read(path)
        self._set_control(center=str(Path(path).resolve()))
        if self.state not in RUNNING or not ALGORITHMS[self.rig.control.algorithm].centered:
            return
        if taps == now.taps:
            self._switch(m.Reset(center, confident=True), Topic.LOADED)
            return
        with self._jobs.job(None) as job:
            job.say(m.ChooseLength, taps)
            start.load(job)
            start.engage(job, center=center)

    def record(self, path: str | Path | None) -> None:
        """Record every channel to a WAV file, with CSV tables beside it; None ends that."""
        if path is None:
            self._journal.end_recording()
        else:
            rate = self.stream.sample_rate
            self._journal.begin_recording(Recorder(path, rate, channel_names(self.rig)))

    def _need_calibration(self) -> Calibration:
        return self._supervisor.now.calibrated

    def _measure_paths(
        self, progress: Progress | None, again: tuple[Calibration, int] | None
    ) -> Calibration:
        k = self._index(again[1]) if again else 0
        self._place_microphones(next(iter(teaching.turns_of(self.rig)), []))
        with self._jobs.job(State.CALIBRATING, progress) as job:
            found = measure_again(job, self.rig, again[0], k) if again else calibrate(job, self.rig)
        return teaching.without_later_turns(found, self.rig)

    def _teach(
        self,
        calibration: Calibration,
        monitors: Sequence[int],
        seconds: float,
        progress: Progress | None,
    ) -> Calibration:
        self._place_microphones(monitors)
        with self._jobs.job(State.CALIBRATING, progress) as job:
            calibration = teaching.with_paths_to(job, self.rig, calibration, monitors)
            return teaching.teach(job, self.rig, calibration, monitors, seconds)

    def _place_microphones(self, monitors: Sequence[int]) -> None:
        """Check that these monitors' inputs exist. In a virtual room, carry microphones to them."""
        link = self._jobs.link
        for index in monitors:
            if link.latest.inputs["channel"][link.layout.rows.monitors][index] < 0:
                raise InputError(
                    f"Monitor {index + 1} is on input {self.rig.monitors[index].input}, and the "
                    "device has no such input. Plug its microphone in, or correct the number."
                )
        if self.rig.is_virtual and monitors:
            link.process.call(Host.change_room, {"attended": tuple(one + 1 for one in monitors)})

    def _use_taught(self, calibration: Calibration) -> Calibration:
        self.use_calibration(calibration)
        if failure := teaching.failed_lessons(calibration):
            raise RigError(failure)
        return calibration

    def _index(self, node: int) -> int:
        if not 1 <= node <= len(self.rig.nodes):
            raise InputError(f"There is no node {node}. Give one from 1 to {len(self.rig.nodes)}.")
        return node - 1

    def _set_control(self, **changes: Any) -> None:
        self._supervisor.ask(m.Revise(lambda rig: revise(rig, control=changes)))

    def _switch(self, message: m.Message, topic: Topic, node: int | None = None) -> None:
        _ = self._jobs.link  # This refuses a session that is not open.
        self._supervisor.ask(message)
        self._journal.mark(topic(), node)

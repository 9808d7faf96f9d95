"""The session as ancrt's own window and commands use it. None of this is public."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ancrt.devices.backends.host import Host
from ancrt.errors import InputError
from ancrt.realtime.engine.messages import Telemetry
from ancrt.realtime.engine.orders import Center
from ancrt.realtime.engine.resampling import power_gain
from ancrt.rig.files.recording import Recorder
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.contributions import Contributions, contributions
from ancrt.session.faults import Fault, FaultKind
from ancrt.session.jobs import start
from ancrt.session.jobs.check import match_rig, match_stream
from ancrt.session.jobs.job import Job, readings
from ancrt.session.jobs.model import model_of, problem_of
from ancrt.session.jobs.teach import LISTENING_SECONDS, turns_of, with_paths_to
from ancrt.session.meters.levels import Meters
from ancrt.session.remarks import Remark, Topic
from ancrt.session.session import Session
from ancrt.session.supervisor import messages as m
from ancrt.session.supervisor.link import Link, Progress, layout_of
from ancrt.session.supervisor.phases import RUNNING, State
from calibration.forecast.forecast import Forecast
from calibration.measure.calibrator import NoCalibrator, calibrator_level_db
from calibration.result import Calibration
from calibration.wording import numbered

_SAVED = ("noise", "level_db", "latency", "feedback", "scene", "distortion")
_WORDS = {
    "scene": "Scene: {}",
    "noise": "Noise: {}",
    "level_db": "Noise at {:g} dBFS",
    "latency": "Latency {:g} samples",
    "distortion": "Distortion {:.0%}",
}
_STEADY_SCENES = {
    **dict.fromkeys(("places", "roaming", "traffic"), "steady"),
    **dict.fromkeys(("both", "talk", "snore", "radio"), "hum"),
}
"""For each virtual scene that changes by itself, one that does not."""
CALIBRATOR_SECONDS = 2.0


class InternalSession(Session):
    """A session with what only ancrt's own window and commands need."""

    @property
    def meters(self) -> Meters | None:
        """It outlives the stream. Opening again makes a new one."""
        return self._journal.meters

    @property
    def recorder(self) -> Recorder | None:
        recording = self._journal.recording
        return recording.recorder if recording else None

    @property
    def band_db(self) -> list[float]:
        """Like `anse_db`, within the band to control."""
        return self._journal.run.band_db.tolist()

    @property
    def follows(self) -> bool:
        """Whether the settings ask for the trainer, with which Start needs no listening."""
        return self._supervisor.now.follows

    @property
    def taps(self) -> int:
        """The control filters' length, also where the rig leaves it to be chosen."""
        return self._supervisor.now.taps

    @property
    def entry_names(self) -> tuple[str, ...]:
        """The names in the library that control runs with, or last ran with."""
        return self._supervisor.now.entry_names

    @property
    def link(self) -> Link:
        return self._jobs.link

    @property
    def connected(self) -> bool:
        link = self._supervisor.link
        return link is not None and not link.closed and self.state is not State.CLOSED

    @property
    def was_remeasured(self) -> bool:
        """Whether paths have been measured again, so that there is a new calibration to save."""
        return tells_of_new_paths(self._journal.faults, self._journal.notes)

    def news(self, seen: tuple[int, int]) -> tuple[list[Fault], list[Remark], tuple[int, int]]:
        """Return the faults and the notes since the counts `seen`, and the counts after them."""
        faults, fault_count = self._journal.faults.since(seen[0])
        notes, note_count = self._journal.notes.since(seen[1])
        return faults, notes, (fault_count, note_count)

    def revise_in_place(self, rig: Rig) -> bool:
        """Make `rig` the session's, unless it needs another stream. It applies from Start."""

        def stream_of(rig: Rig) -> tuple[object, ...]:
            return rig.audio, rig.control.sample_rate, layout_of(rig), rig.virtual

        if stream_of(rig) != stream_of(self.rig):
            return False
        self._supervisor.ask(m.Revise(lambda _: rig))
        return True

    def change_virtual_rig(self, **changes: Any) -> None:
        """Change fields of `ancrt.devices.virtual.conditions.Conditions` while it runs."""
        if not self.rig.is_virtual:
            raise InputError("Only the virtual rig can be changed from here.")
        rig = revise(self.rig, virtual={name: changes[name] for name in _SAVED if name in changes})
        checked = {
            name: getattr(rig.virtual, name) if name in _SAVED else changes[name]
            for name in changes
        }
        self.link.process.call(Host.change_room, checked)
        saved = {name: checked[name] for name in _SAVED if name in changes}
        self._supervisor.ask(m.Revise(lambda rig: revise(rig, virtual=saved)))
        self._journal.mark(Topic.SET(", ".join(_in_words(*change) for change in changes.items())))

    @contextmanager
    def on_loan(self) -> Iterator[None]:
        """Stop control, and hold a virtual scene still, for a procedure that changes the settings.

        However that ends, control is stopped again, and the settings and the scene are put back.
        """
        rig = self.rig
        steady = _STEADY_SCENES.get(rig.virtual.scene or "") if rig.is_virtual else None
        self._need_calibration()
        self.stop()
        try:
            if steady:
                self.link.process.call(Host.change_room, {"scene": steady})
            yield
        finally:
            self._supervisor.ask(m.GiveBack(rig))
            if steady and self.connected:
                self.link.process.call(Host.change_room, {"scene": rig.virtual.scene})

    def measure_in_quiet(
        self, progress: Progress | None = None, again: tuple[Calibration, int] | None = None
    ) -> Calibration:
        """Measure only the paths, with a virtual rig's noise switched off meanwhile."""
        with self._quiet():
            return self._measure_paths(progress, again)

    def measured_for(
        self, calibration: Calibration, turn: int, progress: Progress | None = None
    ) -> Calibration:
        """Do as `measure_in_quiet` does, for the paths that a later turn of `taught` needs."""
        monitors = turns_of(self.rig)[turn]
        self._place_microphones(monitors)
        with self._quiet(), self._jobs.job(State.CALIBRATING, progress) as job:
            return with_paths_to(job, self.rig, calibration, monitors)

    @contextmanager
    def _quiet(self) -> Iterator[None]:
        if not self.rig.is_virtual:
            yield
            return
        process = self.link.process
        process.call(Host.change_room, {"noise": "off"})
        try:
            yield
        finally:
            if self.connected:
                process.call(Host.change_room, {"noise": self.rig.virtual.noise})

    def taught(
        self,
        calibration: Calibration,
        turn: int = 0,
        progress: Progress | None = None,
        seconds: float = LISTENING_SECONDS,
    ) -> Calibration:
        """Return a calibration with the lessons of one of `turns_of` the rig, and do not use it."""
        return self._teach(calibration, turns_of(self.rig)[turn], seconds, progress)

    def preview(self, calibration: Calibration, progress: Progress | None = None) -> Forecast:
        """Forecast as `listen` does, for a calibration that stays out of use. Control stops."""
        match_rig(calibration, self.rig)
        match_stream(calibration, self.stream)
        with self._jobs.job(State.CALIBRATING, progress) as job:
            return start.preview(job, calibration)

    def check_ears(self, checking: bool) -> None:
        """Have the virtual monitors' inputs read under control too, or no longer."""
        self._supervisor.ask(m.CheckEars(checking))

    def true_levels_db(self) -> np.ndarray:
        """Return what a virtual rig itself heard in each second since it opened, (seconds, K)."""
        return np.array(self.link.process.call(Host.true_levels)[0])

    def true_monitor_levels_db(self) -> np.ndarray:
        """Return the same for its monitors, (seconds, monitors)."""
        return np.array(self.link.process.call(Host.true_levels)[1])

    def true_noise_left(self) -> np.ndarray:
        """Return a virtual rig's `Acoustics.noise_left`."""
        return np.array(self.link.process.call(Host.noise_left))

    def record_noise(self, path: Path, seconds: float, progress: Progress | None = None) -> None:
        """Write a short recording, with control on or off, and leave any other recording alone."""
        state = State.CONTROLLING if self.state in RUNNING else State.CALIBRATING
        with self.job(state, progress) as job:
            job.stage("Recording the noise", 0.0)
            take = job.take(seconds)
        errors = take.errors
        if self.calibration:
            errors = errors - problem_of(job.now).sound_of(take.drives)[: len(errors)]
        references = np.vstack([take.references, errors[list(self.link.layout.internal)]])
        parts = {"reference": references, "error": take.errors, "output": take.drives}
        recorder = Recorder(
            path, job.sample_rate, [role for role, part in parts.items() for _ in part]
        )
        recorder.write(np.vstack(list(parts.values())))
        recorder.close()
        if recorder.error:
            raise InputError(recorder.error)

    def calibrate_spl(
        self, microphone: int, calibrator_db: float, progress: Progress | None = None
    ) -> float:
        """Set a microphone's `full_scale_spl`, with an acoustic calibrator on it.

        Microphones count from 1: the nodes' errors, and then the monitors.
        """
        monitor = microphone - len(self.rig.nodes)
        if 0 < monitor <= len(self.rig.monitors):
            table, index, name = "monitors", monitor - 1, f"Monitor {monitor}"
        else:
            table, index = "nodes", self._index(microphone)
            name = f"Node {microphone}'s error microphone"
        with self.job(State.CALIBRATING, progress) as job:
            job.stage("Listening to the calibrator", 0.0)
            take = job.take(CALIBRATOR_SECONDS)
        signal = (take.errors if table == "nodes" else take.monitors)[index]
        if take.clipped[index if table == "nodes" else index - len(take.monitors)]:
            raise InputError(
                "The calibrator clips this input. Use 94 dB, or turn the preamplifier down."
            )
        rate, card_rate = self.stream.sample_rate, self.stream.device_rate
        try:
            level_db = calibrator_level_db(signal, rate, lambda hz: power_gain(hz, card_rate, rate))
        except NoCalibrator as problem:
            raise InputError(f"{name} {problem}") from problem
        full_scale_spl = round(calibrator_db - level_db, 2)
        changes: dict[str, Any] = {table: [dict(one) for one in getattr(self.rig, table)]}
        changes[table][index]["full_scale_spl"] = full_scale_spl
        self._supervisor.ask(m.Revise(lambda rig: revise(rig, **changes)))
        return full_scale_spl

    def job(self, state: State, progress: Progress | None = None) -> AbstractContextManager[Job]:
        """Run a procedure that plays or records. With `State.CONTROLLING`, control goes on."""
        return self._jobs.job(None if state is State.CONTROLLING else state, progress)

    def make_forecast(self) -> None:
        """Forecast from the last seconds, for a run that ended before it had a forecast."""
        with self._jobs.job(None) as job:
            start.foresee(job)

    @property
    def is_refining(self) -> bool:
        """Whether the measurement in hand has enough already, so that `finish_early` can end it."""
        job = self._jobs.current
        return job is not None and job.is_refining

    def finish_early(self) -> None:
        """Ask the measurement in hand to make do with what it has. Any thread may call this."""
        if job := self._jobs.current:
            job.finish_early = True

    def readings(self) -> AbstractContextManager[Iterator[Telemetry]]:
        """Give every reading that is taken from now on. Off the clock, asking for one makes it."""
        return readings(self._supervisor, self.link)

    def all_filters(self) -> tuple[np.ndarray, np.ndarray]:
        """Return what `filters` does, on every reference: each is node × reference × tap."""
        return self.link.process.call(Host.all_filters, urgent=True)

    def contributions(self) -> Contributions | None:
        """Say what the center points give and what adaptation adds, or None while control is off.

        This takes some tens of milliseconds, and does not hold up any job.
        """
        now = self._supervisor.now
        if not now.is_sounding:
            return None
        found = contributions(now, self.link)
        return found if self._supervisor.now.run == now.run else None

    def rehearse(self, job: Job, calibration: Calibration) -> None:
        """Run the rig's law at its full cost and in silence, until a calibrating job ends."""
        rig = self.rig
        job.silence()
        job.call(Host.load, model_of(replace(job.now, calibration=calibration)))
        others = (len(rig.references),) if rig.control.references == "all" else ()
        filters = np.full((len(rig.nodes), *others, job.now.taps), 1e-3, np.float32)
        job.say(m.Engage, Center(filters, trained=True))
        job.settle()


def tells_of_new_paths(faults: Iterable[Fault], notes: Iterable[Remark]) -> bool:
    moved = any(fault.kind is FaultKind.MOVED for fault in faults)
    return moved or any(note.topic is Topic.ROOM_CHANGED for note in notes)


def _in_words(name: str, value: Any) -> str:
    """Describe a change of the virtual rig, for the list of events."""
    if name == "nudged":
        return f"Nudged {numbered('loudspeaker', value)}" if value else "Loudspeakers put back"
    if name == "visitor":
        return "A visitor came in" if value else "The visitor left"
    return _WORDS.get(name, name + " = {}").format(value)

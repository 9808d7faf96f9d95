"""The parts of a session that the window, the tests and the benchmarks use, and programs don't."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from ancrt.errors import InputError
from ancrt.files.recording import Recorder
from ancrt.files.rig_file import revise
from ancrt.rig import Rig
from ancrt.session.conductor import RUNNING
from ancrt.session.job import Job
from ancrt.session.link import Link, Progress, layout_of
from ancrt.session.meters import Meters
from ancrt.session.session import Session
from ancrt.session.status import State
from calibration.result import Calibration
from calibration.spectra import decibels, power, power_spectrum

_SAVED = ("noise", "level_db", "latency", "feedback")
_WORDS = {"noise": "Noise: {}", "level_db": "Noise at {:g} dBFS", "latency": "Latency {:g} samples"}
CALIBRATOR_SECONDS = 2.0


class InternalSession(Session):
    """A session with what only ancrt's own window and commands need."""

    @property
    def meters(self) -> Meters | None:
        """It outlives the stream. Opening again makes a new one."""
        return self._journal.meters

    @property
    def recorder(self) -> Recorder | None:
        return self._journal.recorder

    @property
    def link(self) -> Link:
        return self._conductor.connected()

    @property
    def connected(self) -> bool:
        link = self._conductor.link
        return link is not None and not link.closed and self.state is not State.CLOSED

    def revise_in_place(self, rig: Rig) -> bool:
        """Make `rig` the session's, unless it needs another stream. It applies from Start."""

        def stream_of(rig: Rig) -> tuple[object, ...]:
            return rig.audio, rig.control.sample_rate, layout_of(rig), rig.virtual

        if stream_of(rig) != stream_of(self.rig):
            return False
        self._revise(rig)
        return True

    def change_virtual_rig(self, **changes: Any) -> None:
        """Change fields of `ancrt.virtual.acoustics.Conditions` while it runs."""
        if not self.rig.is_virtual:
            raise InputError("Only the virtual rig can be changed from here.")
        rig = revise(self.rig, virtual={name: changes[name] for name in _SAVED if name in changes})
        checked = {
            name: getattr(rig.virtual, name) if name in _SAVED else changes[name]
            for name in changes
        }
        self.link.process.call("card.change", **checked)
        self._revise(rig)
        self._journal.mark(
            "tuning", ", ".join(_WORDS.get(n, n + " = {}").format(v) for n, v in changes.items())
        )

    def measure_in_quiet(
        self, progress: Progress | None = None, again: tuple[Calibration, int] | None = None
    ) -> Calibration:
        """`measure`, with a virtual rig's noise switched off meanwhile."""
        if not self.rig.is_virtual:
            return self.measure(progress, again=again)
        process = self.link.process
        process.call("card.change", noise="off")
        try:
            return self.measure(progress, again=again)
        finally:
            if not self.link.closed:
                process.call("card.change", noise=self.rig.virtual.noise)

    def true_levels_db(self) -> np.ndarray:
        """(seconds, K): what a virtual rig itself heard, for each second since it opened."""
        return np.array(self.link.process.call("true_levels"))

    def record_noise(self, path: Path, seconds: float, progress: Progress | None = None) -> None:
        """Write a short recording, with control on or off, and leave any other recording alone."""
        running = self.state in RUNNING
        states = (
            (State.CONTROLLING, State.CONTROLLING) if running else (State.LISTENING, State.IDLE)
        )
        with self._conductor.job(*states, progress) as job:
            job.stage("Recording the noise", 0.0)
            take = job.take(seconds)
        parts = {"reference": take.references, "error": take.errors, "output": take.drives}
        recorder = Recorder(
            path, job.sample_rate, [role for role, part in parts.items() for _ in part]
        )
        recorder.write(np.vstack(list(parts.values())))
        recorder.close()
        if recorder.error:
            raise InputError(recorder.error)

    def calibrate_spl(
        self, node: int, calibrator_db: float, progress: Progress | None = None
    ) -> float:
        """With an acoustic calibrator on a node's error microphone: set its `full_scale_spl`."""
        k = self._index(node)
        with self._conductor.job(State.CALIBRATING, State.IDLE, progress) as job:
            job.silence()
            job.stage("Listening to the calibrator", 0.0)
            take = job.take(CALIBRATOR_SECONDS)
        spectrum = power_spectrum(take.errors[k], 1024)
        peak = int(spectrum.argmax())
        if take.clipped[k]:
            raise InputError(
                "The calibrator clips this input. Use 94 dB, or turn the preamplifier down."
            )
        if spectrum[max(0, peak - 3) : peak + 4].sum() <= 0.9 * spectrum.sum():
            raise InputError(
                f"Node {node}'s error microphone hears no steady tone. Fit the calibrator on it, "
                "and switch it on."
            )
        full_scale_spl = round(calibrator_db - float(decibels(power(take.errors[k]))), 2)
        nodes = [dict(one) for one in self.rig.nodes]
        nodes[k]["full_scale_spl"] = full_scale_spl
        self._revise(revise(self.rig, nodes=nodes))
        return full_scale_spl

    def job(self, state: State, progress: Progress | None = None) -> AbstractContextManager[Job]:
        """Run a procedure that plays or records. With `State.CONTROLLING`, control goes on."""
        after = State.CONTROLLING if state is State.CONTROLLING else State.IDLE
        return self._conductor.job(state, after, progress)

    def finish_early(self) -> None:
        """Ask the measurement in hand to make do with what it has. Any thread may call this."""
        for job in self._conductor._jobs:
            job.finish_early = True

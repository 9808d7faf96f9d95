"""The algorithm, and what can be done to it while it runs."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout

from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.session.internal import InternalSession
from ancrt.session.supervisor.phases import State
from gui.model.session_model import SessionModel
from gui.widgets import asking
from gui.widgets.basics import Card, button, switch
from gui.widgets.fields import Choice


class ControlPanel(Card):
    library_wanted = Signal()
    experiment_wanted = Signal()

    def __init__(self, model: SessionModel) -> None:
        super().__init__("Control")
        self._model = model
        self.algorithm = Choice(
            model.switch_algorithm, "Under control, this fades out and in again."
        )
        self.algorithm.setAccessibleName("Algorithm")
        self.bypass = switch(
            "Bypass (A/B)",
            partial(self._toggle, InternalSession.bypass),
            "warning",
            tip="Switch control off and keep the filters, to hear the difference (Ctrl+B).",
        )
        self.freeze = switch(
            "Freeze",
            partial(self._toggle, InternalSession.freeze),
            tip="Hold the filters and their center points as they are (Ctrl+F).",
        )
        self.reset = button(
            "Reset", self._reset, tip="Go to the trained or loaded center points, or else to zero."
        )
        self.retrain = button(
            "Retrain",
            lambda: model.perform("Retraining", InternalSession.retrain),
            tip="Train new center points on the present noise, without stopping (Ctrl+T).",
        )
        self.save_center = button(
            "Save center…", self._save_center, tip="Keep the center points in a file."
        )
        self.load_center = button(
            "Load center…", self._load_center, tip="Use saved center points, or a library."
        )
        self.library = button(
            "Library…",
            self.library_wanted.emit,
            tip="Keep a center point for each noise, among which every node picks for itself.",
        )
        self.experiment = button(
            "Experiment",
            self.experiment_wanted.emit,
            tip="Run the paper's three algorithms from zero, in about a minute. The first may get "
            "loud before the guard stops it. Your settings come back afterwards.",
        )
        self.record = switch(
            "Record…",
            self._record,
            "bad",
            tip="Record all channels to WAV, with RNL and events as CSV (Ctrl+R).",
        )
        grid = QGridLayout()
        grid.setSpacing(5)
        buttons = (
            self.bypass,
            self.freeze,
            self.reset,
            self.retrain,
            self.save_center,
            self.load_center,
            self.library,
            self.experiment,
        )
        for index, one in enumerate(buttons):
            grid.addWidget(one, *divmod(index, 2))
        self.record.setProperty("role", "small")
        self.fill(self.algorithm, grid, beside_title=[self.record])
        model.changed.connect(self._refresh)
        model.rig_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        model, status = self._model, self._model.live
        name, free = model.rig.control.algorithm, not model.work.busy
        self.algorithm.offer([(one.label, key) for key, one in ALGORITHMS.items()], name)
        controlling = model.session.state is State.CONTROLLING
        settled = free and model.session.state is not State.RECOVERING
        centered = settled and ALGORITHMS[name].centered and model.calibrated and model.connected
        self.algorithm.setEnabled(settled)
        for one, on in (
            (self.bypass, status and status.bypassed),
            (self.freeze, status and status.frozen),
        ):
            one.setChecked(bool(on))
            one.setEnabled(model.running or bool(on))
        self.experiment.setEnabled(settled and model.calibrated)
        self.reset.setEnabled(controlling and free)
        self.retrain.setEnabled(centered and not model.rig.control.strict)
        self.load_center.setEnabled(centered)
        self.save_center.setEnabled(
            centered and bool((model.status and model.status.seconds) or controlling)
        )
        recording = model.session.recorder is not None
        self.record.setChecked(recording)
        self.record.setText("End recording" if recording else "● Record…")
        self.record.setEnabled(model.connected)

    def _toggle(self, method: Callable[[InternalSession, bool], None], on: bool) -> None:
        with self._model.attempt() as session:
            method(session, on)

    def _reset(self) -> None:
        self._model.perform("Resetting", lambda session, _: session.reset())

    def _save_center(self) -> None:
        session = self._model.session
        if path := asking.file_to_save(
            self, "Save the center points", asking.CENTERS, "center.npz"
        ):
            self._model.errands.run("Saving", lambda _: session.save_center(path))

    def _load_center(self) -> None:
        if path := asking.file_to_open(self, "Load center points", asking.CENTERS):
            self._model.perform("Loading", lambda session, _: session.load_center(path))

    def _record(self, on: bool) -> None:
        session = self._model.session
        path = asking.file_to_save(self, "Record", "Sound (*.wav)", "recording.wav") if on else None
        self._refresh()
        if path or not on:
            self._model.errands.run("Recording", lambda _: session.record(path))

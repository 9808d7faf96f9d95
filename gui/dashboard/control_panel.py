"""The algorithm, and what can be done to it while it runs."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QGridLayout

from ancrt.laws.registry import ALGORITHMS
from ancrt.session.inside import recorder_of
from ancrt.session.session import Session
from ancrt.session.status import State
from gui.model.station import Station
from gui.widgets import asking
from gui.widgets.basics import Card, button, switch
from gui.widgets.fields import Choice


class ControlPanel(Card):
    def __init__(self, station: Station) -> None:
        super().__init__("Control")
        self._station = station
        self.algorithm = Choice(self._switch, "Under control, this fades out and in again.")
        self.algorithm.setAccessibleName("Algorithm")
        self.bypass = switch(
            "Bypass (A/B)",
            partial(self._toggle, Session.bypass),
            "warning",
            tip="Switch control off and keep the filters, to hear the difference (Ctrl+B).",
        )
        self.freeze = switch(
            "Freeze",
            partial(self._toggle, Session.freeze),
            tip="Hold the filters as they are (Ctrl+F).",
        )
        self.reset = button(
            "Reset", self._reset, tip="Back to the center points that control started from."
        )
        self.retrain = button(
            "Retrain",
            lambda: station.perform("Retraining", Session.retrain),
            tip="Train new center points on the present noise, without stopping (Ctrl+T).",
        )
        self.save_center = button(
            "Save center…", self._save_center, tip="Keep the center points in a file."
        )
        self.load_center = button("Load center…", self._load_center, tip="Use saved center points.")
        self.record = switch(
            "Record…",
            self._record,
            "bad",
            tip="Record all channels to WAV, with RNL and events as CSV (Ctrl+R).",
        )
        grid = QGridLayout()
        grid.setSpacing(5)
        pairs = (
            self.bypass,
            self.freeze,
            self.reset,
            self.retrain,
            self.save_center,
            self.load_center,
        )
        for index, one in enumerate(pairs):
            grid.addWidget(one, *divmod(index, 2))
        self.record.setProperty("role", "small")
        self.fill(self.algorithm, grid, beside_title=[self.record])
        station.changed.connect(self._refresh)
        station.rig_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        station, status = self._station, self._station.live
        name, free = station.rig.control.algorithm, not station.work.busy
        self.algorithm.offer([(one.label, key) for key, one in ALGORITHMS.items()], name)
        controlling = station.session.state is State.CONTROLLING
        settled = free and station.session.state is not State.RECOVERING
        centered = (
            settled and ALGORITHMS[name].centered and station.calibrated and station.connected
        )
        self.algorithm.setEnabled(settled)
        for one, on in (
            (self.bypass, status and status.bypassed),
            (self.freeze, status and status.frozen),
        ):
            one.setChecked(bool(on))
            one.setEnabled(controlling or bool(on))
        self.reset.setEnabled(controlling and free)
        self.retrain.setEnabled(centered and not station.rig.control.strict)
        self.load_center.setEnabled(centered)
        self.save_center.setEnabled(
            centered and bool((station.status and station.status.seconds) or controlling)
        )
        recording = recorder_of(station.session) is not None
        self.record.setChecked(recording)
        self.record.setText("End recording" if recording else "● Record…")
        self.record.setEnabled(station.connected)

    def _toggle(self, method: Callable[[Session, bool], None], on: bool) -> None:
        with self._station.attempt() as session:
            method(session, on)

    def _switch(self, name: str) -> None:
        if name != self._station.rig.control.algorithm:
            session = self._station.session
            self._station.work.run(
                "Switching", lambda progress: session.set_algorithm(name, progress)
            )

    def _reset(self) -> None:
        self._station.perform("Resetting", lambda session, _: session.reset())

    def _save_center(self) -> None:
        session = self._station.session
        if path := asking.file_to_save(
            self, "Save the center points", asking.CENTERS, "center.npz"
        ):
            self._station.errands.run("Saving", lambda _: session.save_center(path))

    def _load_center(self) -> None:
        if path := asking.file_to_open(self, "Load center points", asking.CENTERS):
            self._station.perform("Loading", lambda session, _: session.load_center(path))

    def _record(self, on: bool) -> None:
        session = self._station.session
        path = asking.file_to_save(self, "Record", "Sound (*.wav)", "recording.wav") if on else None
        self._refresh()
        if path or not on:
            self._station.errands.run("Recording", lambda _: session.record(path))

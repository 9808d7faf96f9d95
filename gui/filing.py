"""Opening, saving, importing and exporting, with the questions that go with them."""

from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ancrt.rig.files.calibration_file import export_calibration
from calibration.result import Calibration
from gui.dialogs.import_paths import ImportDialog
from gui.model.document import Document, Then
from gui.model.session_model import SessionModel
from gui.widgets import asking
from gui.widgets.asking import Answer


class Filing(QObject):
    proposed = Signal()
    """A calibration from a file is ready for review."""

    def __init__(self, window: QWidget, model: SessionModel, document: Document) -> None:
        super().__init__(window)
        self._window, self._model, self._document = window, model, document

    @property
    def nothing_unsaved(self) -> bool:
        return not (self._document.rig_unsaved or self._document.unsaved_calibration)

    def leave(self, then: Then) -> None:
        """Go on to `then` once the user has saved, or given up, what is in no file."""
        if self.nothing_unsaved:
            then()
            return
        document = self._document
        calibration = document.unsaved_calibration
        parts = ["the changes to the rig"] * document.rig_unsaved
        parts += ["the calibration"] * bool(calibration)
        question = f"Save {' and '.join(parts)} first? What is not saved will be lost."
        answer = asking.ask(self._window, question, Answer.Save | Answer.Discard | Answer.Cancel)

        save_calibration = (
            partial(self.save_calibration, calibration, then) if calibration else then
        )

        if answer == Answer.Discard:
            then()
        elif answer == Answer.Save and document.rig_unsaved:
            self.save_rig(save_calibration)
        elif answer == Answer.Save:
            save_calibration()

    def open_rig(self, path: Path | None = None) -> None:
        if chosen := path or asking.file_to_open(self._window, "Open a rig", asking.RIGS):
            self.leave(lambda: self._document.open(chosen))

    def save_rig(self, then: Then | None = None) -> None:
        if self._document.path:
            self._document.save(self._document.path, then)
        else:
            self.save_rig_as(then)

    def save_rig_as(self, then: Then | None = None) -> None:
        suggestion = self._document.path or "rig.toml"
        if path := asking.file_to_save(self._window, "Save the rig", asking.RIGS, suggestion):
            self._document.save(path, then)

    def open_calibration(self) -> None:
        if path := asking.file_to_open(self._window, "Open a calibration", asking.CALIBRATIONS):
            self._document.open_calibration(path, self.proposed.emit)

    def save_calibration(
        self, calibration: Calibration | None = None, then: Then | None = None
    ) -> None:
        """Ask for a file, and save `calibration` in it, or else the one under review."""
        chosen, title = calibration or self._document.candidate, "Save the calibration"
        path = asking.file_to_save(self._window, title, asking.CALIBRATIONS, self._beside(".npz"))
        if chosen and path:
            self._document.save_calibration(chosen, path, then)

    def save_remeasured(self) -> None:
        """Offer the calibration in use a file of its own, beside the one that it replaces."""
        calibration, title = self._model.calibration, "Save the new calibration"
        suggestion = self._beside(f"-{datetime.now():%Y-%m-%d-%H%M}.npz")
        path = asking.file_to_save(self._window, title, asking.CALIBRATIONS, suggestion)
        if calibration and path:
            self._document.save_calibration(calibration, path)

    def export_calibration(self, suffix: str) -> None:
        calibration, kinds = self._document.candidate, f"{suffix[1:].upper()} files (*{suffix})"
        path = asking.file_to_save(self._window, "Export the paths", kinds, self._beside(suffix))
        if calibration and path:
            self._model.errands.run(
                "Exporting",
                lambda _: export_calibration(calibration, path),
                lambda _: self._model.report(f"The paths are in {path.name}.", "accent"),
            )

    def import_calibration(self) -> None:
        ImportDialog(self._window, self._model, self._propose).open()

    def _propose(self, calibration: Calibration) -> None:
        self._document.propose(calibration)
        self.proposed.emit()

    def _beside(self, suffix: str) -> Path:
        rig = self._document.path or Path("rig.toml")
        return rig.with_name(f"{rig.stem}-calibration{suffix}")

"""Paths that were measured elsewhere, as a calibration."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QLineEdit, QSpinBox, QWidget

from ancrt import limits
from ancrt.rig.importing.readers import ReadOptions
from ancrt.session.jobs.check import import_calibration
from calibration.result import Calibration
from gui.model.session_model import SessionModel
from gui.widgets import asking
from gui.widgets.basics import button, column, explain, form, holder, label, row, say

ADVICE = (
    "Secondary paths from MATLAB, NumPy, SOFA, REW, sound or text files: one array, or a folder "
    "with a file for each path or loudspeaker. "
    "Start finds their delay and their gain with a quiet probe."
)
FIELDS = {"variable": "Variable", "axes": "Axes", "rate": "Rate", "lead-in-ms": "Lead-in"}


class ImportDialog(QDialog):
    def __init__(
        self, parent: QWidget, model: SessionModel, use: Callable[[Calibration], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import paths")
        self._model, self._use = model, use
        self._calibration: Calibration | None = None
        self._asked: object = None
        self.path = QLineEdit()
        self.variable = QLineEdit(placeholderText="Found by its name")
        self.axes = QLineEdit(placeholderText="Found from the shape; or such as mic,speaker,tap")
        self.rate = QSpinBox(maximum=limits.MAX_SAMPLE_RATE, suffix=" Hz")
        self.rate.setSpecialValueText("As the file says")
        self.lead_in = QDoubleSpinBox(minimum=-1, maximum=60000, value=-1, decimals=2, suffix=" ms")
        self.lead_in.setSpecialValueText("As the file says")
        explain(self.lead_in, "How much to cut from the start of every path.")
        for field in (self.path, self.variable, self.axes, self.rate, self.lead_in):
            field.editingFinished.connect(self._read)
        self.browse = button(
            "File…", lambda: self._choose(asking.file_to_open(self, "Import", asking.ARRAYS))
        )
        folder = button("Folder…", lambda: self._choose(asking.folder_to_open(self, "Import")))
        self.notes = label(wrap=True)
        self.notes.setMinimumHeight(110)
        self.notes.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.review = button("Review these paths", self._accept, "primary")
        self.review.setEnabled(False)
        cancel = button("Cancel", self.reject)
        for one in (self.browse, folder, cancel, self.review):
            one.setAutoDefault(False)  # Enter in a field reads the file again.
        fields = {
            "Variable": self.variable,
            "Axes": self.axes,
            "Rate": self.rate,
            "Lead-in": self.lead_in,
        }
        layout = column(
            label(ADVICE, "hint", wrap=True),
            form({"Source": holder(row(self.path, self.browse, folder)), **fields}),
            self.notes,
            row(None, cancel, self.review),
            spacing=12,
            grow=self.notes,
        )
        layout.setContentsMargins(16, 16, 16, 16)
        self.setLayout(layout)
        self.resize(600, 420)

    def _choose(self, path: Path | None) -> None:
        if path:
            self.path.setText(str(path))
            self._asked = None
            self._read()

    def _read(self) -> None:
        path, rig = self.path.text().strip(), self._model.rig
        options = ReadOptions(
            self.variable.text().strip() or None,
            self.axes.text().strip() or None,
            self.rate.value() or None,
            self.lead_in.value() if self.lead_in.value() >= 0 else None,
        )
        if path and (path, options) != self._asked:
            self._asked = path, options
            self.review.setEnabled(False)
            say(self.notes, "Reading…", "muted")
            self._model.errands.run(
                "Importing",
                lambda _: import_calibration(path, rig, options),
                self._imported,
                self._refused,
            )

    def _imported(self, result: tuple[Calibration, tuple[str, ...]]) -> None:
        self._calibration = result[0]
        say(self.notes, _in_our_words(" ".join(result[1])))
        self.review.setEnabled(True)

    def _refused(self, problem: str) -> None:
        self.review.setEnabled(False)
        say(self.notes, _in_our_words(problem), "bad")

    def _accept(self) -> None:
        if self._calibration:
            self._use(self._calibration)
            self.accept()


def _in_our_words(text: str) -> str:
    """The importer names the command line's options, which are fields here."""
    for option, field in FIELDS.items():
        text = text.replace(f"--secondary-{option}", f"the field {field}")
    return text

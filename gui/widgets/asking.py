"""Questions that the user has to answer before anything else."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

RIGS = "Rig files (*.toml)"
CALIBRATIONS = "Calibrations (*.npz)"
CENTERS = "Center points (*.npz)"
ARRAYS = (
    "Measurements (*.mat *.npy *.npz *.sofa *.h5 *.wav *.flac *.aif *.aiff *.mp3 *.ogg *.csv *.txt)"
)
Answer = QMessageBox.StandardButton


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")
    return Path(name) if name else None


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title)
    return Path(name) if name else None


def file_to_save(parent: QWidget, title: str, kinds: str, suggestion: Path | str) -> Path | None:
    """A name without a suffix gets the suggestion's."""
    name, _ = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds)
    if not name:
        return None
    if Path(name).suffix:
        return Path(name)
    path = Path(name).with_suffix(Path(suggestion).suffix)
    # The dialog has asked about the name as typed, and not about this one.
    question = f"{path.name} exists already. Replace it?"
    if path.exists() and ask(parent, question, Answer.Yes | Answer.Cancel) != Answer.Yes:
        return None
    return path


def ask(parent: QWidget, question: str, answers: Answer) -> Answer:
    box = QMessageBox(QMessageBox.Icon.NoIcon, "ancrt", question, answers, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    answer = Answer(box.exec())
    box.deleteLater()
    return answer

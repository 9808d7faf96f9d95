"""Questions that the user has to answer before anything else."""

from collections.abc import Iterable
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
    if path.exists() and not confirm(parent, f"{path.name} exists already. Replace it?"):
        return None
    return path


def folder_to_save_in(parent: QWidget, title: str, names: Iterable[str]) -> Path | None:
    """Return a folder for files with these `names`, once the user agrees to replace any there."""
    folder = folder_to_open(parent, title)
    taken = [name for name in names if folder and (folder / name).exists()]
    question = f"This folder has {', '.join(taken)} already. Replace them?"
    return folder if not taken or confirm(parent, question) else None


def confirm(parent: QWidget, question: str) -> bool:
    return ask(parent, question, Answer.Yes | Answer.Cancel) == Answer.Yes


def ask(parent: QWidget, question: str, answers: Answer) -> Answer:
    box = QMessageBox(QMessageBox.Icon.NoIcon, "ancrt", question, answers, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    answer = Answer(box.exec())
    box.deleteLater()
    return answer

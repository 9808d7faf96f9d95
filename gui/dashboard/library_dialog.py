"""Saving the noises that were followed as a library, and looking after its entries."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem, QWidget

from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.files.center_file import edit_library
from ancrt.rig.rig import is_keyword
from gui.model.session_model import SessionModel
from gui.widgets import asking
from gui.widgets.basics import (
    Card,
    ProgressLine,
    ShortLabel,
    button,
    column,
    keep_enter_in_fields,
    label,
    row,
    say,
)
from gui.wording import in_window_words

LIBRARIES = "Libraries (*.npz)"
ADVICE = (
    "While the rig follows, it gathers each distinct noise that lasts a few seconds. A library "
    "holds a center point for each. With one in use there is no trainer, and every node picks its "
    "entry from what it hears itself."
)
OUTDATED = "Saved. Press Use this library for control to take the change."


class LibraryDialog(QDialog):
    """It shows one file. Names and removals are written to that at once."""

    def __init__(self, parent: QWidget, model: SessionModel) -> None:
        super().__init__(parent)
        self.setWindowTitle("Library of center points")
        self._model, self._saving = model, False
        self.path: Path | None = None
        self._names: tuple[str, ...] = ()
        self.gathered, self.file = label(), ShortLabel("strong")
        self.save = button("Save as a library…", self._save, tip="Control goes on meanwhile.")
        self.follow = button("Follow the noise", self._follow, tip="Gather noises from now on.")
        self.open_file = button("Open…", self._open)
        self.entries = QListWidget()
        self.entries.setAccessibleName("Entries")
        self.entries.itemChanged.connect(self._rename)
        self.entries.currentRowChanged.connect(self._refresh)
        self.rename = button("Rename", lambda: self.entries.editItem(self.entries.currentItem()))
        self.remove = button("Remove…", self._remove)
        self.use = button("Use this library", self._use, "primary")
        self.remark, self._progress = label(wrap=True), ProgressLine()
        gathering, saved = Card("Gathered"), Card("Saved")
        gathering.fill(
            label(ADVICE, "hint", wrap=True),
            row(self.gathered, None, self.follow, self.save),
            margin=14,
        )
        saved.fill(
            row(self.file, self.open_file, grow=self.file),
            self.entries,
            row(self.rename, self.remove, None, self.use),
            grow=self.entries,
            margin=14,
        )
        foot = row(self.remark, button("Close", self.reject), grow=self.remark)
        layout = column(gathering, saved, self._progress, foot, grow=saved)
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        keep_enter_in_fields(self)
        self.resize(560, 470)
        for signal in (model.advanced, model.changed, model.rig_changed, model.errands.changed):
            signal.connect(self._refresh)
        model.loaded.connect(lambda: self._list(None, ()))

    def present(self) -> None:
        """Open the dialog, on the library that the rig uses if it has shown none before."""
        center = self._model.rig.control.center
        self.show()
        self.raise_()
        self._refresh()
        if self.path is None and not is_keyword("center", center):
            self._edit(Path(center), "")

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        model, errands = self._model, self._model.errands
        count = model.meters.collector.count if model.meters else 0
        self.gathered.setText(f"Noises gathered: {count}")
        self.follow.setVisible(not model.session.follows)
        centered = ALGORITHMS[model.rig.control.algorithm].centered
        self.follow.setEnabled(centered and not (model.work.busy or model.rig.control.strict))
        self.save.setEnabled(count > 0 and not self._saving)
        self.file.setText(self.path.name if self.path else "No library is open")
        chosen = self.entries.currentRow() >= 0
        self.rename.setEnabled(chosen)
        self.remove.setEnabled(chosen and len(self._names) > 1)
        self.use.setEnabled(
            bool(self.path) and centered and model.calibrated and not model.work.busy
        )
        self._progress.setVisible(self._saving)
        self._progress.present(errands.fraction)

    def _list(self, path: Path | None, names: tuple[str, ...], remark: str = "") -> None:
        self.path, self._names, self._saving = path, names, False
        chosen = min(max(self.entries.currentRow(), 0), len(names) - 1)
        with QSignalBlocker(self.entries):
            self.entries.clear()
            for name in names:
                item = QListWidgetItem(name, self.entries)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            self.entries.setCurrentRow(chosen)
        say(self.remark, remark, "good")
        self._refresh()

    def _failed(self, problem: str) -> None:
        self._list(self.path, self._names)
        say(self.remark, in_window_words(problem), "bad")

    def _edit(self, path: Path, remark: str, **changes: Any) -> None:
        """Make any changes to a library's file, and show what it then holds."""
        self._model.errands.run(
            "Reading the library",
            lambda _: edit_library(path, **changes),
            lambda names: self._list(path, names, remark),
            self._failed,
        )

    def _save(self) -> None:
        session = self._model.session
        if path := asking.file_to_save(self, "Save the library", LIBRARIES, "library.npz"):
            self._saving = True
            say(self.remark, "Solving for each noise…", "accent")
            self._model.errands.run(
                "Saving the library",
                lambda progress: session.save_library(path, progress),
                lambda names: self._list(path, names, "Saved."),
                self._failed,
            )

    def _open(self) -> None:
        if path := asking.file_to_open(self, "Open a library", LIBRARIES):
            self._edit(path, "")

    def _rename(self, item: QListWidgetItem) -> None:
        assert self.path
        self._edit(self.path, self._after_edit(), rename={self.entries.row(item) + 1: item.text()})

    def _remove(self) -> None:
        assert self.path
        line = self.entries.currentRow()
        question = f"Remove “{self._names[line]}” from {self.path.name}? This cannot be undone."
        if asking.confirm(self, question):
            self._edit(self.path, self._after_edit(), remove=[line + 1])

    def _after_edit(self) -> str:
        in_use = self.path and self.path.resolve() == Path(self._model.rig.control.center)
        return OUTDATED if in_use and self._model.running else "Saved."

    def _use(self) -> None:
        path = self.path
        assert path
        self._model.perform(
            "Loading the library",
            lambda session, _: session.load_center(path),
            lambda _: say(
                self.remark, "In use. “Who does the work” shows each node's entry.", "good"
            ),
            self._failed,
        )

    def _follow(self) -> None:
        say(self.remark, "")
        self._model.restart_with({"center": "following"})

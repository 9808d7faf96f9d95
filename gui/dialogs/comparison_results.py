"""A comparison's figures and its table."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QStackedWidget, QTabBar

from ancrt.rig.files.atomic import replacing
from gui.model.comparing import Outcome
from gui.model.task_queue import TaskQueue
from gui.text import NO_VALUE, number
from gui.widgets import asking
from gui.widgets.basics import Card, button, label, row
from gui.widgets.picture import Picture
from gui.widgets.table import Table

FIGURES = {"anse.png": "ANSE", "spectra.png": "Spectra", "sweep.png": "α and T"}
COLUMNS = (
    ("Algorithm", 0),
    ("Final ANSE (dB)", 120),
    ("Best (dB)", 90),
    ("Center updates", 120),
    ("", 90),
)
ROW_HEIGHT = 21


class Results(Card):
    """`tell` gets a message and its tone."""

    def __init__(self, task_queue: TaskQueue, tell: Callable[[str, str], object]) -> None:
        super().__init__()
        self._task_queue, self._tell = task_queue, tell
        self._files: dict[str, bytes] = {}
        self.tabs, stack = QTabBar(drawBase=False, expanding=False), QStackedWidget()
        self.pictures = {
            name: Picture("Press Compare, and the figure appears here.") for name in FIGURES
        }
        for name, title in FIGURES.items():
            self.tabs.addTab(title)
            stack.addWidget(self.pictures[name])
        self.tabs.currentChanged.connect(stack.setCurrentIndex)
        self.save = button("Save tables and figures…", self._save)
        self.table = Table("Results", COLUMNS, figures=(1, 2, 3, 4))
        self.notes = label(role="caption", wrap=True)
        self.table.verticalHeader().setDefaultSectionSize(ROW_HEIGHT)
        self.fill(row(self.tabs, None, self.save), stack, self.table, self.notes, grow=stack)
        self.present(Outcome([], [], ()))

    def present(self, outcome: Outcome) -> None:
        # Held in memory, as the next comparison writes over the files.
        self._files = {path.name: path.read_bytes() for path in outcome.files}
        for index, (name, picture) in enumerate(self.pictures.items()):
            pixmap = QPixmap()
            pixmap.loadFromData(self._files.get(name, b""))
            picture.present(pixmap)
            self.tabs.setTabEnabled(index, name in self._files or index == 0)
        self.table.setRowCount(len(outcome.summary))
        self.table.setVisible(bool(outcome.summary))
        self.table.setFixedHeight(ROW_HEIGHT * (len(outcome.summary) + 1) + 4)
        for line, (name, final_db, best_db, updates, diverged) in enumerate(outcome.summary):
            best = NO_VALUE if best_db is None else number(best_db)
            cells = name, number(final_db), best, str(updates or NO_VALUE), "diverged" * diverged
            for index, text in enumerate(cells):
                self.table.put(line, index, text, "bad" if diverged else "text")
        self.notes.setText(" ".join(outcome.notes))
        self.save.setEnabled(bool(self._files))

    def _save(self) -> None:
        files = self._files
        folder = asking.folder_to_save_in(self, "Save the tables and figures in", files)
        if folder is None:
            return
        self._task_queue.run(
            "Saving",
            lambda _: _write(files, folder),
            lambda _: self._tell(f"Saved {len(files)} files in {folder.name}.", "good"),
            lambda problem: self._tell(problem, "bad"),
        )


def _write(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        with replacing(folder / name) as file:
            file.write(content)

"""A card of plots under tabs, each of which can be exported."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QBuffer
from PySide6.QtWidgets import QMenu, QPushButton, QStackedWidget, QTabBar, QWidget

from ancrt.rig.files.atomic import replacing
from ancrt.rig.files.table import write_csv
from gui.model.task_queue import TaskQueue
from gui.widgets import asking
from gui.widgets.basics import Card, row


class PlotCard(Card):
    """Each page has `rows`, as a `Plot` has. Files are written in `task_queue`."""

    def __init__(self, task_queue: TaskQueue, pages: dict[str, QWidget], *tools: QWidget) -> None:
        super().__init__()
        self._task_queue = task_queue
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self._stack = QStackedWidget()
        for title, page in pages.items():
            self.tabs.addTab(title)
            self._stack.addWidget(page)
        self.tabs.currentChanged.connect(self._stack.setCurrentIndex)
        export = QPushButton("Export…")
        export.setProperty("role", "small")
        self.menu = QMenu(export)
        self.menu.addAction("Picture as PNG…", self._export_picture)
        self.menu.addAction("Data as CSV…", self._export_data)
        export.setMenu(self.menu)
        self.fill(row(self.tabs, None, *tools, export), self._stack, grow=self._stack, margin=6)

    @property
    def page(self) -> Any:
        return self._stack.currentWidget()

    def _ask(self, suffix: str) -> Path | None:
        stem = self.tabs.tabText(self.tabs.currentIndex()).lower().replace(" ", "-")
        kinds = f"{suffix.upper()} (*.{suffix})"
        return asking.file_to_save(self, "Export", kinds, f"{stem}.{suffix}")

    # Both take what is on screen when they are asked to, as the plots move on behind the dialog.
    def _export_picture(self) -> None:
        buffer = QBuffer()
        self.page.grab().save(buffer, "PNG")
        picture = buffer.data().data()
        if path := self._ask("png"):

            def write(_: object) -> None:
                with replacing(path) as file:
                    file.write(picture)

            self._task_queue.run("Exporting", write)

    def _export_data(self) -> None:
        header, rows = self.page.rows()
        if path := self._ask("csv"):
            self._task_queue.run("Exporting", lambda _: write_csv(path, header, rows))

"""A read-only table in the house style."""

from collections.abc import Sequence
from itertools import product

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from gui.text import tooltip
from gui.theme import Ink, colour
from gui.widgets.basics import holder, row

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_INK = Qt.ItemDataRole.UserRole


class Table(QTableWidget):
    """A column of width 0 stretches. Those in `figures` are aligned right."""

    def __init__(
        self, name: str, columns: Sequence[tuple[str, int]], figures: Sequence[int] = ()
    ) -> None:
        super().__init__(0, len(columns))
        self._figures = figures
        self.setAccessibleName(name)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(18)
        self.verticalHeader().setDefaultSectionSize(30)
        header = self.horizontalHeader()
        header.setSectionsClickable(False)
        header.setHighlightSections(False)
        header.setMinimumSectionSize(20)
        for index, (title, width) in enumerate(columns):
            self.name_column(index, title)
            mode = QHeaderView.ResizeMode.Fixed if width else QHeaderView.ResizeMode.Stretch
            header.setSectionResizeMode(index, mode)
            header.resizeSection(index, width)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange:
            for cell in product(range(self.rowCount()), range(self.columnCount())):
                if item := self.item(*cell):
                    item.setForeground(colour(item.data(_INK)))

    def name_column(self, column: int, title: str, tip: str = "") -> None:
        item = QTableWidgetItem(title)
        item.setTextAlignment(RIGHT if column in self._figures else LEFT)
        item.setToolTip(tooltip(tip) if tip else "")
        self.setHorizontalHeaderItem(column, item)

    def put(self, line: int, column: int, text: str, ink: Ink = "text", tip: str = "") -> None:
        item = self.item(line, column)
        if item is None:
            item = QTableWidgetItem()
            item.setTextAlignment(RIGHT if column in self._figures else LEFT)
            self.setItem(line, column, item)
        item.setText(text)
        if item.data(_INK) != ink:
            item.setData(_INK, ink)
            item.setForeground(colour(ink))
        if tip or item.toolTip():
            item.setToolTip(tooltip(tip) if tip else "")

    def place(self, line: int, column: int, widget: QWidget) -> None:
        """Put a widget in a cell, at its own height and with a little room beside it."""
        layout = row(widget)
        layout.setContentsMargins(2, 0, 2, 0)
        self.setCellWidget(line, column, holder(layout))

    def text_at(self, line: int, column: int) -> str:
        item = self.item(line, column)
        return item.text() if item else ""

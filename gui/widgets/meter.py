"""A peak meter."""

import time

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gui.text import NO_VALUE, number
from gui.theme import Ink, colour

FLOOR_DB = -72.0
WARNING_DB, CLIPPING_DB = -6.0, -0.5
FALL_DB_PER_SECOND = 30.0
FIGURE_WIDTH = 32


class Meter(QWidget):
    """It rises at once and falls slowly. It has a mark every 12 dB, and if wide, a figure."""

    def __init__(self, ink: Ink = "good") -> None:
        super().__init__()
        self._ink, self.level_db, self._shown_at = ink, FLOOR_DB, time.monotonic()
        self._painted: object = None
        self.setMinimumSize(36, 14)
        self.setToolTip(f"Peak level, from −{-FLOOR_DB:.0f} to 0 dBFS")

    def sizeHint(self) -> QSize:
        return QSize(120, 14)

    def present(self, peak_db: float | None) -> None:
        now = time.monotonic()
        fallen = self.level_db - FALL_DB_PER_SECOND * (now - self._shown_at)
        level_db = min(0.0, max(FLOOR_DB, fallen, FLOOR_DB if peak_db is None else peak_db))
        self._shown_at = now
        self.level_db = level_db
        if (look := self._look()) != self._painted:
            self._painted = look
            self.update()

    def _look(self) -> tuple[int, int, bool]:
        """What can be seen of the level: the bar's length, the figure, and clipping."""
        width, level_db = self.width() - 8, self.level_db
        figure = round(level_db) if width >= 2.5 * FIGURE_WIDTH else level_db > WARNING_DB
        return round(width * level_db / FLOOR_DB), figure, level_db > CLIPPING_DB

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, width = QPainter(self), self.width() - 8
        if width >= 2.5 * FIGURE_WIDTH:
            width -= FIGURE_WIDTH
            figure = number(self.level_db, 0) if self.level_db > FLOOR_DB else NO_VALUE
            place = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            painter.setPen(colour("muted"))
            painter.drawText(self.rect().adjusted(0, 0, -6, 0), place, figure)
        track = QRectF(4, self.height() // 2 - 4, width, 8)
        painter.fillRect(track, colour("border", 0.7))
        ink = self._ink
        if self.level_db > WARNING_DB:
            ink = "bad" if self.level_db > CLIPPING_DB else "warning"
        painter.fillRect(track.adjusted(0, 0, -width * self.level_db / FLOOR_DB, 0), colour(ink))
        for mark in range(1, 6):
            painter.fillRect(QRectF(4 + width * mark // 6, track.top(), 1, 8), colour("panel"))

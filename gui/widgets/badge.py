"""A node's number on its colour, or a monitor's in an outline."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gui.theme import colour


class Badge(QWidget):
    def __init__(self, number: int, monitor: bool = False) -> None:
        super().__init__()
        self._number, self._monitor = number, monitor
        self.setFixedWidth(28)
        self.setMinimumHeight(18)
        self.setAccessibleName(f"{'Monitor' if monitor else 'Node'} {number}")
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, font = QPainter(self), self.font()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        box = QRectF(3, self.height() / 2 - 9, 22, 18)
        if self._monitor:
            painter.setPen(colour("monitor"))
        else:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour(self._number))
        painter.drawRoundedRect(box, 4, 4)
        font.setBold(True)
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setPen(colour("monitor" if self._monitor else "well"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(self._number))

"""A node's number on its colour."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gui.theme import colour


class Badge(QWidget):
    def __init__(self, node: int) -> None:
        super().__init__()
        self._node = node
        self.setFixedWidth(28)
        self.setMinimumHeight(18)
        self.setAccessibleName(f"Node {node}")
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, font = QPainter(self), self.font()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        box = QRectF(3, self.height() / 2 - 9, 22, 18)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour(self._node))
        painter.drawRoundedRect(box, 4, 4)
        font.setBold(True)
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setPen(colour("well"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(self._node))

"""A picture that fits its room."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from gui.theme import colour


class Picture(QWidget):
    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self.pixmap, self._placeholder = QPixmap(), placeholder

    def present(self, pixmap: QPixmap) -> None:
        self.pixmap = pixmap
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        if self.pixmap.isNull():
            painter.setPen(colour("muted"))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._placeholder)
            return
        fit, smooth = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        place = QRect(self.rect().topLeft(), self.pixmap.size().scaled(self.size(), fit))
        place.moveCenter(self.rect().center())
        painter.drawPixmap(
            place, self.pixmap.scaled(self.size() * self.devicePixelRatio(), fit, smooth)
        )

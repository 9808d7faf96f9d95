"""A curve that is as bold on a high-DPI screen as on any other."""

import pyqtgraph as pg
from PySide6.QtGui import QPainter, QTransform


class Curve(pg.PlotCurveItem):
    """Qt draws lines of one device pixel many times as fast as wider ones, so this draws three."""

    def paint(self, painter: QPainter, *rest: object) -> None:
        super().paint(painter, *rest)
        scale = painter.device().devicePixelRatio()
        if scale > 1 and self.xData is not None and len(self.xData):
            placed, shift = painter.worldTransform(), min(1 - 1 / scale, 1 / scale)
            for x, y in ((shift, 0), (0, shift)):
                painter.setWorldTransform(placed * QTransform.fromTranslate(x, y))
                painter.strokePath(self.getPath(), self.opts["pen"])
            painter.setWorldTransform(placed)

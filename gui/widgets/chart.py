"""pyqtgraph's view, with our axes and curves. Importing this is slow, so plots do it when seen."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QPainter
from PySide6.QtWidgets import QGraphicsItem

from gui.text import number
from gui.theme import colour
from gui.widgets.axis import Axis, style_axis, tick_spacing
from gui.widgets.curve import draw_curve
from gui.widgets.figure import Series

_HERTZ = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000)


class Chart(pg.PlotWidget):
    """The wheel zooms and dragging pans."""

    def __init__(self) -> None:
        rulers = {side: Ruler(side) for side in ("left", "bottom")}
        super().__init__(enableMenu=False, axisItems=rulers)
        item = self.getPlotItem()
        item.hideButtons()
        for ruler in rulers.values():
            ruler.setZValue(0.5)  # Else the background hides the grid.
            ruler.setCacheMode(ruler.CacheMode.DeviceCoordinateCache)
        item.disableAutoRange()
        item.showGrid(True, True, 0.16)
        item.layout.setContentsMargins(2, 5, 12, 4)
        rulers["left"].setWidth(52)
        self.view, self.curves, self.pointer = item.vb, Curves(item.vb), pg.InfiniteLine()
        self.pointer.hide()
        item.addItem(self.pointer, ignoreBounds=True)

    def restyle(self, x: Axis, y: Axis) -> None:
        self.setBackground(colour("panel"))
        self.view.setBackgroundColor(colour("well"))
        self.pointer.setPen(colour("muted"))
        for side, axis in (("bottom", x), ("left", y)):
            self.getPlotItem().getAxis(side).present(axis, self.font())

    def add_image(self) -> tuple[Any, Any]:
        """Put an image in the grid's place. Return it, and the colour bar beside it."""
        image, item = pg.ImageItem(axisOrder="col-major"), self.getPlotItem()
        image.setZValue(-1)
        item.addItem(image)
        item.showGrid(False, False)
        bar = pg.ColorBarItem(colorMap="inferno", interactive=False, width=10)
        bar.setImageItem(image, insert_in=item)
        return image, bar


class Curves(QGraphicsItem):
    """All the series of a pyqtgraph view, as one item that covers it."""

    def __init__(self, view: Any) -> None:
        super().__init__(view)
        self._view, self._area = view, QRectF()
        self._placed: Sequence[tuple[np.ndarray, Series]] = ()
        self.setZValue(1)
        view.sigResized.connect(lambda _: self._fit())
        view.sigRangeChanged.connect(lambda *_: self.update())

    def present(self, placed: Sequence[tuple[np.ndarray, Series]]) -> None:
        """Each series comes with its points' positions along the view's x axis."""
        self._placed = placed
        self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:  # type: ignore[override]
        area, ((left, right), (bottom, top)) = self._area, self._view.viewRange()
        for positions, series in self._placed:
            x = (positions - left) * (area.width() / (right - left))
            y = (top - series.y.astype(float)) * (area.height() / (top - bottom))
            draw_curve(painter, x, y, series, area)

    def _fit(self) -> None:
        self.prepareGeometryChange()
        self._area = self._view.rect()


class Ruler(pg.AxisItem):
    """One level of round ticks, in the unit as given. A logarithmic axis is one of frequency."""

    def present(self, axis: Axis, font: QFont) -> None:
        self.setTicks(_frequency_ticks() if axis.logarithmic else None)
        style_axis(self, str(axis), font)
        if self.orientation == "bottom":
            self.setHeight(30)

    def updateAutoSIPrefix(self) -> None:
        """pyqtgraph would rescale the figures, and keep that scale for the next axis."""
        self.picture = None
        self.update()

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        return [(tick_spacing(abs(maxVal - minVal), size, self.orientation == "bottom"), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = max(0, -math.floor(math.log10(spacing) + 1e-9))
        return [number(value, decimals) for value in values]


def _frequency_ticks() -> list[list[tuple[float, str]]]:
    named = [(math.log10(f), f"{f // 1000}k" if f >= 1000 else str(f)) for f in _HERTZ]
    between = [(decade + math.log10(n), "") for decade in range(1, 5) for n in (3, 4, 6, 7, 8, 9)]
    return [named, between]

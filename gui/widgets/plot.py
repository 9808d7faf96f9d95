"""A plot that can be zoomed and panned."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF

from gui.theme import colour
from gui.widgets.axis import Axis, Ruler
from gui.widgets.curve import Curves
from gui.widgets.figure import Figure, Series


class Plot(Figure):
    """The wheel zooms, dragging pans and a double click goes back."""

    def __init__(self, x: Axis, y: Axis) -> None:
        rulers = {side: Ruler(side) for side in ("left", "bottom")}
        canvas = pg.PlotWidget(enableMenu=False, axisItems=rulers)
        super().__init__(x, y, canvas)
        self.canvas, self.chart = canvas, canvas.getPlotItem()
        self._zoomed = False
        self.chart.hideButtons()
        for ruler in rulers.values():
            ruler.setZValue(0.5)  # Else the background hides the grid.
            ruler.setCacheMode(ruler.CacheMode.DeviceCoordinateCache)
        self.chart.disableAutoRange()
        self.chart.showGrid(True, True, 0.16)
        self.chart.layout.setContentsMargins(2, 5, 12, 4)
        self.chart.getAxis("left").setWidth(52)
        self.chart.vb.sigRangeChangedManually.connect(self._on_zoom)
        self._curves, self._cursor = Curves(self.chart.vb), pg.InfiniteLine()
        self._cursor.hide()
        self.chart.addItem(self._cursor, ignoreBounds=True)
        canvas.scene().sigMouseMoved.connect(self._move_cursor)
        canvas.viewport().installEventFilter(self)
        self._restyle()

    def set_axes(self, x: Axis, y: Axis) -> None:
        self._zoomed &= (x, y) == (self.x_axis, self.y_axis)
        super().set_axes(x, y)

    def draw(self, series: Sequence[Series]) -> None:
        self.series, logarithmic = series, self.x_axis.logarithmic
        self._curves.present([(np.log10(one.x) if logarithmic else one.x, one) for one in series])
        self._describe()

    def frame(self, axis: str, low: float, high: float) -> None:
        """Set the range of "x" or "y", unless the user has zoomed."""
        if axis == "x" and self.x_axis.logarithmic:
            low, high = math.log10(low), math.log10(high)
        if self._ranges.get(axis) != (low, high):
            self._ranges[axis] = low, high
            if not self._zoomed:
                self.chart.setRange(**{f"{axis}Range": (low, high)}, padding=0)
                # Left until painting, moving the items would ask for a second paint.
                self.chart.vb.updateMatrix()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonDblClick:
            self._zoomed = False
            self.chart.setRange(
                xRange=self._ranges.get("x"), yRange=self._ranges.get("y"), padding=0
            )
        return super().eventFilter(watched, event)

    def _restyle(self) -> None:
        self.canvas.setBackground(colour("panel"))
        self.chart.vb.setBackgroundColor(colour("well"))
        self._cursor.setPen(colour("muted"))
        for side, axis in (("bottom", self.x_axis), ("left", self.y_axis)):
            self.chart.getAxis(side).present(axis, self.font())

    def _area(self) -> QRectF:
        return self.chart.vb.sceneBoundingRect()

    def _values_at(self, position: QPointF) -> tuple[float, float]:
        point = self.chart.vb.mapSceneToView(position)
        return 10 ** min(point.x(), 9) if self.x_axis.logarithmic else point.x(), point.y()

    def _move_cursor(self, position: QPointF | None) -> None:
        super()._move_cursor(position)
        self._cursor.setVisible(self._cursor_at is not None)
        if self._cursor_at is not None:
            self._cursor.setPos(self.chart.vb.mapSceneToView(self._cursor_at).x())

    def _on_zoom(self) -> None:
        self._zoomed = True

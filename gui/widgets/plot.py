"""A plot that can be zoomed and panned."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF
from PySide6.QtGui import QShowEvent

from gui.widgets.axis import Axis
from gui.widgets.figure import Figure, Series

if TYPE_CHECKING:
    from gui.widgets.chart import Chart


class Plot(Figure):
    """The wheel zooms, dragging pans and a double click goes back."""

    def __init__(self, x: Axis, y: Axis) -> None:
        super().__init__(x, y)
        self._chart: Chart | None = None
        self._zoomed = False

    def chart(self) -> "Chart":
        """Return pyqtgraph's view. It is made when first needed, so the window opens sooner."""
        if self._chart is None:
            from gui.widgets.chart import Chart

            chart = self._chart = Chart()
            chart.view.sigRangeChangedManually.connect(self._on_zoom)
            chart.scene().sigMouseMoved.connect(self._move_cursor)
            chart.viewport().installEventFilter(self)
            self._mount(chart)
            self._restyle()
            self._show_ranges()
            self.draw(self.series)
        return self._chart

    def set_axes(self, x: Axis, y: Axis) -> None:
        self._zoomed &= (x, y) == (self.x_axis, self.y_axis)
        super().set_axes(x, y)

    def draw(self, series: Sequence[Series]) -> None:
        self.series, logarithmic = series, self.x_axis.logarithmic
        if self._chart is not None:
            placed = [(np.log10(one.x) if logarithmic else one.x, one) for one in series]
            self._chart.curves.present(placed)
        self._describe()

    def frame(self, axis: str, low: float, high: float) -> None:
        """Set the range of "x" or "y", unless the user has zoomed."""
        if axis == "x" and self.x_axis.logarithmic:
            low, high = math.log10(low), math.log10(high)
        if self._ranges.get(axis) != (low, high):
            self._ranges[axis] = low, high
            self._show_ranges()

    def showEvent(self, event: QShowEvent) -> None:
        self.chart()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonDblClick:
            self._zoomed = False
            self._show_ranges()
        return super().eventFilter(watched, event)

    def _show_ranges(self) -> None:
        if self._chart is not None and self._ranges and not self._zoomed:
            view = self._chart.view
            view.setRange(xRange=self._ranges.get("x"), yRange=self._ranges.get("y"), padding=0)
            view.updateMatrix()  # Left until painting, it would ask for a second paint.

    def _restyle(self) -> None:
        if self._chart is not None:
            self._chart.restyle(self.x_axis, self.y_axis)

    def _area(self) -> QRectF:
        return self.chart().view.sceneBoundingRect()

    def _values_at(self, position: QPointF) -> tuple[float, float]:
        point = self.chart().view.mapSceneToView(position)
        return 10 ** min(point.x(), 9) if self.x_axis.logarithmic else point.x(), point.y()

    def _move_cursor(self, position: QPointF | None) -> None:
        super()._move_cursor(position)
        chart = self.chart()
        chart.pointer.setVisible(self._cursor_at is not None)
        if self._cursor_at is not None:
            chart.pointer.setPos(chart.view.mapSceneToView(self._cursor_at).x())

    def _on_zoom(self) -> None:
        self._zoomed = True

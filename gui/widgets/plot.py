"""A plot of named series, with a legend, a cursor readout and its data as a table."""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from gui import theme
from gui.text import number
from gui.theme import Ink, colour
from gui.widgets.axis import Axis, Ruler
from gui.widgets.basics import column
from gui.widgets.curve import Curve

Rows = tuple[list[str], Iterable[Iterable[object]]]
"""A header and the rows under it."""

MOST_READOUTS = 3
_GLYPHS = {"line": "━", "area": "■", "dashed": "╍", "o": "●", "t": "▼", "d": "◆", "|": "|"}


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    x: np.ndarray
    y: np.ndarray
    ink: Ink
    style: str = "line"
    """line, area or dashed; or the markers o, t and d; or |, for ticks along the plot's foot."""
    opacity: float = 1.0
    legend: str | None = None
    """In place of the name; "" leaves it out."""

    @property
    def is_marker(self) -> bool:
        return len(self.style) == 1


class Plot(QWidget):
    """The wheel zooms, dragging pans and a double click goes back. Arrow keys move the cursor."""

    def __init__(self, x: Axis, y: Axis) -> None:
        super().__init__()
        self.series: Sequence[Series] = ()
        self.title = ""
        """In place of the legend, where there are no series."""
        self.x_axis, self.y_axis = x, y
        self._items: list[tuple[tuple[object, ...], Any]] = []
        self._theme: theme.Theme | None = None
        self._cursor_at: QPointF | None = None
        self._ranges: dict[str, tuple[float, float]] = {}
        self._zoomed = False
        self.legend = QLabel(textFormat=Qt.TextFormat.RichText, indent=6)
        self.legend.setProperty("role", "caption")
        self.legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.legend.setFixedHeight(16)
        rulers = {side: Ruler(side) for side in ("left", "bottom")}
        self.canvas = pg.PlotWidget(enableMenu=False, axisItems=rulers)
        self.canvas.setAccessibleName(f"{y} against {x}")
        self.canvas.setMinimumHeight(60)
        self.chart = self.canvas.getPlotItem()
        self.chart.hideButtons()
        for ruler in rulers.values():
            ruler.setZValue(0.5)  # Else the background hides the grid.
        self.chart.disableAutoRange()
        self.chart.showGrid(True, True, 0.16)
        self.chart.layout.setContentsMargins(2, 5, 12, 4)
        self.chart.getAxis("left").setWidth(52)
        self.chart.vb.sigRangeChangedManually.connect(self._on_zoom)
        self._cursor = pg.InfiniteLine()
        self._cursor.hide()
        self.chart.addItem(self._cursor, ignoreBounds=True)
        self.canvas.scene().sigMouseMoved.connect(self._on_mouse)
        self.canvas.installEventFilter(self)
        self.canvas.viewport().installEventFilter(self)
        self.setLayout(column(self.legend, self.canvas, spacing=0))
        self._restyle()

    def set_axes(self, x: Axis, y: Axis) -> None:
        if (x, y) != (self.x_axis, self.y_axis):
            self.x_axis, self.y_axis, self._zoomed, self._ranges = x, y, False, {}
            self._restyle()

    def share_x_axis(self) -> None:
        """Leave its figures and its title to the plot below."""
        self.chart.getAxis("bottom").setStyle(showValues=False)
        self._restyle()

    def draw(self, series: Sequence[Series]) -> None:
        self.series = series
        looks = [(one.style, one.ink, one.opacity) for one in series]
        if looks != [look for look, _ in self._items]:
            self._remove_items()
            self._items = [(look, self._add(one)) for look, one in zip(looks, series, strict=True)]
        for one, (_, item) in zip(series, self._items, strict=True):
            x, y = self._position(one.x), one.y
            if one.style == "|":
                low, high = self._ranges.get("y", (0.0, 1.0))
                x, y = x.repeat(2), np.tile([low, low + 0.06 * (high - low)], len(x))
            item.setData(x=x, y=y)
            if one.style == "area":
                item.setFillLevel(min(0.0, self._ranges.get("y", (-200.0,))[0]))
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

    def frame_levels(self, values: np.ndarray, least_db: float = 30, most_db: float = 110) -> None:
        """Fit the y axis in steps of 10 dB, and leave it alone while it fits well enough."""
        finite = values[np.isfinite(values)]
        top, bottom = (finite.max() + 1, finite.min() - 1) if finite.size else (0, -least_db)
        bottom = min(max(bottom, top - most_db), top - least_db)
        low, high = self._ranges.get("y", (math.inf, math.inf))
        if not (0 <= bottom - low < 20 and 0 <= high - top < 20):
            self.frame("y", 10 * math.floor(bottom / 10), 10 * math.ceil(top / 10))

    def rows(self) -> Rows:
        lines = [one for one in self.series if not one.is_marker]
        header = [str(self.x_axis), *(f"{one.name} ({self.y_axis.unit})" for one in lines)]
        columns = [lines[0].x, *(one.y for one in lines)] if lines else []
        return header, [[float(f"{v:.7g}") for v in cells] for cells in zip(*columns, strict=True)]

    def readout(self, x: float, y: float) -> list[tuple[Ink, str]]:
        """What is under the cursor: every line, or of many the nearest."""
        lines = [one for one in self.series if not one.is_marker and len(one.x)]
        if not lines:
            return []
        index = int(np.abs(lines[0].x - x).argmin())
        if len(lines) > MOST_READOUTS:
            lines = [min(lines, key=lambda one: np.nan_to_num(abs(one.y[index] - y), nan=np.inf))]
        across, up = self.x_axis, self.y_axis
        return [("text", f"{number(lines[0].x[index], across.decimals)} {across.unit}")] + [
            (one.ink, f"{one.name} {number(one.y[index], up.decimals)} {up.unit}") for one in lines
        ]

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and self._theme not in (None, theme.current()):
            self._restyle()
            self._remove_items()
            self.draw(self.series)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.Leave, QEvent.Type.FocusOut):
            self._move_cursor(None)
        elif kind == QEvent.Type.MouseButtonDblClick:
            self._zoomed = False
            self.chart.setRange(
                xRange=self._ranges.get("x"), yRange=self._ranges.get("y"), padding=0
            )
        elif kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            step = {Qt.Key.Key_Left.value: -3, Qt.Key.Key_Right.value: 3}.get(event.key())
            if step:
                middle = self.chart.vb.sceneBoundingRect().center()
                self._on_mouse((self._cursor_at or middle) + QPointF(step, 0))
                return True
        return False

    def _position(self, x: np.ndarray) -> np.ndarray:
        return np.log10(x) if self.x_axis.logarithmic else x

    def _add(self, series: Series) -> Any:
        ink = colour(series.ink, series.opacity)
        if series.style == "|":
            item = Curve(pen=pg.mkPen(ink), connect="pairs")
        elif series.is_marker:
            item = pg.ScatterPlotItem(symbol=series.style, size=8, brush=ink, pen=colour("well"))
        else:
            pen = pg.mkPen(ink, dash=(5, 3) if series.style == "dashed" else None)
            item = Curve(pen=pen, connect="finite", antialias=True)
            if series.style == "area":
                item.setBrush(colour(series.ink, 0.18))
        self.chart.addItem(item, ignoreBounds=True)
        return item

    def _remove_items(self) -> None:
        for _, item in self._items:
            self.chart.removeItem(item)
        self._items = []

    def _restyle(self) -> None:
        self._theme = theme.current()
        self.canvas.setBackground(colour("panel"))
        self.chart.vb.setBackgroundColor(colour("well"))
        self._cursor.setPen(colour("muted"))
        for side, axis in (("bottom", self.x_axis), ("left", self.y_axis)):
            self.chart.getAxis(side).present(axis, self.font())

    def _on_zoom(self) -> None:
        self._zoomed = True

    def _on_mouse(self, position: QPointF) -> None:
        self._move_cursor(
            position if self.chart.vb.sceneBoundingRect().contains(position) else None
        )

    def _move_cursor(self, position: QPointF | None) -> None:
        self._cursor_at = position
        self._cursor.setVisible(position is not None)
        self._describe()

    def _describe(self) -> None:
        parts = []
        if self._cursor_at is not None:
            point = self.chart.vb.mapSceneToView(self._cursor_at)
            self._cursor.setPos(point.x())
            x = 10 ** min(point.x(), 9) if self.x_axis.logarithmic else point.x()
            parts = [_inked(ink, text) for ink, text in self.readout(x, point.y())]
        entries = [_entry(one) for one in self.series if one.legend != ""]
        self.legend.setText(" &nbsp;".join(parts or entries) or html.escape(self.title))


def _entry(series: Series) -> str:
    """A bare number is written in its line's colour, so that many of them fit."""
    text = series.legend or series.name
    if text.isdecimal():
        return f"<b>{_inked(series.ink, text)}</b>"
    return f"{_inked(series.ink, _GLYPHS[series.style])}&nbsp;{html.escape(text)}&nbsp;"


def _inked(ink: Ink, text: str) -> str:
    return f'<span style="color:{colour(ink).name()}">{html.escape(text)}</span>'

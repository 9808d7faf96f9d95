"""Drawing series as lines, at a cost that depends on the screen and not on their length."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPainterPath, QPen

from gui.theme import colour
from gui.widgets.figure import Series


def path_through(x: np.ndarray, y: np.ndarray) -> QPainterPath:
    """NaN leaves a gap."""
    from pyqtgraph import arrayToQPath  # The first page is up sooner without it.

    return arrayToQPath(x, y, "finite")


def draw_curve(painter: QPainter, x: np.ndarray, y: np.ndarray, look: Series, area: QRectF) -> None:
    """Draw through points that are given in pixels, from left to right. NaN leaves a gap."""
    scale = painter.device().devicePixelRatio()
    first, last = np.searchsorted(x, (area.left(), area.right()))
    shown = slice(max(first - 1, 0), last + 1)
    if len(x[shown]) < 2:
        return
    x, y = _thinned(x[shown], y[shown], scale)
    if look.style == "area":
        foot = area.bottom() + 1
        outline = np.r_[x[0], x, x[-1]], np.r_[foot, np.nan_to_num(y, nan=foot), foot]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillPath(path_through(*outline), colour(look.ink, 0.18))
    pen = QPen(colour(look.ink, look.opacity), 0)
    if look.style == "dashed":
        pen.setDashPattern([5, 3])
    path = path_through(x, y)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.strokePath(path, pen)
    # Qt draws lines of one device pixel many times as fast as wider ones, so a dense screen gets
    # three of them side by side.
    if scale > 1:
        shift = min(1 - 1 / scale, 1 / scale)
        painter.strokePath(path.translated(shift, 0), pen)
        painter.strokePath(path.translated(0, shift), pen)


def _thinned(x: np.ndarray, y: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Of the points in one column of pixels, only the highest and the lowest can be seen."""
    if len(x) < scale * (x[-1] - x[0]):
        return x, y
    starts = np.flatnonzero(np.diff(np.floor(x * scale), prepend=-np.inf))
    extremes = np.stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)], axis=1)
    return x[starts].repeat(2), extremes.ravel()

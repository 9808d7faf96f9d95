"""A plot's axes: what they measure, and how they are drawn."""

import html
import math
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtGui import QFont

from gui.text import number
from gui.theme import colour

_HERTZ = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000)


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str
    logarithmic: bool = False
    decimals: int = 1
    """Of the cursor's readout."""

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})"


FREQUENCY = Axis("Frequency", "Hz", logarithmic=True, decimals=0)
TIME = Axis("Time", "s")


def tick_spacing(extent: float, length_pixels: float, across: bool) -> float:
    """The smallest round step whose figures have room."""
    pixels = 48 if across else 22
    least = extent * pixels / max(length_pixels, 2 * pixels) or 1.0
    decade = 10 ** math.floor(math.log10(least))
    return next(n * decade for n in (1, 2, 5, 10, 20) if n * decade >= least)


class Ruler(pg.AxisItem):
    """One level of round ticks, in the unit as given. A logarithmic axis is one of frequency."""

    def present(self, axis: Axis, font: QFont) -> None:
        self.setTicks(_frequency_ticks() if axis.logarithmic else None)
        dress(self, str(axis), font)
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


def dress(item: Any, title: str, font: QFont) -> None:
    """Give any of pyqtgraph's axes the theme's colours."""
    font.setPixelSize(10)
    item.setPen(colour("border"))
    item.setTickPen(colour("muted"))
    item.setTextPen(colour("muted"))
    item.setTickFont(font)
    item.setLabel(html.escape(title), **{"font-size": "11px", "color": colour("muted").name()})


def _frequency_ticks() -> list[list[tuple[float, str]]]:
    named = [(math.log10(f), f"{f // 1000}k" if f >= 1000 else str(f)) for f in _HERTZ]
    between = [(decade + math.log10(n), "") for decade in range(1, 5) for n in (3, 4, 6, 7, 8, 9)]
    return [named, between]

"""A plot's axes: what they measure, and how they are drawn."""

import html
import math
from dataclasses import dataclass
from typing import Any

from PySide6.QtGui import QFont

from gui.theme import colour


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str
    logarithmic: bool = False
    decimals: int = 1
    """How many the cursor's readout shows."""

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})"


FREQUENCY = Axis("Frequency", "Hz", logarithmic=True, decimals=0)
TIME = Axis("Time", "s")


def tick_spacing(extent: float, length_pixels: float, across: bool) -> float:
    """Return the smallest round step whose labels have room. `across` means a horizontal axis."""
    pixels = 48 if across else 22
    least = extent * pixels / max(length_pixels, 2 * pixels) or 1.0
    decade = 10 ** math.floor(math.log10(least))
    return next(n * decade for n in (1, 2, 5, 10, 20) if n * decade >= least)


def style_axis(item: Any, title: str, font: QFont) -> None:
    """Give any of pyqtgraph's axes the theme's colours."""
    font.setPixelSize(10)
    item.setPen(colour("border"))
    item.setTickPen(colour("muted"))
    item.setTextPen(colour("muted"))
    item.setTickFont(font)
    item.setLabel(html.escape(title), **{"font-size": "11px", "color": colour("muted").name()})

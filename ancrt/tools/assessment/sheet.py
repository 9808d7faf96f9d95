"""A sheet of A4 to write on, in millimetres from its top left. Text is drawn as it is."""

from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

WIDTH, HEIGHT = 210.0, 297.0
LEFT, RIGHT, BOTTOM = 18.0, 192.0, 280.0
INK, MUTED, RULE = "#1B1F24", "#5F6975", "#C9CED6"
MM_PER_POINT = 25.4 / 72

_OTHER_SCRIPTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("PingFang SC", "Hiragino Sans", "Arial Unicode MS"),
    *("Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)


class Sheet:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH / 25.4, HEIGHT / 25.4), facecolor="white")

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 8,
        *,
        room: float = WIDTH,
        bold: bool = False,
        **style: Any,
    ) -> None:
        """Write one line with its baseline at `y`, cut short where it is wider than `room`."""
        text = " ".join(_words(text[:300]))
        while len(text) > 1 and (width := _width(text, size, bold)) > room:
            text = text[: min(len(text) - 2, int(len(text) * room / width))] + "…"
        style.setdefault("color", INK)
        font = _font(size, bold)
        self.figure.text(x / WIDTH, 1 - y / HEIGHT, text, font=font, parse_math=False, **style)

    def rule(self, y: float, left: float = LEFT, right: float = RIGHT, color: str = RULE) -> None:
        ends = [left / WIDTH, right / WIDTH], [1 - y / HEIGHT] * 2
        self.figure.add_artist(Line2D(*ends, color=color, linewidth=0.5))

    def axes(self, x: float, y: float, width: float, height: float) -> Axes:
        box = x / WIDTH, 1 - (y + height) / HEIGHT, width / WIDTH, height / HEIGHT
        return self.figure.add_axes(box)


def wrapped(text: str, size: float, room: float = RIGHT - LEFT) -> list[str]:
    """Break a paragraph into lines that fit."""
    lines: list[str] = []
    for word in _words(text):
        if lines and _width(f"{lines[-1]} {word}", size, False) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _words(text: str) -> list[str]:
    return "".join(letter if letter.isprintable() else " " for letter in text).split()


def _width(text: str, size: float, bold: bool) -> float:
    return (
        text_to_path.get_text_width_height_descent(text, _font(size, bold), False)[0] * MM_PER_POINT
    )


@cache
def _font(size: float, bold: bool) -> FontProperties:
    """Return Matplotlib's own font, and for the letters that it lacks, those of the system."""
    installed = {font.name for font in fontManager.ttflist}
    families = ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]
    return FontProperties(family=families, size=size, weight="bold" if bold else "normal")

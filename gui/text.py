"""Numbers and names as the window writes them."""

import html
import math

from ancrt.rig.rig import Rig

NO_VALUE = "–"


def number(value: float, decimals: int = 1, signed: bool = False) -> str:
    """Write a value with a real minus sign, or as a dash if it is not finite."""
    if not math.isfinite(value):
        return NO_VALUE
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z.{decimals}f}".replace("-", "−")


def change(level_db: float) -> str:
    """Write a level against another, with its sign and its unit."""
    return f"{number(level_db, signed=True)} dB" if math.isfinite(level_db) else NO_VALUE


def before_and_after(levels_db: tuple[float, float]) -> str:
    return f"{number(levels_db[0], signed=True)} → {change(levels_db[1])}"


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def node_name(rig: Rig, node: int) -> str:
    name = rig.nodes[node - 1].name
    return f"{node} {name}" if name else f"Node {node}"


def microphone_name(rig: Rig, microphone: int) -> str:
    """Microphones count from 1, with the monitors after the nodes."""
    if (monitor := microphone - len(rig.nodes)) < 1:
        return node_name(rig, microphone)
    name = rig.monitors[monitor - 1].name
    return f"Monitor {monitor}, {name}" if name else f"Monitor {monitor}"


def monitor_name(rig: Rig, monitor: int) -> str:
    """Return the user's name for a monitor, which counts from 0, or else its number."""
    return rig.monitors[monitor].name or f"Monitor {monitor + 1}"


def microphones(rig: Rig) -> range:
    return range(1, len(rig.nodes) + len(rig.monitors) + 1)


def tooltip(text: str) -> str:
    """Escape `text` as HTML, so that Qt wraps it and takes none of it for markup."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>"


def caption(text: str) -> str:
    """Escape `text` for a button or a menu, where & would mark a shortcut."""
    return text.replace("&", "&&")

"""What the dashboard looks at."""

from PySide6.QtCore import QObject, Signal

from ancrt.rig import Rig
from ancrt.session.scale import Scale, full_scale_spl


class View(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.node: int | None = None
        """From 1, or None for all. The plots show it, and tuning applies to it."""
        self.span_seconds = 30
        self.a_weighted = self.spl = False

    def choose(self, **choices: object) -> None:
        if any(getattr(self, name) != value for name, value in choices.items()):
            for name, value in choices.items():
                setattr(self, name, value)
            self.changed.emit()

    def scale(self, rig: Rig) -> Scale:
        return Scale(self.a_weighted, full_scale_spl(rig) if self.spl else ())

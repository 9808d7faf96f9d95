"""What the dashboard looks at."""

import math

from PySide6.QtCore import QObject, Signal

from ancrt.rig.rig import Rig
from ancrt.session.listeners import listening_rows
from ancrt.session.meters.scale import Scale, full_scale_spl
from gui.text import microphone_name


class View(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.microphone: int | None = None
        """The one that the plots show: from 1, with the monitors after the nodes. None is all."""
        self.span_seconds = 30
        self.a_weighted = self.spl = False

    def choose(self, **choices: object) -> None:
        if any(getattr(self, name) != value for name, value in choices.items()):
            for name, value in choices.items():
                setattr(self, name, value)
            self.changed.emit()

    def node(self, rig: Rig) -> int | None:
        """The node that is chosen, and that tuning applies to. None for all, or for a monitor."""
        return self.microphone if self.microphone and self.microphone <= len(rig.nodes) else None

    def subject(self, rig: Rig) -> str:
        """Whose spectrum is shown, in words for a legend."""
        if self.microphone:
            return microphone_name(rig, self.microphone)
        return "average at the ears" if self.is_estimated(rig) else "average of all nodes"

    def rows(self, rig: Rig) -> list[int]:
        """Whose spectrum is shown, from 0: the chosen microphone's, the ears' or the nodes'."""
        if self.microphone:
            return [self.microphone - 1]
        ears, known = listening_rows(rig, None), self.scale(rig).full_scale_spl
        if rig.virtual_monitors and not (known and any(math.isnan(known[row]) for row in ears)):
            return ears
        return list(range(len(rig.nodes)))

    def is_estimated(self, rig: Rig) -> bool:
        """Whether those are virtual monitors, where no microphone stands."""
        return self.rows(rig)[0] - len(rig.nodes) in rig.virtual_monitors

    def scale(self, rig: Rig) -> Scale:
        """The unit of levels. It is dB of full scale while an uncalibrated monitor is chosen."""
        known = full_scale_spl(rig) if self.spl else ()
        if known and self.microphone and math.isnan(known[self.microphone - 1]):
            known = ()
        return Scale(self.a_weighted, known)

"""What the window says across its top: faults and refusals with their remedies, and notes."""

import time
from functools import partial

from PySide6.QtCore import QObject

from ancrt.rig.rig import Control
from ancrt.session.faults import FatalFault, Fault, FaultKind
from ancrt.session.remarks import Remark, Topic
from gui.shell.banner import Action, Banner
from gui.shell.workspace import Workspace
from gui.wording import in_window_words

MENDED_BY_ITSELF = (
    FaultKind.DELAY,
    FaultKind.LOUDER,
    FaultKind.OVERFLOW,
    FaultKind.RECORDING,
    FaultKind.MOVING_NOISE,
    FaultKind.MOVED,
)
WARNINGS = (*MENDED_BY_ITSELF, FaultKind.CLIPPING)
"""Control goes on after these, with all its nodes."""
TOGETHER_SECONDS, MOST_NOTES = 5.0, 3
"""Notes that come so close together are shown together. The Events tab has them all."""


class Notices(QObject):
    """Notes have a banner of their own, so that none takes the place of a fault."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window, self._model = window, window.model
        self.banner, self.notes = Banner(), Banner()
        self._saving: Action = "Save the new calibration…", window.filing.save_remeasured
        self._latest: list[tuple[float, Remark]] = []
        self._model.reported.connect(self._report)
        self._model.faulted.connect(self._report_fault)
        self._model.noted.connect(self._note)
        for banner in (self.banner, self.notes):
            self._model.begun.connect(banner.hide)

    def _report(self, message: str, tone: str) -> None:
        model, message = self._model, in_window_words(message)
        # Faults that end a job come twice: first one by one with their remedies, and then together.
        if self.banner.isHidden() or not isinstance(model.work.error, FatalFault):
            offline = tone == "bad" and self._window.document.is_open and not model.connected
            self.banner.present(
                message, tone, ("Reconnect", model.connect_device) if offline else None
            )
        else:
            self.banner.message.setText(message)

    def _report_fault(self, fault: Fault) -> None:
        tone = "warning" if fault.kind in WARNINGS else "bad"
        self.banner.present(in_window_words(fault.message), tone, self._remedy(fault.kind))

    def _note(self, remark: Remark) -> None:
        now, shown = time.monotonic(), [] if self.notes.isHidden() else self._latest
        recent = [one for one in shown if now - one[0] < TOGETHER_SECONDS and one[1] != remark]
        self._latest = [*recent, (now, remark)][-MOST_NOTES:]
        topics = [one.topic for _, one in self._latest]
        remedies = {
            Topic.ROOM_CHANGED: self._saving,
            Topic.UNTAUGHT_NOISE: ("Teach it…", self._window.teach_ears),
        }
        remedy = next((remedies[one] for one in remedies if one in topics), None)
        text = "\n".join(in_window_words(one.text) for _, one in self._latest)
        self.notes.present(text, "accent", remedy)

    def _remedy(self, kind: FaultKind) -> Action | None:
        window, rig = self._window, self._model.rig
        nodes = range(1, len(rig.nodes) + 1)
        by_hand = any(rig.setting(k, key) != "auto" for k in nodes for key in ("mu", "alpha"))
        match kind:
            case FaultKind.DEVICE_LOST:
                return "Reconnect", self._model.connect_device
            case FaultKind.UNATTENDED | FaultKind.INCONCLUSIVE | FaultKind.RECOVERY:
                return "Start again", window.start
            case FaultKind.DEAD_ERROR | FaultKind.DEAD_REFERENCE:
                return "Stop and start again", self._restart
            case FaultKind.MOVED:
                return self._saving
            case FaultKind.MOVING_NOISE:
                return "Follow the noise", partial(
                    self._model.restart_with, {"center": "following"}
                )
            case FaultKind.OVERLOAD:
                return "Open the settings", partial(window.turn_to, window.setup)
            case FaultKind.UNSTABLE if rig.control.algorithm != Control().algorithm:
                return "Use SB-WCFxLMS on Auto", self._use_defaults
            case FaultKind.LOUDER | FaultKind.OVERFLOW | FaultKind.UNSTABLE if by_hand:
                return "Set μ and α to Auto", self._tune_automatically
        return None if kind in MENDED_BY_ITSELF else ("Stop and calibrate", self._recalibrate)

    def _tune_automatically(self) -> None:
        with self._model.attempt() as session:
            session.tune(mu="auto", alpha="auto")

    def _use_defaults(self) -> None:
        self._tune_automatically()
        self._model.switch_algorithm(Control().algorithm)

    def _restart(self) -> None:
        self._model.stop()
        self._window.start()

    def _recalibrate(self) -> None:
        self._model.stop()
        self._window.calibrate()

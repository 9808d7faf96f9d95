"""Edits to the rig, gathered for a moment so that the device is not opened again for each."""

from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from ancrt.errors import InputError
from ancrt.rig.files.rig_file import revise
from gui.model.session_model import SessionModel

PAUSE_MS = 500


class Editor(QObject):
    """Edits that make no valid rig are kept, with the reason, until others mend them."""

    changed = Signal()

    def __init__(self, parent: QObject, model: SessionModel) -> None:
        super().__init__(parent)
        self._model = model
        self.problem = ""
        self._edits: dict[str, Any] = {}
        self._timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._timer.timeout.connect(self.apply)
        model.rig_changed.connect(self.changed)

    def table(self, name: str) -> dict[str, Any]:
        """The rig's "audio", "control" or "virtual" settings, as edited."""
        return dict(getattr(self._model.rig, name)) | self._edits.get(name, {})

    @property
    def nodes(self) -> list[dict[str, Any]]:
        return [dict(node) for node in self._edits.get("nodes", self._model.rig.nodes)]

    @property
    def monitors(self) -> list[dict[str, Any]]:
        return [dict(one) for one in self._edits.get("monitors", self._model.rig.monitors)]

    def edit(self, table: str, **changes: Any) -> None:
        self._edits[table] = self._edits.get(table, {}) | changes
        self._check()

    def edit_nodes(self, nodes: list[dict[str, Any]]) -> None:
        self._edits["nodes"] = nodes
        self._check()

    def edit_monitors(self, monitors: list[dict[str, Any]]) -> None:
        self._edits["monitors"] = monitors
        self._check()

    def apply(self) -> None:
        self._timer.stop()
        if self._edits and not self.problem:
            edits, self._edits = self._edits, {}
            self._model.revise(revise(self._model.rig, **edits))

    def discard(self) -> None:
        self._edits, self.problem = {}, ""
        self.changed.emit()

    def _check(self) -> None:
        try:
            revise(self._model.rig, **self._edits)
            self.problem = ""
        except InputError as error:
            self.problem = str(error)[:1].upper() + str(error)[1:]
        self._timer.start()
        self.changed.emit()

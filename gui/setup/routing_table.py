"""Which channels each node uses, with live meters and a test sound."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QLineEdit, QPushButton

from ancrt import limits
from gui.model.session_model import SessionModel
from gui.setup.editor import Editor
from gui.widgets.badge import Badge
from gui.widgets.basics import button
from gui.widgets.fields import Count
from gui.widgets.meter import Meter
from gui.widgets.table import Table

COLUMNS = (
    ("", 34),
    ("Name", 0),
    ("Reference", 84),
    ("Peak (dBFS)", 0),
    ("Error mic", 84),
    ("Peak (dBFS)", 0),
    ("Loudspeaker", 84),
    ("Peak (dBFS)", 0),
    ("", 64),
)
ROLES = {"reference": "in ", "error": "in ", "speaker": "out "}


class RoutingTable(Table):
    def __init__(self, model: SessionModel, editor: Editor) -> None:
        super().__init__("Routing", COLUMNS)
        self._model, self._editor = model, editor
        self.names: list[QLineEdit] = []
        self.channels: list[dict[str, Count]] = []
        self.meters: list[list[Meter]] = []
        self.tests: list[QPushButton] = []
        self.verticalHeader().setDefaultSectionSize(31)
        editor.changed.connect(self._refresh)
        model.changed.connect(self._refresh)
        model.ticked.connect(self._show_levels)
        self._refresh()

    def _add_row(self, k: int) -> None:
        name = QLineEdit(placeholderText=f"Node {k + 1}", maxLength=200)
        name.setAccessibleName(f"Name of node {k + 1}")
        name.textEdited.connect(lambda text: self._edit(k, "name", text.strip() or None))
        self.place(k, 0, Badge(k + 1))
        self.place(k, 1, name)
        self.names.append(name)
        self.channels.append({})
        self.meters.append([])
        for index, (role, prefix) in enumerate(ROLES.items()):
            channel = self.channels[k][role] = Count(
                1, limits.MAX_CHANNELS, partial(self._edit, k, role)
            )
            channel.setPrefix(prefix)
            channel.setAccessibleName(f"Node {k + 1}'s {role} channel")
            self.meters[k].append(Meter("accent" if role == "speaker" else "good"))
            self.place(k, 2 + 2 * index, channel)
            self.place(k, 3 + 2 * index, self.meters[k][-1])
        self.tests.append(
            button("Test", partial(self._test, k + 1), tip="Play a short, soft noise.")
        )
        self.place(k, 8, self.tests[k])

    def _edit(self, k: int, key: str, value: Any) -> None:
        nodes = self._editor.nodes
        nodes[k][key] = value
        if key == "error":  # The dB SPL was measured for the microphone on the old input.
            nodes[k]["full_scale_spl"] = None
        self._editor.edit_nodes(nodes)

    def _test(self, node: int) -> None:
        self._editor.apply()
        self._model.perform(
            "Playing", lambda session, progress: session.test_speaker(node, progress)
        )

    def _refresh(self) -> None:
        nodes = self._editor.nodes
        self.setRowCount(len(nodes))
        for widgets in (self.names, self.channels, self.meters, self.tests):
            del widgets[len(nodes) :]
        for k, node in enumerate(nodes):
            if k == len(self.names):
                self._add_row(k)
            if self.names[k].text().strip() != (node.get("name") or ""):
                self.names[k].setText(node.get("name") or "")
            for role, channel in self.channels[k].items():
                channel.present(node[role])
            self.tests[k].setEnabled(not self._editor.problem)

    def _show_levels(self) -> None:
        if not self.isVisible():
            return
        status, wired = self._model.live, self._model.rig.nodes
        for k, meters in enumerate(self.meters):
            node = status.nodes[k] if status and k < len(status.nodes) else None
            peaks = node and (node.reference_peak_db, node.error_peak_db, node.output_peak_db)
            for index, role in enumerate(ROLES):
                # A channel that was only just typed is not being heard yet.
                heard = peaks and getattr(wired[k], role) == self.channels[k][role].value()
                meters[index].present(peaks[index] if peaks and heard else None)

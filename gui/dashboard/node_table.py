"""Each node's state, level, reduction, output and mute, and each monitor's level and reduction."""

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton

from ancrt.rig.rig import Monitor
from gui.dashboard.refresher import Refresher
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.text import NO_VALUE, change, microphones, number
from gui.widgets.badge import Badge
from gui.widgets.basics import switch
from gui.widgets.meter import Meter
from gui.widgets.table import Table

BADGE, NAME, STATE, LEVEL, REDUCTION, OUTPUT, MUTE = range(7)
COLUMNS = (("", 30), ("Node", 0), ("State", 66), ("", 48), ("", 48), ("", 54), ("", 32))
STATES = {
    "adapting": ("good", "Cancelling, and adapting its filter."),
    "off": ("muted", "Control is not running."),
    "frozen": ("accent", "Cancelling with a fixed filter."),
    "bypassed": ("warning", "Silent for the A/B comparison."),
    "muted": ("warning", "Silenced by you."),
    "waiting": ("muted", "It hears no noise to cancel."),
    "holding": ("accent", "Adaptation pauses for a moment, after a rollback or an overload."),
    "resting": ("warning", "It has moved, so its paths to the ears are unknown. Put it back."),
    "limiting": ("warning", "At the output limit. Turn its amplifier up and calibrate again."),
    "clipping": ("bad", "One of its inputs clips. Turn the preamplifier down."),
    "faulty": ("bad", "Silenced after a fault, which the Events tab names."),
}


class NodeTable(Table):
    """Row 0 stands for all nodes, so a microphone's row is its number. Choosing a row shows it."""

    def __init__(self, model: SessionModel, view: View) -> None:
        super().__init__("Nodes", COLUMNS, figures=(LEVEL, REDUCTION))
        self._model, self._view, self._unit = model, view, ""
        self.meters: list[Meter] = []
        self.mutes: list[QPushButton] = []
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.name_column(REDUCTION, "Est. dB", "The residual against the estimated disturbance.")
        self.name_column(OUTPUT, " Output", "The loudspeaker's peak level.")
        self.currentCellChanged.connect(self._choose)
        Refresher(self, model, view, self.refresh)
        model.ticked.connect(self._show_outputs)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_rows()

    def refresh(self) -> None:
        model, view = self._model, self._view
        rig, status = model.rig, model.live
        with QSignalBlocker(self):
            if (len(self.mutes), self.rowCount() - 1) != (len(rig.nodes), len(microphones(rig))):
                self._list(len(rig.nodes), len(rig.monitors))
            if self.currentRow() != (view.microphone or 0):
                self.selectRow(view.microphone or 0)
        scale = view.scale(rig)
        if scale.unit != self._unit:
            self._unit = scale.unit
            self.name_column(LEVEL, scale.unit, "The level at the microphone.")
        levels_db = model.meters.known_levels_db(scale) if status and model.meters else None
        running = status is not None and model.running
        self.put(0, BADGE, "All nodes")
        if status and running:
            low_hz, high_hz = status.band_hz
            band = f"From {low_hz:.0f} to {high_hz:.0f} Hz: {change(status.band_db)}"
            self.put(0, REDUCTION, number(status.anse_db, signed=True), tip=band)
        else:
            self.put(0, REDUCTION, NO_VALUE)
        for k, wiring in enumerate(rig.nodes):
            node = status.nodes[k] if status else None
            state = node.state if node else "off"
            name = wiring.name or f"Node {k + 1}"
            own, given = (node.center_updates, node.handovers) if node else (0, 0)
            tip = f"{name}\nCenter updates: {own} of its own, {given} by the trainer"
            if node and model.session.entry_names:
                tip += f"\nLibrary entry: {node.entry or 'none fits'}. Picks: {node.library_picks}"
            self.put(k + 1, NAME, name, tip=tip)
            self.put(k + 1, STATE, state, *STATES[state])
            self.mutes[k].setEnabled(model.calibrated and node is not None and state != "faulty")
            self.mutes[k].setChecked(bool(node and node.muted))
        for line, monitor in enumerate(rig.monitors, len(rig.nodes) + 1):
            name = monitor.name or f"Monitor {line - len(rig.nodes)}"
            self.put(line, NAME, name, tip=f"{name}\nInput {monitor.input}")
            state, tip = _role_of(monitor)
            self.put(line, STATE, state, "muted", tip)
        tables = (status.nodes, status.monitors) if status and running else ()
        reductions_db = [one.reduction_db for table in tables for one in table]
        for line in microphones(rig):
            level = NO_VALUE if levels_db is None else number(levels_db[line - 1])
            self.put(line, LEVEL, level, "muted")
            reduction = number(reductions_db[line - 1], signed=True) if tables else NO_VALUE
            self.put(line, REDUCTION, reduction)

    def _list(self, count: int, monitors: int) -> None:
        self.setRowCount(0)
        self.setRowCount(count + monitors + 1)
        self.setSpan(0, BADGE, 1, 2)
        self.meters, self.mutes = [], []
        for node in range(1, count + 1):
            self.meters.append(Meter(node))
            self.mutes.append(switch("M", partial(self._mute, node), "warning", "small", "Mute"))
            self.mutes[-1].setAccessibleName(f"Mute node {node}")
            self.setCellWidget(node, BADGE, Badge(node))
            self.place(node, OUTPUT, self.meters[-1])
            self.place(node, MUTE, self.mutes[-1])
        for monitor in range(1, monitors + 1):
            self.setCellWidget(count + monitor, BADGE, Badge(monitor, monitor=True))
        self._fit_rows()

    def _fit_rows(self) -> None:
        height = self.viewport().height() // max(1, self.rowCount())
        self.verticalHeader().setDefaultSectionSize(min(40, max(22, height)))
        self.updateEditorGeometries()  # Qt would leave the badges and meters where they were.

    def _choose(self, line: int) -> None:
        self._view.choose(microphone=line if line > 0 else None)

    def _mute(self, node: int, muted: bool) -> None:
        with self._model.attempt() as session:
            session.mute(node, muted)

    def _show_outputs(self) -> None:
        status = self._model.live
        for k, meter in enumerate(self.meters if self.isVisible() else ()):
            meter.present(status.nodes[k].output_peak_db if status else None)


def _role_of(monitor: Monitor) -> tuple[str, str]:
    """Return a word for what a monitor does, and a sentence."""
    if monitor.virtual:
        return "virtual", "No microphone is here, so its level is an estimate, or else unknown."
    state = f"weight {monitor.weight:g}" if monitor.weight else "monitor"
    return state, "A monitor with a weight counts in training."

"""Step 1: noise floor, headroom and clipping, with the loudspeakers silent."""

from collections.abc import Callable

from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from calibration.dsp.spectra import decibels
from calibration.measure.levels import CLIPPING, LEAST_HEADROOM_DB, Levels
from gui.model.session_model import SessionModel
from gui.text import NO_VALUE, microphone_name, node_name, number
from gui.widgets.basics import Card, button, column, label, row, say
from gui.widgets.meter import Meter
from gui.widgets.table import Table
from gui.wizard.page import Page, verdict

COLUMNS = (
    ("Input", 56),
    ("Microphone", 260),
    ("Peak now (dBFS)", 0),
    ("Noise floor (dBFS)", 140),
    ("Headroom (dB)", 130),
    ("", 30),
    ("Clipping", 100),
)
ADVICE = (
    "The loudspeakers stay silent. Set each preamplifier so that the noise at its loudest leaves "
    f"at least {LEAST_HEADROOM_DB:.0f} dB of headroom, and leave it there: the calibration holds "
    "for these gains only."
)
MOST_FINDINGS = 4
CLIPPING_HEADROOM_DB, SILENT_DB = -decibels(CLIPPING**2), decibels(0)


class LevelsPage(Page):
    title = "Levels"

    def __init__(self, model: SessionModel, find_wiring: Callable[[], object]) -> None:
        super().__init__()
        self._model = model
        self.levels: Levels | None = None
        self._meters: list[Meter] = []
        self._session: InternalSession | None = None
        """The session that the rows were made for. Other wiring means another session."""
        self.table = Table("Input levels", COLUMNS, figures=(3, 4))
        self.verdict, self.findings = label(role="strong"), label(wrap=True)
        self.again = button("Check levels", self.check)
        self.find_wiring = button(
            "Find the wiring…", find_wiring, tip="Let the app work out which channel is which."
        )
        card = Card()
        card.fill(
            row(
                label("Check the input levels", "title"),
                None,
                self.verdict,
                self.find_wiring,
                self.again,
                spacing=16,
            ),
            label(ADVICE, "hint", wrap=True),
            self.findings,
            self.table,
            grow=self.table,
            margin=18,
        )
        self.setLayout(column(card))
        model.rig_changed.connect(self._refresh)
        model.changed.connect(self._refresh)
        model.ticked.connect(self._show_levels)
        self._refresh()

    @property
    def complete(self) -> bool:
        return not self.levels or all(one.severity != "failure" for one in self.levels.findings)

    def check(self) -> None:
        self._model.perform("Checking the levels", InternalSession.check_levels, self._checked)

    def _checked(self, levels: Levels) -> None:
        self.levels = levels
        self._refresh()

    def _refresh(self) -> None:
        rig, table = self._model.rig, self.table
        inputs = _inputs(rig)
        if self._session is not self._model.session:
            self._session, self.levels = self._model.session, None
            self._meters = [Meter() for _ in inputs]
            table.setRowCount(0)
            table.setRowCount(len(inputs))
            for line, meter in enumerate(self._meters):
                table.place(line, 2, meter)
        levels = self.levels
        for line, (channel, name) in enumerate(inputs):
            table.put(line, 0, str(channel))
            table.put(line, 1, name, tip=name)
            cells, ink = _cells(levels, line) if levels else ([NO_VALUE] * 3, "muted")
            for index, text in zip((3, 4, 6), cells, strict=True):
                table.put(line, index, text, ink)
        found = levels.findings if levels else ()
        word, tone = verdict(found) if levels else ("Not checked yet", "muted")
        say(self.verdict, word, tone)
        more = [f"And {len(found) - MOST_FINDINGS} more."] * (len(found) > MOST_FINDINGS)
        say(self.findings, "\n".join([one.message for one in found[:MOST_FINDINGS]] + more), tone)
        self.findings.setVisible(bool(found))
        self.again.setEnabled(self._model.idle)
        self.find_wiring.setEnabled(self._model.idle)
        self.find_wiring.setVisible(not rig.is_virtual)
        self.changed.emit()

    def _show_levels(self) -> None:
        if not self.isVisible():
            return
        status, rig = self._model.live, self._model.rig
        peaks: list[float | None] = [None] * len(self._meters)
        if status:
            references = {
                wired.reference: node.reference_peak_db
                for wired, node in zip(rig.nodes, status.nodes, strict=True)
                if wired.reference
            }
            peaks = [node.error_peak_db for node in status.nodes]
            peaks += [*references.values(), *(monitor.peak_db for monitor in status.monitors)]
        for meter, peak_db in zip(self._meters, peaks, strict=False):
            meter.present(peak_db)


def _inputs(rig: Rig) -> list[tuple[int, str]]:
    """Return each input's channel and name, in the order that `Levels` has them."""
    errors = [(node.error, f"Error, {node_name(rig, k)}") for k, node in enumerate(rig.nodes, 1)]
    references = [(channel, "Reference") for channel in rig.reference_microphones]
    monitors = [
        (one.input, microphone_name(rig, number))
        for number, one in enumerate(rig.monitors, len(rig.nodes) + 1)
    ]
    return errors + references + monitors


def _cells(levels: Levels, line: int) -> tuple[list[str], str]:
    """Return an input's noise floor, headroom and clipping as text, and their colour."""
    floor_db, headroom_db = levels.noise_floor_db[line], levels.headroom_db[line]
    clipping, silent = headroom_db <= CLIPPING_HEADROOM_DB, floor_db <= SILENT_DB
    cells = ["silent", NO_VALUE] if silent else [number(floor_db), number(headroom_db)]
    cells.append("Clipping" if clipping else "None")
    if clipping or silent:
        return cells, "bad"
    return cells, "warning" if headroom_db < LEAST_HEADROOM_DB else "text"

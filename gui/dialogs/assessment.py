"""Measuring with control on and off, and saving the report."""

import math
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QWidget

from ancrt.rig.rig import Rig
from ancrt.session.jobs.teach import turns_of
from ancrt.tools.assessment import procedure
from ancrt.tools.assessment.folder import FILES, write_assessment
from ancrt.tools.assessment.result import CYCLES, FEWEST_CYCLES, MOST_CYCLES, Assessment, places_of
from calibration.wording import listed
from gui.model.session_model import SessionModel
from gui.text import NO_VALUE, monitor_name, number
from gui.widgets import asking
from gui.widgets.basics import ProgressLine, button, column, holder, label, row, say
from gui.widgets.fields import Choice, Count
from gui.widgets.table import Table

ADVICE = (
    "Control goes on and off several times, and every microphone measures both. Six cycles take "
    "about a minute. Leave the noise running, and keep quiet meanwhile. Negative is quieter."
)
PUT_BACK = (
    "The level at a virtual monitor is an estimate. To check it, put its microphone back where it "
    "stood while you calibrated."
)
ESTIMATE = 1
COLUMNS = (
    ("Microphone", 0),
    ("Estimate (dB)", 100),
    ("Change (dB)", 110),
    ("A-weighted (dB)", 130),
    ("", 16),
    ("Louder bands (Hz)", 170),
)


class AssessmentDialog(QDialog):
    """`rig_name` is what the report calls the rig."""

    def __init__(self, parent: QWidget, model: SessionModel, rig_name: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle("Assess")
        self._model, self._rig_name = model, rig_name
        self._measuring = False
        self._report: Path | None = None
        self.assessment: Assessment | None = None
        self.cycles = Count(
            FEWEST_CYCLES,
            MOST_CYCLES,
            lambda _: None,
            " cycles",
            "More cycles give a smaller uncertainty.",
        )
        self.cycles.present(CYCLES)
        self.cycles.setAccessibleName("Cycles")
        self.measure = button("Measure", self._measure, "primary")
        self.stop = button("Stop", model.stop, tip="End the measurement, and control with it.")
        self.save = button("Save report…", self._save, tip="A PDF, and its numbers as CSV.")
        self.show_report = button("Open report", self._open_report)
        self.table = Table("Results", COLUMNS, figures=(1, 2, 3))
        self.table.verticalHeader().setDefaultSectionSize(24)
        self.table.setColumnHidden(ESTIMATE, not model.rig.virtual_monitors)
        self.put_back = Choice(lambda _: None, PUT_BACK)
        self.put_back.setAccessibleName("Microphones are back at")
        self.put_back.setMinimumWidth(220)
        self.put_back.offer(_checks(model.rig), None)
        ears = holder(row(label("Microphones are back at", "hint"), self.put_back, None))
        self.progress, self.remark = ProgressLine(), label(wrap=True)
        layout = column(
            label(ADVICE, "hint", wrap=True),
            ears,
            self.table,
            self.progress,
            self.remark,
            row(
                self.measure,
                self.stop,
                self.cycles,
                None,
                self.show_report,
                self.save,
                button("Close", self.reject),
            ),
            spacing=12,
            grow=self.table,
        )
        layout.setContentsMargins(16, 16, 16, 16)
        self.setLayout(layout)
        ears.setVisible(bool(model.rig.virtual_monitors))
        self.resize(760, 520)
        model.work.changed.connect(self._refresh)
        self._fill_table()
        self._refresh()
        self.measure.setFocus()

    def reject(self) -> None:
        if self._measuring:
            self._model.stop()
        elif self.assessment and not self._report:
            question = "The report has not been saved. Close anyway?"
            if not asking.confirm(self, question):
                return
        super().reject()

    def _measure(self) -> None:
        name, cycles, self._measuring = self._rig_name, self.cycles.value(), True
        checked = self.put_back.value
        self._model.perform(
            "Assessing",
            lambda session, progress: procedure.assess(
                session, progress, name, cycles, checked=checked
            ),
            self._measured,
            self._failed,
        )

    def _measured(self, assessment: Assessment) -> None:
        self.assessment, self._report, self._measuring = assessment, None, False
        self._fill_table()
        in_table = {str(ear) for ear in assessment.ears}
        lines = [line for line in assessment.summary() if line not in in_table]
        say(self.remark, "\n".join([*lines, *assessment.notes]))

    def _failed(self, problem: str) -> None:
        self._measuring = False
        say(self.remark, problem, "bad")

    def _refresh(self) -> None:
        work = self._model.work
        if self._measuring:
            say(self.remark, f"{work.text}…" if work.busy else "Stopped.", "muted")
            self.progress.present(work.fraction)
            self._measuring = work.busy
        for widget in (self.progress, self.stop):
            widget.setVisible(self._measuring)
        self.measure.setVisible(not self._measuring)
        self.measure.setEnabled(not work.busy)
        for field in (self.cycles, self.put_back):
            field.setEnabled(not self._measuring)
        self.save.setEnabled(self.assessment is not None and not self._measuring)
        self.show_report.setVisible(self._report is not None)

    def _fill_table(self) -> None:
        assessment, places = self.assessment, places_of(self._model.rig)
        estimates_db = {ear.place: ear.estimate_db for ear in assessment.ears} if assessment else {}
        self.table.setRowCount(0)
        self.table.setRowCount(len(places))
        for line, place in enumerate(places):
            self.table.put(line, 0, place.label)
            if assessment is None:
                continue
            if place not in estimates_db:
                self.table.put(line, ESTIMATE, NO_VALUE, "muted")
            elif math.isnan(estimates_db[place]):
                self.table.put(line, ESTIMATE, "withdrawn", "warning")
            else:
                self.table.put(line, ESTIMATE, number(estimates_db[place], signed=True))
            if place in assessment.places:
                self._show_measured(line, assessment, assessment.places.index(place))
            else:
                self.table.put(line, 2, "not measured", "muted")

    def _show_measured(self, line: int, assessment: Assessment, m: int) -> None:
        """An error microphone of weight 0 may be louder by intent, which is no cause for alarm."""
        rig = assessment.rig
        counts = line >= len(rig.nodes) or rig.nodes[line].weight > 0
        changes = assessment.measured.overall, assessment.measured.weighted
        for index, change in enumerate(changes, 2):
            text = f"{number(change.reduction_db[m], signed=True)} ± "
            text += number(change.uncertainty_db[m])
            self.table.put(line, index, text, "bad" if change.louder[m] and counts else "text")
        louder = assessment.louder_text(m)
        self.table.put(
            line, 5, louder or "none", "warning" if louder and counts else "muted", louder
        )

    def _save(self) -> None:
        assessment = self.assessment
        folder = asking.folder_to_save_in(self, "Save the report in", FILES)
        if assessment is None or folder is None:
            return
        say(self.remark, "Saving the report…", "muted")
        self._model.errands.run(
            "Saving", lambda _: write_assessment(assessment, folder), self._saved, self._failed
        )

    def _saved(self, files: list[Path]) -> None:
        self._report = files[0]
        say(self.remark, f"Saved {files[0].name} and its tables in {files[0].parent}.", "good")
        self._refresh()

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._report)))


def _checks(rig: Rig) -> list[tuple[str, list[int] | None]]:
    """Return where the spare microphones can stand. With None, `assess` looks for them itself."""
    checks: list[tuple[str, list[int] | None]] = [
        (listed([monitor_name(rig, one) for one in group]), group if turn else None)
        for turn, group in enumerate(turns_of(rig))
    ]
    return [*checks, ("Nowhere: only estimate", [])]

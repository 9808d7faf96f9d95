"""Measuring with control on and off, and saving the report."""

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QWidget

from ancrt.assessment import procedure
from ancrt.assessment.folder import FILES, write_assessment
from ancrt.assessment.result import CYCLES, FEWEST_CYCLES, MOST_CYCLES, Assessment, places_of
from gui.model.session_model import SessionModel
from gui.text import number
from gui.widgets import asking
from gui.widgets.basics import ProgressLine, button, column, label, row, say
from gui.widgets.fields import Count
from gui.widgets.table import Table

ADVICE = (
    "Control goes on and off several times, and every microphone measures both. Six cycles take "
    "about a minute. Leave the noise running, and keep quiet meanwhile. Negative is quieter."
)
COLUMNS = (
    ("Microphone", 0),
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
        self.table = Table("Results", COLUMNS, figures=(1, 2))
        self.table.verticalHeader().setDefaultSectionSize(24)
        self.progress, self.remark = ProgressLine(), label(wrap=True)
        layout = column(
            label(ADVICE, "hint", wrap=True),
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
        self.resize(680, 500)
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
        self._model.perform(
            "Assessing",
            lambda session, progress: procedure.assess(session, progress, name, cycles),
            self._measured,
            self._failed,
        )

    def _measured(self, assessment: Assessment) -> None:
        self.assessment, self._report, self._measuring = assessment, None, False
        self._fill_table()
        say(self.remark, "\n".join([*assessment.summary(), *assessment.notes]))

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
        self.cycles.setEnabled(not self._measuring)
        self.save.setEnabled(self.assessment is not None and not self._measuring)
        self.show_report.setVisible(self._report is not None)

    def _fill_table(self) -> None:
        assessment = self.assessment
        places = places_of(self._model.rig) if assessment is None else assessment.places
        self.table.setRowCount(len(places))
        for m, place in enumerate(places):
            self.table.put(m, 0, place.label)
            if assessment is None:
                continue
            changes = assessment.measured.overall, assessment.measured.weighted
            for index, change in enumerate(changes, 1):
                text = f"{number(change.reduction_db[m], signed=True)} ± "
                text += number(change.uncertainty_db[m])
                self.table.put(m, index, text, "bad" if change.louder[m] else "text")
            louder = assessment.louder_text(m)
            self.table.put(m, 4, louder or "none", "warning" if louder else "muted", louder)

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

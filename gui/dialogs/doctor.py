"""Checking the computer and the sound card, and taking the buffer size that is recommended."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QTabWidget, QWidget

from ancrt.errors import InputError
from ancrt.rig.files.atomic import replacing
from ancrt.rig.files.rig_file import revise
from ancrt.rig.rig import Rig
from ancrt.session.supervisor.link import Progress
from ancrt.tools.doctor import report
from ancrt.tools.doctor.examination import Examination, announcement, examine
from gui.model.session_model import SessionModel
from gui.theme import Ink
from gui.widgets import asking
from gui.widgets.basics import ProgressLine, button, column, label, row, say
from gui.widgets.table import Table

PURPOSE = (
    "A smaller buffer cancels more broadband noise, until dropouts begin. This check opens the "
    "card twice with each size, from small to large, under the rig's computing load."
)
WIDTHS = (64, 84, 120, 100, 80, 76)


class DoctorDialog(QDialog):
    _grew = Signal(object)
    """The examination has another trial. This carries it from the worker to the window's thread."""

    def __init__(self, parent: QWidget, model: SessionModel) -> None:
        super().__init__(parent)
        self.setWindowTitle("Check the sound card")
        self._model, self._checking, self._was_connected = model, False, model.connected
        self.found: Examination | None = None
        self.notice, self.remark = label(wrap=True), label(wrap=True)
        say(self.notice, announcement(model.rig), "" if model.rig.is_virtual else "warning")
        columns = [*zip(report.COLUMNS, WIDTHS, strict=False), ("", 24), (report.COLUMNS[-1], 0)]
        self.table = Table("Buffer sizes", columns, figures=range(len(WIDTHS)))
        self.text = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setAccessibleName("Report")
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.tabBar().setDrawBase(False)
        self.tabs.addTab(self.table, "Buffer sizes")
        self.tabs.addTab(self.text, "Report")
        self.progress = ProgressLine()
        self.progress.present(None)
        self.run = button("Try the buffer sizes", lambda: self._examine(model.rig), "primary")
        self.stop = button("Stop", model.stop)
        self.apply = button("", self._apply, "primary")
        self.copy = button("Copy report", self._copy, tip="For a bug report. It names no folder.")
        self.save = button("Save report…", self._save)
        actions = self.run, self.stop, self.apply, button("Close", self.reject)
        layout = column(
            label(PURPOSE, "hint", wrap=True),
            self.notice,
            self.tabs,
            self.progress,
            self.remark,
            row(self.copy, self.save, None, *actions),
            spacing=12,
            grow=self.tabs,
        )
        layout.setContentsMargins(16, 16, 16, 16)
        self.setLayout(layout)
        self.resize(820, 600)
        self._grew.connect(self._show)
        model.work.changed.connect(self._follow)
        self._examine(None)

    def done(self, result: int) -> None:
        """However the dialog is closed, the sound stops, and the rig's device is opened again."""
        self._model.work.changed.disconnect(self._follow)
        if self._checking:
            self._model.stop()
        if self._was_connected and not self._model.connected:
            self._model.connect_device()
        super().done(result)

    def _examine(self, rig: Rig | None) -> None:
        """Without a rig this only looks at the computer, and makes no sound."""
        model, session = self._model, self._model.session
        calibration = session.calibration if rig else None

        def work(progress: Progress) -> Examination:
            session.close()  # The check needs the card, and some drivers hide one that is in use.
            return examine(rig, calibration, progress, self._grew.emit)

        self._checking = True
        self.tabs.setCurrentWidget(self.table if rig else self.text)
        model.work.run("Checking", work, self._finish, lambda problem: self._end(problem, "bad"))

    def _show(self, found: Examination) -> None:
        self.found = found
        self.text.setPlainText(report.text_report(found))
        self.table.setRowCount(len(found.trials))
        for line, trial in enumerate(found.trials):
            *figures, verdict = report.cells(trial)
            for place, figure in enumerate(figures):
                self.table.put(line, place, figure)
            ink: Ink = "good" if trial.stable else "warning"
            self.table.put(line, len(figures) + 1, verdict, ink, trial.refusal or "")
        self._refresh()

    def _finish(self, found: Examination) -> None:
        self._show(found)
        advice = report.advice(found) or list(found.computer.audio.problems)
        tone = "bad" if found.error else "good" if found.best else "warning"
        self._end(" ".join(advice), tone)

    def _end(self, remark: str, tone: str) -> None:
        self._checking = False
        say(self.remark, remark, tone)

    def _follow(self) -> None:
        work = self._model.work
        if self._checking:
            self._checking = work.busy
            say(self.remark, f"{work.text}…" if work.busy else "Stopped.", "muted")
        self._refresh()

    def _refresh(self) -> None:
        size = self.found and self.found.recommended_buffer_size
        offered = bool(size) and size != self._model.rig.audio.buffer_size
        self.progress.setVisible(self._checking)
        self.stop.setVisible(self._checking)
        self.run.setVisible(not self._checking and not offered)
        self.apply.setText(f"Use {size} frames")
        self.apply.setVisible(offered)
        for action in (self.copy, self.save):
            action.setEnabled(self.found is not None)

    def _apply(self) -> None:
        assert self.found
        size, model = self.found.recommended_buffer_size, self._model
        self._was_connected = False  # Revising opens the device.
        self.accept()
        model.revise(revise(model.rig, audio={"buffer_size": size}))
        model.report(
            f"The buffer is now {size} frames. Start measures the new round trip.", "accent"
        )

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self.text.toPlainText())

    def _save(self) -> None:
        path = asking.file_to_save(self, "Save the report", "Text (*.txt)", "ancrt-doctor.txt")
        if path:
            try:
                with replacing(path) as file:
                    file.write(self.text.toPlainText().encode())
            except InputError as error:
                say(self.remark, str(error), "bad")

"""The algorithms side by side, on this rig's calibration and its recorded noise."""

from pathlib import Path
from tempfile import TemporaryDirectory

from PySide6.QtWidgets import QCheckBox, QDialog, QWidget

from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.simulation.choices import usual_algorithms
from gui.dialogs.comparison_results import Results
from gui.model import comparing
from gui.model.session_model import SessionModel
from gui.model.task_queue import TaskQueue
from gui.widgets import asking
from gui.widgets.basics import Card, ProgressLine, button, form, label, row, say
from gui.widgets.fields import Choice, Count

MOST_RECORDED_SECONDS = 60
FILE = object()
ADVICE = (
    "Each algorithm is simulated on the calibration in use and on the same noise, with the "
    "settings of the Rig page, and with μ and α automatic. Nothing is played."
)


class ComparisonDialog(QDialog):
    def __init__(self, parent: QWidget, model: SessionModel) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare algorithms")
        self._model, self.task_queue = model, TaskQueue(self)
        self._folder = TemporaryDirectory(prefix="ancrt-")
        self._recording: Path | None = None
        self._listening = False
        """Whether the noise is being recorded for a comparison that is still wanted."""
        self.noise = Choice(self._choose, "A recording by ancrt, with its tables beside it.")
        self.seconds = Count(3, 3600, lambda _: None, " s", "A shorter recording is looped.")
        self.seconds.present(20)
        usual = usual_algorithms(len(model.rig.references) > 1)
        self.algorithms = {name: QCheckBox(one.label) for name, one in ALGORITHMS.items()}
        for name, box in self.algorithms.items():
            box.setChecked(name in usual or (name == "centralized" and model.session.follows))
        self.sweep = QCheckBox("Also sweep α and T (30 more runs)")
        self.run = button("Compare", self._begin, "primary")
        self.cancel = button("Cancel", self._cancel)
        self.stage, self._progress = label(wrap=True), ProgressLine()
        settings = Card("Comparison")
        settings.fill(
            label(ADVICE, "hint", wrap=True),
            form({"Noise": self.noise, "Duration": self.seconds}),
            label("ALGORITHMS", "heading"),
            *self.algorithms.values(),
            label("TUNING", "heading"),
            self.sweep,
            None,
            self.stage,
            self._progress,
            row(None, self.cancel, self.run),
            margin=14,
        )
        settings.setFixedWidth(300)
        self.results = Results(model.errands, self._tell)
        layout = row(settings, self.results, grow=self.results)
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        self.resize(1100, 690)
        self.rejected.connect(self._cancel)  # By Esc, or by closing the dialog.
        self.task_queue.failed.connect(self._failed)
        for signal in (self.task_queue.changed, model.work.changed):
            signal.connect(self._refresh)
        self._choose(None)
        self._refresh()

    def shut_down(self) -> None:
        self.task_queue.close()
        self._folder.cleanup()

    def _choose(self, choice: object) -> None:
        if choice is FILE:
            chosen = asking.file_to_open(self, "Choose a recording", "Recordings (*.wav)")
            self._recording = chosen or self._recording
        else:
            self._recording = choice if isinstance(choice, Path) else None
        own = [(self._recording.name, self._recording)] if self._recording else []
        now = "Record it now", None
        self.noise.offer([now, *own, ("From a recording…", FILE)], self._recording)

    def _begin(self) -> None:
        calibration = self._model.session.calibration
        names = tuple(name for name, box in self.algorithms.items() if box.isChecked())
        if calibration is None:
            self._failed("The rig has no calibration. Calibrate it first, or open one.")
        elif not names:
            self._failed("There is nothing to compare. Choose at least one algorithm.")
        else:
            folder = Path(self._folder.name)
            path = self._recording or folder / "noise.wav"
            request = comparing.Choices(
                calibration,
                path,
                names,
                self.seconds.value(),
                self._model.rig,
                self.sweep.isChecked(),
                folder,
            )
            if self._recording:
                self._compare(request)
            else:
                self._listening, recorded = True, min(request.seconds + 1, MOST_RECORDED_SECONDS)
                self._model.perform(
                    "Recording the noise",
                    lambda session, progress: session.record_noise(path, recorded, progress),
                    lambda _: self._compare(request),
                    self._failed,
                )

    def _compare(self, request: comparing.Choices) -> None:
        if not (self._listening or self._recording):  # It was cancelled during the recording.
            return
        self._listening = False
        self.task_queue.run(
            "Comparing", lambda progress: comparing.compare(request, progress), self.results.present
        )

    def _cancel(self) -> None:
        """A recording is left to finish, as cancelling that would stop control too."""
        self._listening = False
        self.task_queue.cancel()
        self._refresh()

    def _failed(self, problem: str) -> None:
        self._tell(problem, "bad")

    def _tell(self, text: str, tone: str) -> None:
        say(self.stage, text, tone)

    def _refresh(self) -> None:
        self._listening &= self._model.work.busy
        task_queue = self._model.work if self._listening else self.task_queue
        self.run.setEnabled(not task_queue.busy)
        self.cancel.setEnabled(task_queue.busy)
        self._progress.setVisible(task_queue.busy)
        self._progress.present(task_queue.fraction)
        if task_queue.busy:
            self._tell(f"{task_queue.text}…", "accent")
        elif self.stage.property("tone") == "accent":
            self._tell("", "")

"""The window's pages, and the ways from one to the next."""

from functools import cached_property
from pathlib import Path

from PySide6.QtWidgets import QMainWindow, QStackedWidget, QWidget

from ancrt.rig.presets import demonstration_rig, with_best_settings
from ancrt.rig.rig import Rig
from gui.dashboard.dashboard import Dashboard
from gui.dashboard.experiment_dialog import ExperimentDialog
from gui.dashboard.library_dialog import LibraryDialog
from gui.filing import Filing
from gui.model.document import Document
from gui.model.preferences import Preferences
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.setup.page import SetupPage
from gui.shell.top_bar import TopBar
from gui.shell.welcome import Welcome
from gui.wizard.wizard import Wizard


class Workspace(QMainWindow):
    """It holds all that the menus and the notices act on. `Window` puts the frame around it."""

    def __init__(self, preferences: Preferences, realtime: bool) -> None:
        super().__init__()
        self.preferences, self._demonstrating = preferences, False
        model = self.model = SessionModel(self, realtime)
        document = self.document = Document(model, self.preferences)
        self.view = View(self)
        self.filing = Filing(self, model, document)

        self.welcome = Welcome(self.preferences, self.filing, self.demonstrate, self.set_up)
        self.wizard = Wizard(model, document, self.filing, self._calibrated)
        self.setup = SetupPage(model, self.calibrate, self.wizard.find_wiring)
        self.dashboard = Dashboard(model, self.view)
        self.steps: tuple[QWidget, ...] = (self.setup, self.wizard, self.dashboard)
        self.pages = QStackedWidget()
        for page in (self.welcome, *self.steps):
            self.pages.addWidget(page)
        self.top_bar = TopBar(model, self.go_to_step, self.start)

        document.opened.connect(self._on_opened)
        self.filing.proposed.connect(self._review)
        self.dashboard.summary.assessment_wanted.connect(self.assess)
        self.dashboard.summary.calibration_wanted.connect(self.calibrate)
        self.dashboard.summary.headline.teaching_wanted.connect(self.teach_ears)
        self.dashboard.controls.library_wanted.connect(lambda: self.library.present())
        self.dashboard.controls.experiment_wanted.connect(lambda: self.experiment.present())
        model.remeasured.connect(document.propose)

    @cached_property
    def library(self) -> LibraryDialog:
        return LibraryDialog(self, self.model)

    @cached_property
    def experiment(self) -> ExperimentDialog:
        return ExperimentDialog(self, self.model)

    def turn_to(self, page: QWidget) -> None:
        self.pages.setCurrentWidget(page)
        page.setFocus()
        self.top_bar.present(self.steps.index(page) if page in self.steps else None)

    def go_to_step(self, index: int) -> None:
        """Going on to Control accepts the calibration under review, if the rig has no other."""
        came_from = self.pages.currentWidget()
        self.turn_to(self.steps[index])
        goes_on = came_from is self.wizard and self.steps[index] is self.dashboard
        if goes_on and self.model.idle and not self.model.calibrated:
            self.wizard.finish()

    def demonstrate(self, rig: Rig | None = None, path: Path | None = None) -> None:
        """Open a virtual rig, calibrate it and start control, without asking anything."""
        self.turn_to(self.wizard)
        self._demonstrating = True
        self.document.begin(rig or demonstration_rig(), path, connect=False)
        self._demonstrating = False
        self.wizard.measure_and_use(self.start)

    def set_up(self) -> None:
        """Begin a new wired rig, on the audio interface that suits best."""
        self.document.begin(with_best_settings(Rig.default(nodes=1)), connect=False)
        self.setup.ask()
        self.setup.device.scan(choose=True)

    def calibrate(self) -> None:
        self.turn_to(self.wizard)
        self.wizard.begin()

    def teach_ears(self) -> None:
        """Stop control, and offer to teach the virtual monitors a further noise."""
        self.turn_to(self.wizard)
        self.wizard.teach_further()

    def start(self) -> None:
        self.turn_to(self.dashboard)
        self.model.start()

    def assess(self) -> None:
        from gui.dialogs.assessment import AssessmentDialog  # It is slow to import.

        AssessmentDialog(self, self.model, self.document.name).open()

    def _calibrated(self) -> None:
        """Show the dashboard and a forecast. A rig that follows the noise forecasts after Start."""
        self.turn_to(self.dashboard)
        if not self.model.session.follows:
            self.model.listen()

    def _review(self) -> None:
        self.turn_to(self.wizard)
        self.wizard.turn_to(self.wizard.review)

    def _on_opened(self) -> None:
        self.view.choose(microphone=None)
        if not self._demonstrating:
            self.turn_to(self.dashboard if self.model.calibration else self.setup)

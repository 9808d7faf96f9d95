"""The main window: its pages, and the ways from one to the next."""

from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent, QHideEvent, QIcon, QShowEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QStackedWidget, QWidget

from ancrt.presets import demonstration_rig, with_best_settings
from ancrt.rig import Rig
from gui import theme
from gui.dashboard.dashboard import Dashboard
from gui.model.collector import Collector
from gui.model.document import Document
from gui.model.preferences import Preferences
from gui.model.session_model import SessionModel
from gui.model.view import View
from gui.setup.page import SetupPage
from gui.shell.escape import EscapeKey
from gui.shell.filing import Filing
from gui.shell.health_bar import HealthBar
from gui.shell.menus import Menus
from gui.shell.notices import Notices
from gui.shell.top_bar import TopBar
from gui.shell.welcome import Welcome
from gui.widgets.basics import GAP, column, holder
from gui.wizard.wizard import Wizard


class Window(QMainWindow):
    """Call `shut_down` once it has closed."""

    def __init__(self, preferences: Preferences | None = None, realtime: bool = True) -> None:
        super().__init__()
        self.preferences = preferences or Preferences()
        self._collector = Collector(self)
        self._may_close = self._demonstrating = False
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
        self.notices, self.health = Notices(self), HealthBar(model)
        self.banner, self._escape = self.notices.banner, EscapeKey(self, model)
        body = column(self.banner, self.notices.notes, self.pages, grow=self.pages)
        body.setContentsMargins(GAP, GAP, GAP, GAP)
        self.setCentralWidget(holder(column(self.top_bar, body, spacing=0, grow=body)))
        self.setStatusBar(self.health)
        self.menus = Menus(self)
        self.setWindowIcon(QIcon(str(theme.IMAGES / "icon.svg")))

        document.changed.connect(self._show_title)
        document.opened.connect(self._on_opened)
        self.filing.proposed.connect(self._review)
        self.dashboard.summary.assessment_wanted.connect(self.assess)
        self.dashboard.summary.calibration_wanted.connect(self.calibrate)
        QApplication.styleHints().colorSchemeChanged.connect(self._follow_theme)
        self._follow_theme()  # Last, as building under a style sheet takes twice as long.
        self._show_title()
        self.turn_to(self.welcome)
        self._restore_layout()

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
        self.setup.device.scan(choose=True)

    def calibrate(self) -> None:
        self.turn_to(self.wizard)
        self.wizard.begin()

    def start(self) -> None:
        self.turn_to(self.dashboard)
        self.model.start()

    def assess(self) -> None:
        from gui.dialogs.assessment import AssessmentDialog  # It is slow to import.

        AssessmentDialog(self, self.model, self.document.name).open()

    def showEvent(self, event: QShowEvent) -> None:
        self.model.set_seen(True)

    def hideEvent(self, event: QHideEvent) -> None:
        """This also comes when the window is minimised."""
        self.model.set_seen(False)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.model.stop()
        if self._may_close or self.filing.nothing_unsaved:
            self._save_layout()
            self.menus.close_dialogs()
            event.accept()
        else:
            event.ignore()
            self.filing.leave(self._close_anyway)

    def shut_down(self) -> None:
        self.model.stop()
        self.hide()
        self.menus.shut_down()
        self.model.close()
        self._collector.close()

    def _close_anyway(self) -> None:
        self._may_close = True
        # Not from inside the close event that asked.
        QTimer.singleShot(0, self, self.close)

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

    def _show_title(self) -> None:
        document = self.document
        mark = " •" if document.rig_unsaved else ""
        name = document.name.replace("[*]", "[*][*]")  # Qt takes a single [*] for a placeholder.
        self.setWindowTitle(f"{name}{mark} – ancrt" if document.is_open else "ancrt")

    def _follow_theme(self) -> None:
        theme.apply(self.preferences.get("theme", "system"))

    def _restore_layout(self) -> None:
        if not self.restoreGeometry(self.preferences.layout("window")):
            room = self.screen().availableGeometry()
            self.resize(min(1440, room.width()), min(880, room.height()))
        for splitter in self.dashboard.findChildren(QSplitter):
            splitter.restoreState(self.preferences.layout(splitter.objectName()))

    def _save_layout(self) -> None:
        self.preferences.set_layout("window", self.saveGeometry())
        for splitter in self.dashboard.findChildren(QSplitter):
            self.preferences.set_layout(splitter.objectName(), splitter.saveState())

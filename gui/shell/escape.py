"""Esc stops the sound, whichever dialog, menu or list has the keyboard."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QWindow
from PySide6.QtWidgets import QApplication

from gui.model.session_model import SessionModel


class EscapeKey(QObject):
    """While the rig is at work, Esc stops it and leaves a dialog open. The next Esc closes that.

    Qt blocks shortcuts behind a dialog, so keys are watched at each window instead. One filter on
    the whole application would send every event of every widget through Python.
    """

    def __init__(self, parent: QObject, model: SessionModel) -> None:
        super().__init__(parent)
        self._model = model
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusWindowChanged.connect(self._watch)
        model.ticked.connect(self._watch_dialogs)
        model.changed.connect(self._choose_dialogs)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        if event.key() == Qt.Key.Key_Escape and not self._model.idle:
            self._model.stop()
            return True
        return False

    def _watch(self, window: QWindow | None) -> None:
        if window:
            window.installEventFilter(self)

    def _watch_dialogs(self) -> None:
        """A menu or a list takes the keyboard without taking the focus."""
        if widget := QApplication.activePopupWidget() or QApplication.activeModalWidget():
            self._watch(widget.windowHandle())

    def _choose_dialogs(self) -> None:
        """Use Qt's file dialogs while the rig is at work, as the system's own would swallow Esc."""
        QApplication.setAttribute(
            Qt.ApplicationAttribute.AA_DontUseNativeDialogs, not self._model.idle
        )

"""What the dashboard's plots have in common."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QWidget

from gui.model.session_model import SessionModel
from gui.model.view import View


class Follower(QObject):
    """Calls `refresh` when there is something new to show, and only while `widget` is in view."""

    def __init__(
        self, widget: QWidget, model: SessionModel, view: View, refresh: Callable[[], object]
    ) -> None:
        super().__init__(widget)
        self._widget, self._refresh = widget, refresh
        for signal in (model.advanced, model.changed, model.rig_changed, view.changed):
            signal.connect(self._follow)
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Show:
            self._refresh()
        return False

    def _follow(self) -> None:
        if self._widget.isVisible():
            self._refresh()

"""A message across the top of the window, with its remedy."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from gui.widgets.basics import button, label, row, say, set_tone

Action = tuple[str, Callable[[], object]]
"""A button's caption, and what it does."""
TITLES = {"accent": "Note", "warning": "Warning", "bad": "Problem"}


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._remedy: Action | None = None
        self._title, self.message = label(role="strong"), label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setMinimumWidth(200)
        self.remedy = button("", self._apply, "primary")
        dismiss = button("Dismiss", self.hide)
        layout = row(self._title, self.message, self.remedy, dismiss, spacing=12, grow=self.message)
        layout.setContentsMargins(12, 6, 8, 6)
        self.setLayout(layout)
        self.hide()

    def present(self, message: str, tone: str, remedy: Action | None = None) -> None:
        self._remedy = remedy
        say(self._title, TITLES[tone], tone)
        set_tone(self, tone)
        self.message.setText(message)
        self.remedy.setText(remedy[0] if remedy else "")
        self.remedy.setVisible(remedy is not None)
        self.show()

    def _apply(self) -> None:
        self.hide()
        if self._remedy:
            self._remedy[1]()

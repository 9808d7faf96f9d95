"""Input fields that call their action when the user changes them, and not when the program does."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QSpinBox, QWidget

from gui.widgets.basics import explain


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            event.type() == QEvent.Type.Wheel
            and isinstance(watched, QWidget)
            and not watched.hasFocus()
        ):
            event.ignore()
            return True
        return False


def guard_against_wheel(widget: QWidget) -> None:
    """Scrolling past a field must not retune a running rig."""
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.installEventFilter(_WheelGuard(widget))


class Choice(QComboBox):
    """`action` gets the value that the user chose."""

    def __init__(self, action: Callable[[Any], object], tip: str = "") -> None:
        super().__init__()
        self._options: list[tuple[str, Any]] = []
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.activated.connect(lambda index: action(self._options[index][1]))
        guard_against_wheel(self)
        explain(self, tip)

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][1] if self._options else None

    def offer(self, options: Iterable[tuple[str, Any]], value: Any) -> None:
        """`options` are captions and values. A `value` that is not among them is added."""
        wanted = list(options)
        if value not in (one for _, one in wanted):
            wanted.append((str(value), value))
        if wanted != self._options:
            self._options = wanted
            self.clear()
            self.addItems([text for text, _ in wanted])
        self.setCurrentIndex([one for _, one in wanted].index(value))


class Count(QSpinBox):
    """`action` gets the value once the user has stepped or finished typing."""

    def __init__(
        self, low: int, high: int, action: Callable[[int], object], suffix: str = "", tip: str = ""
    ) -> None:
        super().__init__(minimum=low, maximum=high, suffix=suffix)
        self.setKeyboardTracking(False)
        self.valueChanged.connect(action)
        guard_against_wheel(self)
        explain(self, tip)

    def present(self, value: int) -> None:
        if value != self.value():
            with QSignalBlocker(self):
                self.setValue(value)


class Amount(QDoubleSpinBox):
    """Like `Count`, with decimals."""

    def __init__(
        self,
        low: float,
        high: float,
        action: Callable[[float], object],
        suffix: str = "",
        tip: str = "",
        decimals: int = 1,
    ) -> None:
        super().__init__(decimals=decimals, suffix=suffix)
        self.setRange(low, high)
        self.setKeyboardTracking(False)
        self.valueChanged.connect(action)
        guard_against_wheel(self)
        explain(self, tip)

    def present(self, value: float) -> None:
        if round(value, self.decimals()) != self.value():
            with QSignalBlocker(self):
                self.setValue(value)

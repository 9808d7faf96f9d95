"""One tuning value: typed, slid on a logarithmic scale, or left automatic."""

import math
from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QLineEdit, QSlider, QWidget

from gui.widgets.basics import ShortLabel, button, column, explain, label, row
from gui.widgets.fields import guard_against_wheel

STEPS_PER_DECADE = 20


class Parameter(QWidget):
    """`change` gets a number, or None for the automatic value. `refuse` gets a message."""

    def __init__(
        self,
        symbol: str,
        name: str,
        tip: str,
        change: Callable[[float | None], object],
        refuse: Callable[[str], object],
    ) -> None:
        super().__init__()
        self._symbol, self._change, self._refuse = symbol, change, refuse
        self.field = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight, placeholderText="auto")
        self.field.setFixedWidth(78)
        self.field.editingFinished.connect(self._typed)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(STEPS_PER_DECADE // 2)
        self.slider.setTracking(False)
        guard_against_wheel(self.slider)
        self.slider.valueChanged.connect(lambda step: change(_value(step)))
        self.slider.sliderMoved.connect(lambda step: self.field.setText(f"{_value(step):.3g}"))
        self.auto = button("Auto", lambda: change(None), "small", "Back to the automatic value.")
        self.auto.setCheckable(True)
        self.remark = ShortLabel("caption")
        self.remark.setFixedWidth(100)
        self.remark.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        explain(self, tip)
        for part in (self.field, self.slider):
            part.setAccessibleName(f"{symbol}, {name}")
        head = row(
            label(symbol, "strong"), label(name, "hint"), None, self.field, self.auto, spacing=6
        )
        self.setLayout(column(head, row(self.slider, self.remark, spacing=4), spacing=2))

    def present(
        self, value: float, automatic: bool, remark: str, span: tuple[float, float]
    ) -> None:
        """Show `value` on a slider that covers `span`, unless the user is typing or dragging.

        An `automatic` value of 0 means that it is not known yet.
        """
        self.auto.setChecked(automatic)
        self.remark.setText(remark)
        if self.slider.isSliderDown():
            return
        text = f"{value:.3g}" if value or not automatic else ""
        editing = self.field.isModified() or (
            self.field.hasFocus() and automatic and self.field.hasSelectedText()
        )
        if not editing and text != self.field.text():
            self.field.setText(text)
        with QSignalBlocker(self.slider):
            self.slider.setRange(*map(_step, span))
            self.slider.setValue(
                _step(value or (math.sqrt(span[0] * span[1]) if automatic else span[0]))
            )

    def _typed(self) -> None:
        if not self.field.isModified():
            return
        self.field.setModified(False)
        text = self.field.text().strip().casefold()
        try:
            value = (
                None if text in ("", "auto") else float(text.replace(",", ".").replace("−", "-"))
            )
        except ValueError:
            self._refuse(f"{self._symbol} cannot be {text!r}. Type a number, such as 0.5 or 2e-3.")
        else:
            self._change(value)


def _value(step: int) -> float:
    return float(f"{10 ** (step / STEPS_PER_DECADE):.3g}")


def _step(value: float) -> int:
    return round(STEPS_PER_DECADE * math.log10(value))

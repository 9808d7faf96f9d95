"""The control settings that cannot change while it runs."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox

from gui.setup.editor import Editor
from gui.widgets.basics import Card, explain, form
from gui.widgets.fields import Choice, guard_against_wheel

TAPS = [(f"{taps} taps", taps) for taps in (64, 128, 256, 512, 1024, 2048, 4096)]
RATES = [(f"{rate} Hz", rate) for rate in (4000, 8000, 16000, 24000, 48000)]
CENTERS = [("Trained on the noise", "pretrained"), ("Zero", "zero")]
CHOICES: dict[str, tuple[str, Sequence[tuple[str, object]], str]] = {
    "sample_rate": (
        "Control rate",
        RATES,
        "The nearest whole divisor of the device's rate is used.",
    ),
    "taps": ("Filter", TAPS, "Longer control filters resolve more, and take more time."),
    "model_taps": (
        "Path model",
        [("As long as the room rings", "auto"), *TAPS, ("8192 taps", 8192), ("16384 taps", 16384)],
        "It has to span the room's echoes. Calibration checks that.",
    ),
    "center": ("Center point", CENTERS, "Where the control filters start, and are drawn back to."),
}
SHARES = {
    "output_limit": ("Output limit", 100, "No output sample is ever larger than this."),
    "probe_level": ("Probe level", 30, "The RMS of the noise that calibration plays."),
}


class SettingsPanel(Card):
    def __init__(self, editor: Editor) -> None:
        super().__init__("Control")
        self._editor = editor
        self.choices = {key: self._choice(key) for key in CHOICES}
        self.shares = {key: self._share(key) for key in SHARES}
        self.strict = QCheckBox("The published equations alone")
        explain(self.strict, "No training, normalisation, re-arming or rollback. The guard stays.")
        self.strict.clicked.connect(lambda on: editor.edit("control", strict=on))
        layout = form(
            {CHOICES[key][0]: field for key, field in self.choices.items()}
            | {SHARES[key][0]: field for key, field in self.shares.items()}
        )
        layout.addRow("", self.strict)
        self.fill(layout)
        editor.changed.connect(self._refresh)
        self._refresh()

    def _choice(self, key: str) -> Choice:
        return Choice(lambda value: self._editor.edit("control", **{key: value}), CHOICES[key][2])

    def _share(self, key: str) -> QDoubleSpinBox:
        _, most, tip = SHARES[key]
        field = QDoubleSpinBox(decimals=1, suffix="% of full scale")
        field.setKeyboardTracking(False)
        guard_against_wheel(field)
        field.setRange(0.1, most)
        field.valueChanged.connect(
            lambda value: self._editor.edit("control", **{key: round(value / 100, 4)})
        )
        explain(field, tip)
        return field

    def _refresh(self) -> None:
        control = self._editor.table("control")
        for key, choice in self.choices.items():
            choice.offer(CHOICES[key][1], control[key])
        for key, share in self.shares.items():
            with QSignalBlocker(share):
                share.setValue(100 * control[key])
        self.strict.setChecked(control["strict"])

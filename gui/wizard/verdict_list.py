"""A pass, warning or failure for each node, with the remedy."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QPushButton

from calibration.result import Calibration, Finding
from gui.text import number
from gui.widgets.badge import Badge
from gui.widgets.basics import Card, button, clear, column, label, row, say, scrolled
from gui.wizard.page import verdict


class VerdictList(Card):
    def __init__(self, measure_again: Callable[[int], object]) -> None:
        super().__init__("Nodes")
        self._measure_again = measure_again
        self.again: list[QPushButton] = []
        self._list = column(spacing=5)
        self._list.setContentsMargins(0, 0, 4, 0)
        self.fill(scrolled(self._list))

    def present(self, calibration: Calibration) -> None:
        clear(self._list)
        self.again = []
        self._explain([one for one in calibration.findings if one.node is None])
        for k in range(calibration.nodes):
            found = [one for one in calibration.findings if one.node == k + 1]
            word = label(role="strong")
            say(word, *(verdict(found) if calibration.device else ("Imported", "muted")))
            figures = label(
                f"SNR {number(calibration.snr_db[k, k], 0)} dB" if calibration.device else "",
                "caption",
                tip="The probe against the background. The model leaves "
                f"{number(calibration.fit_db[k, k], 0)} dB of this node's own path unexplained.",
            )
            tip = "Measure only this loudspeaker again."
            self.again.append(button("Repeat", partial(self._measure_again, k + 1), "small", tip))
            self.again[k].setAccessibleName(f"Measure loudspeaker {k + 1} again")
            self._list.addLayout(row(Badge(k + 1), word, None, figures, self.again[k], spacing=6))
            self._explain(found)
        self._list.addStretch(1)

    def _explain(self, findings: list[Finding]) -> None:
        for finding in findings:
            text = label(finding.message, "caption", wrap=True)
            text.setContentsMargins(4, 0, 0, 6)
            if finding.node is None or finding.severity == "failure":
                say(text, finding.message, verdict([finding])[1])
            self._list.addWidget(text)

"""A pass, warning or failure for each node, and what was found, with the remedy."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QPushButton

from ancrt.rig.rig import Rig
from ancrt.session.paths import monitor_rows
from calibration.result import Calibration, Finding, distinct
from gui.remedies import Remedy, finding_remedy
from gui.text import number
from gui.widgets.badge import Badge
from gui.widgets.basics import Card, button, clear, column, label, row, say, scrolled
from gui.wizard.page import verdict
from gui.wording import in_window_words


class VerdictList(Card):
    def __init__(
        self,
        measure_again: Callable[[int], object],
        mend: Callable[[Remedy], object],
        find_wiring: Callable[[], object],
    ) -> None:
        super().__init__("Nodes")
        self._measure_again, self._mend, self._find_wiring = measure_again, mend, find_wiring
        self.again: list[QPushButton] = []
        self.remedies: dict[str, QPushButton] = {}
        """The remedies' buttons by their captions, so that each is offered once."""
        self._list = column(spacing=5)
        self._list.setContentsMargins(0, 0, 4, 0)
        self.fill(scrolled(self._list))

    def present(self, calibration: Calibration, rig: Rig) -> None:
        clear(self._list)
        self.again, self.remedies = [], {}
        for finding in sorted(
            distinct(calibration.findings), key=lambda one: one.severity != "failure"
        ):
            self._explain(finding, rig)
        for k in range(calibration.nodes):
            found = [one for one in calibration.findings if one.node in (k + 1, None)]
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
        monitors = dict(zip(monitor_rows(calibration, rig), rig.monitors, strict=True))
        for index, channel in enumerate(calibration.monitor_inputs):
            monitor = monitors.get(index)
            name = label((monitor and monitor.name) or f"Input {channel}", "hint", wrap=True)
            # A microphone that goes to several places is measured at the later ones in their turn.
            later = channel in calibration.monitor_inputs[:index]
            unheard = "not measured yet" if later else "hears nothing"
            heard = calibration.monitor_paths[index].any()
            snr_db = number(calibration.monitor_snr_db[index].max(), 0)
            figure = label(f"SNR {snr_db} dB" if heard else unheard, "caption")
            self._list.addLayout(
                row(Badge(index + 1, monitor=True), name, figure, spacing=6, grow=name)
            )
        self._list.addStretch(1)

    def _explain(self, finding: Finding, rig: Rig) -> None:
        text = label(role="caption", wrap=True)
        say(text, in_window_words(finding.message), verdict([finding])[1])
        text.setContentsMargins(4, 0, 0, 2)
        self._list.addWidget(text)
        if finding.kind == "cross-wired":
            self._offer("Find the wiring…", self._find_wiring)
        elif remedy := finding_remedy(finding.kind, rig):
            self._offer(remedy.caption, partial(self._mend, remedy))
        self._list.addSpacing(4)

    def _offer(self, caption: str, action: Callable[[], object]) -> None:
        if caption not in self.remedies:
            self.remedies[caption] = button(caption, action, "small")
            self._list.addLayout(row(self.remedies[caption], None))

"""Step 2: white noise from one loudspeaker at a time."""

from collections.abc import Callable

from calibration.result import Calibration
from gui.model.document import Document
from gui.model.session_model import SessionModel
from gui.text import node_name
from gui.widgets.badge import Badge
from gui.widgets.basics import Card, ProgressLine, button, column, label, row, say
from gui.widgets.meter import Meter
from gui.widgets.table import Table
from gui.wizard.keeping import keep
from gui.wizard.lessons import placing
from gui.wizard.page import Page

COLUMNS = (
    ("", 34),
    ("Node", 220),
    ("Loudspeaker peak (dBFS)", 0),
    ("Error microphone peak (dBFS)", 0),
)
ADVICE = (
    "Each loudspeaker in turn plays white noise for a few seconds, and every microphone listens. "
    "Start with the amplifiers low. With the noise on it measures for longer, up to two minutes, "
    "so turn the noise off if you can."
)
VIRTUAL_ADVICE = (
    "Each simulated loudspeaker in turn plays white noise, with the machine switched off, and "
    "every microphone listens. Nothing comes out of this computer."
)
STAY = "Take your usual place before you start, and stay there until the ears are taught."


class MeasurePage(Page):
    title = "Measure"

    def __init__(
        self, model: SessionModel, document: Document, measured: Callable[[], object]
    ) -> None:
        super().__init__()
        self._model, self._document, self._measured = model, document, measured
        self._measuring = self._finishing = False
        self._meters: list[tuple[Meter, Meter]] = []
        self._advice, self.stage = label(role="hint", wrap=True), label(role="strong", wrap=True)
        self.placing = label(role="strong", wrap=True)
        self.progress = ProgressLine()
        self.start = button("Start measuring", self.measure, "primary")
        self.cancel = button(
            "Cancel", model.stop, tip="Silence at once. The calibration in use stays."
        )
        self.finish = button(
            "Finish now",
            self._finish_early,
            tip="Stop refining, and keep the paths as good as they are by now.",
        )
        self._table = Table("Levels", COLUMNS)
        card = Card()
        card.fill(
            row(
                label("Measure the secondary paths", "title"),
                None,
                self.finish,
                self.cancel,
                self.start,
            ),
            self._advice,
            self.placing,
            self.stage,
            self.progress,
            self._table,
            grow=self._table,
            margin=18,
        )
        self.setLayout(column(card))
        model.rig_changed.connect(self._list_nodes)
        model.changed.connect(self._refresh)
        model.work.changed.connect(self._refresh)
        model.ticked.connect(self._show_levels)
        self._list_nodes()
        self._refresh()

    @property
    def complete(self) -> bool:
        return self._document.candidate is not None

    def measure(
        self, again: tuple[Calibration, int] | None = None, then: Callable[[], object] | None = None
    ) -> None:
        """Measure every loudspeaker, or with `again` only one node's, to mend that calibration.

        `then` takes the place of the page's usual `measured` callback.
        """

        def done(calibration: Calibration) -> None:
            self._measuring = False
            self._document.propose(calibration)
            keep(self._model, self._document, calibration)
            (then or self._measured)()

        self._measuring, self._finishing = True, False
        self._model.perform(
            "Measuring", lambda session, progress: session.measure_in_quiet(progress, again), done
        )

    def _finish_early(self) -> None:
        self._finishing = True
        self._model.session.finish_early()
        self._refresh()

    def _list_nodes(self) -> None:
        rig = self._model.rig
        self._advice.setText(VIRTUAL_ADVICE if rig.is_virtual else ADVICE)
        by_hand = bool(rig.virtual_monitors) and not rig.is_virtual
        say(self.placing, f"{placing(rig, 0)} {STAY}" if by_hand else "", "warning")
        self.placing.setVisible(by_hand)
        self._table.setRowCount(len(rig.nodes))
        del self._meters[len(rig.nodes) :]
        for k in range(len(rig.nodes)):
            self._table.put(k, 1, node_name(rig, k + 1))
            if k == len(self._meters):
                self._meters.append((Meter("accent"), Meter()))
                for index, widget in zip((0, 2, 3), (Badge(k + 1), *self._meters[k]), strict=True):
                    self._table.place(k, index, widget)

    def _refresh(self) -> None:
        model, work = self._model, self._model.work
        if self._measuring and work.busy:
            say(self.stage, "Finishing…" if self._finishing else f"{work.text}…", "accent")
        elif self._measuring:
            self._measuring = False
            kept = " The previous calibration is still in use." if model.calibrated else ""
            say(self.stage, f"The measurement did not finish.{kept}", "warning")
        elif self.stage.property("tone") != "warning":
            say(self.stage, "Stop control to measure." if model.running else "Ready.", "muted")
        self.progress.present(work.fraction if self._measuring else 0)
        self.start.setEnabled(model.idle)
        self.finish.setVisible(self._measuring and self._model.session.is_refining)
        self.finish.setEnabled(not self._finishing)
        self.cancel.setEnabled(self._measuring)

    def _show_levels(self) -> None:
        status = self._model.live
        for k, (output, error) in enumerate(self._meters if self.isVisible() else ()):
            output.present(status.nodes[k].output_peak_db if status else None)
            error.present(status.nodes[k].error_peak_db if status else None)

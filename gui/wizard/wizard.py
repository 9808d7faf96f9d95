"""The Calibrate page: its steps, and the way through them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QStackedWidget, QWidget

from ancrt.rig.files.rig_file import revise
from ancrt.session.listeners import Doubt, doubt_at_the_ears, lesson_counts
from gui.filing import Filing
from gui.model.document import Document
from gui.model.session_model import SessionModel
from gui.remedies import Remedy
from gui.widgets import asking
from gui.widgets.basics import button, column, label, row
from gui.wizard.ears_page import EarsPage
from gui.wizard.forecast_card import ForecastCard
from gui.wizard.lessons import placing
from gui.wizard.levels_page import LevelsPage
from gui.wizard.measure_page import MeasurePage
from gui.wizard.page import Page
from gui.wizard.review_page import ReviewPage
from gui.wizard.save_page import SavePage
from gui.wizard.wiring_dialog import WiringDialog

USE = "Use this calibration"


class Wizard(QWidget):
    """`finished` is called once the calibration is in use."""

    def __init__(
        self,
        model: SessionModel,
        document: Document,
        filing: Filing,
        finished: Callable[[], object],
    ) -> None:
        super().__init__()
        self._model, self._document, self._finished = model, document, finished
        self.levels = LevelsPage(model, self.find_wiring)
        self.measure = MeasurePage(model, document, lambda: self.turn_to(self.review))
        forecast_card = partial(ForecastCard, model, document, self._lift_limit)
        self.review = ReviewPage(
            model, document, self._measure_again, self._mend, self.find_wiring, forecast_card()
        )
        self.ears = EarsPage(model, document, forecast_card())
        self.save = SavePage(document, filing)
        pages: tuple[Page, ...] = self.levels, self.measure, self.review, self.ears, self.save
        self.page: Page = self.levels
        self._stack = QStackedWidget()
        self._steps = {
            page: button(page.title, partial(self.turn_to, page), "step") for page in pages
        }
        trail: list[QWidget] = []
        for page, step in self._steps.items():
            self._stack.addWidget(page)
            page.changed.connect(self._refresh)
            step.setCheckable(True)
            trail += [step, label("›", "hint")]
        self._ears_in_trail = self._steps[self.ears], trail[trail.index(self._steps[self.ears]) + 1]
        self._open = button("Open a calibration…", filing.open_calibration, "link")
        self._import = button("Import paths…", filing.import_calibration, "link")
        self.back = button("Back", lambda: self.turn_to(self._neighbour(-1)))
        self.next = button("", self._advance, "primary")
        foot = row(
            row(*trail[:-1], spacing=6),
            None,
            self._open,
            self._import,
            self.back,
            self.next,
            spacing=12,
        )
        self.setLayout(column(self._stack, foot, grow=self._stack))
        model.changed.connect(self._refresh)
        document.changed.connect(self._refresh)
        document.opened.connect(
            lambda: self.turn_to(self.review if document.candidate else self.levels)
        )
        self._refresh()

    def turn_to(self, page: Page) -> None:
        self.page = page
        self._stack.setCurrentWidget(page)
        if self.isVisible():
            page.setFocus()
        self._refresh()

    def begin(self) -> None:
        self.turn_to(self.levels)
        self.levels.check()

    def measure_and_use(self, then: Callable[[], object]) -> None:
        """Measure, teach any ears, use the result and call `then`. A step that fails stays open."""

        def measured() -> None:
            if self._model.rig.virtual_monitors and self.review.complete:
                self.turn_to(self.ears)
                self.ears.teach(partial(self._use, then))
            else:
                self.turn_to(self.review)
                self._use(then)

        self.turn_to(self.measure)
        self.measure.measure(then=measured)

    def teach_further(self) -> None:
        """Stop control, and open the step for the ears to add a noise to the calibration in use."""
        model, calibration = self._model, self._model.calibration
        model.stop()
        current = model.session.calibration
        doubt = doubt_at_the_ears(model.rig, current, None) if current else None
        if calibration is None or doubt in (Doubt.ROOM_CHANGED, Doubt.SPEAKER_RESTS):
            self.begin()
            cause = doubt.value if doubt else "The rig has no calibration."
            model.report(f"{cause} Measure the paths first.", "warning")
            return
        self._document.propose(calibration)
        self.turn_to(self.ears)
        if self.ears.complete:
            self.ears.begin_further()

    def finish(self) -> None:
        """Use the calibration under review, unless there is none or one of its checks failed."""
        self._use(self._finished)

    def _measure_again(self, node: int) -> None:
        if self._document.candidate and self._has_microphones_back():
            self.turn_to(self.measure)
            self.measure.measure((self._document.candidate, node))

    def find_wiring(self) -> None:
        WiringDialog(self, self._model, self.begin).open()

    def _mend(self, remedy: Remedy) -> None:
        if self._has_microphones_back():
            self._model.revise(revise(self._model.rig, control=remedy.control))
            self.turn_to(self.measure)
            self.measure.measure()

    def _has_microphones_back(self) -> bool:
        """After a lesson, the user has been told to move the spare microphones. Ask for them."""
        rig, calibration = self._model.rig, self._document.candidate
        if rig.is_virtual or not (calibration and any(lesson_counts(calibration, rig).values())):
            return True
        return asking.confirm(self, f"{placing(rig, 0)} Is that done?")

    def _lift_limit(self, remedy: Remedy) -> None:
        """Do what the forecast advises: change a setting and forecast again, or calibrate anew."""
        if remedy.control:
            self._model.revise(revise(self._model.rig, control=remedy.control))
            self.review.forecast.listen()
        else:
            self.begin()

    def _neighbour(self, direction: int) -> Page:
        """Return the page before or after this one. Only virtual monitors need that of the ears."""
        needs_ears = self._model.rig.virtual_monitors
        pages = [page for page in self._steps if needs_ears or page is not self.ears]
        return pages[pages.index(self.page) + direction]

    def _advance(self) -> None:
        if self.page is self.save:
            self.finish()
        else:
            self.turn_to(self._neighbour(1))

    def _use(self, then: Callable[[], object]) -> None:
        if calibration := self._document.usable_candidate:
            self._model.use(calibration, then)

    def _refresh(self) -> None:
        model, page = self._model, self.page
        if page is self.ears and not (model.rig.virtual_monitors and self.review.complete):
            self.turn_to(self.review if self.measure.complete else self.levels)
            return
        for part in self._ears_in_trail:
            part.setVisible(bool(model.rig.virtual_monitors))
        open_pages = (True, True, self.measure.complete, self.review.complete, self.ears.complete)
        for (one, step), is_open in zip(self._steps.items(), open_pages, strict=True):
            step.setChecked(one is page)
            step.setEnabled(is_open)
        self.back.setEnabled(page is not self.levels)
        last = page is self.save
        self.next.setText(USE if last else f"Next: {self._neighbour(1).title.lower()}")
        free = model.idle if last else not model.work.busy
        self.next.setEnabled(page.complete and free)
        for link in (self._open, self._import):
            link.setEnabled(model.idle)

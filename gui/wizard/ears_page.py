"""For a rig with virtual monitors: teaching them the noise, while microphones stand there."""

from collections.abc import Callable
from functools import partial

from ancrt.session.jobs.teach import LISTENING_SECONDS, LONGEST_SECONDS, turns_of
from ancrt.session.listeners import lesson_counts
from calibration.ears.lessons import LEAST_SECONDS
from calibration.result import Calibration
from gui.model.document import Document
from gui.model.session_model import SessionModel
from gui.text import NO_VALUE, monitor_name, number
from gui.widgets.badge import Badge
from gui.widgets.basics import Card, ProgressLine, button, column, label, row, say, set_tone
from gui.widgets.fields import Count
from gui.widgets.meter import Meter
from gui.widgets.table import Table
from gui.wizard import lessons
from gui.wizard.forecast_card import ForecastCard
from gui.wizard.keeping import keep
from gui.wizard.page import Page
from gui.wording import in_window_words

ADVICE = (
    "While microphones stand at your ears, the rig learns how the noise there follows from the "
    "noise at its own microphones. It then quiets your ears with none there, for the noises that "
    "it was taught."
)
VIRTUAL_ADVICE = "In the virtual rig, the microphones are carried there and away for you."
KEEP_NOISE_ON = "Keep the noise on, stay in your usual place, and press Listen."
WAIT = "Wait, and keep still and quiet."
PATHS_FIRST = "Turn the noise off if you can, and press Measure, for the paths to this place."
SEE_FORECAST = "See the forecast for the ears, below."
TAKE_AWAY = "Take the spare microphones away, and move nothing else."
ROW_HEIGHT, MOST_ROWS_IN_VIEW = 30, 4
COLUMNS = (
    ("", 34),
    ("Place", 220),
    ("Input", 60),
    ("Peak now (dBFS)", 0),
    ("Lessons", 90),
    ("Forecast (dB)", 120),
)


class EarsPage(Page):
    title = "Ears"

    def __init__(self, model: SessionModel, document: Document, forecast: ForecastCard) -> None:
        super().__init__()
        self._model, self._document = model, document
        self._turns: list[int] = []
        """The turns that have yet to hear the present noise. The first is next."""
        self._working = False
        self._known: tuple[Calibration | None, list[list[int]]] = None, []
        """The calibration and the rig's turns that `_turns` was worked out for."""
        self._meters: dict[int, Meter] = {}
        self._advice = label(role="hint", wrap=True)
        self.steps = [label(role="strong", wrap=True) for _ in range(5)]
        self.remark, self.progress = label(wrap=True), ProgressLine()
        self.seconds = Count(
            round(LEAST_SECONDS) + 1,
            round(LONGEST_SECONDS),
            lambda _: None,
            " s",
            "How long to listen. Listen for longer to a noise that varies.",
        )
        self.seconds.present(round(LISTENING_SECONDS))
        self.seconds.setAccessibleName("Time to listen")
        self.listen = button("Listen", self.teach, "primary")
        self.measure = button("Measure", self.teach, "primary", "The loudspeakers will play.")
        self.further = button(
            "Teach a further noise", self.begin_further, tip="The earlier noises are kept."
        )
        self.finish = button(
            "Finish now",
            lambda: model.session.finish_early(),
            tip="Stop refining, and keep the paths as good as they are by now.",
        )
        self.cancel = button("Cancel", model.stop, tip="The measured paths are kept.")
        self.table = Table("Virtual monitors", COLUMNS, figures=(4, 5))
        self.table.verticalHeader().setDefaultSectionSize(ROW_HEIGHT)
        self.forecast = forecast
        actions = self.finish, self.cancel, self.seconds, self.further, self.measure, self.listen
        card = Card()
        card.fill(
            row(label("Teach it the noise at your ears", "title"), None, *actions),
            self._advice,
            column(*self.steps, spacing=6),
            self.progress,
            self.remark,
            self.table,
            margin=18,
        )
        self.setLayout(column(card, self.forecast, None))
        for signal in (model.changed, model.work.changed, document.changed):
            signal.connect(self._refresh)
        model.ticked.connect(self._show_levels)
        self._refresh()

    @property
    def complete(self) -> bool:
        calibration = self._document.usable_candidate
        return calibration is not None and lessons.is_taught(calibration, self._model.rig)

    def begin_further(self) -> None:
        """Ask for the microphones at every place again, for another noise."""
        self._turns = list(range(len(turns_of(self._model.rig))))
        say(self.remark, "Turn the further noise on. The earlier lessons are kept.", "accent")
        self._refresh()

    def teach(self, then: Callable[[], object] | None = None) -> None:
        """Take the next step: measure a turn's paths, or give it its lesson. Forecast at the end.

        With `then`, nobody has to move a microphone: all steps follow, and then that is called.
        """
        model, known = self._model, self._document.usable_candidate
        if not (known and self._turns):
            return
        turn, seconds, self._working = self._turns[0], self.seconds.value(), True
        if lessons.lacks_paths(known, model.rig, turn):
            measure = partial(lessons.measure_paths, known=known, turn=turn)
            model.perform("Measuring", measure, partial(self._measured, then), self._failed)
        else:
            listen = partial(lessons.give_lesson, known=known, turn=turn, seconds=seconds)
            model.perform("Listening", listen, partial(self._learnt, then), self._failed)

    def _take(self, calibration: Calibration) -> None:
        """A lesson for the calibration in use needs no review, so Start knows it at once."""
        model, self._working = self._model, False
        was_in_use = model.calibration is self._document.candidate
        self._known = calibration, turns_of(model.rig)
        self._document.propose(calibration)
        keep(model, self._document, calibration)
        if was_in_use:
            model.use(calibration, lambda: None)

    def _measured(self, then: Callable[[], object] | None, calibration: Calibration) -> None:
        self._take(calibration)
        say(self.remark, "The paths to this place are measured. Now turn the noise on.", "accent")
        if then:
            self.teach(then)

    def _learnt(self, then: Callable[[], object] | None, result: tuple[Calibration, str]) -> None:
        calibration, cause = result
        self._turns = self._turns if cause else self._turns[1:]
        self._take(calibration)
        if cause:
            self._failed(cause)
        elif self._turns:
            say(self.remark, "That place has been learnt. Now move the microphone.", "accent")
            if then:
                self.teach(then)
        else:
            say(self.remark, "✓ The noise at the ears has been learnt.", "good")
            (then or self.forecast.listen)()

    def _failed(self, problem: str) -> None:
        self._working = False
        say(self.remark, in_window_words(problem), "bad")

    def _refresh(self) -> None:
        model, work, calibration = self._model, self._model.work, self._document.usable_candidate
        turns = turns_of(model.rig)
        if self._known != (calibration, turns):
            self._known = calibration, turns
            self._turns = lessons.untaught_turns(calibration, model.rig) if calibration else []
            say(self.remark, "")
        if not (calibration and turns):
            return
        if self._working and work.busy:
            say(self.remark, f"{work.text}…", "accent")
        elif self._working:
            self._working = False
            say(self.remark, "Stopped. The measured paths are kept.", "warning")
        self._advice.setText(f"{ADVICE} {VIRTUAL_ADVICE}" if model.rig.is_virtual else ADVICE)
        measures = bool(self._turns) and lessons.lacks_paths(calibration, model.rig, self._turns[0])
        self._show_steps(measures)
        self._list_places(calibration)
        self.progress.present(work.fraction if self._working else float(not self._turns))
        listens = bool(self._turns) and not measures
        offered = {
            self.measure: measures,
            self.seconds: listens,
            self.listen: listens,
            self.further: not self._turns,
        }
        for one, is_offered in offered.items():
            one.setVisible(is_offered)
            one.setEnabled(model.idle)
        self.cancel.setVisible(self._working)
        self.finish.setVisible(self._working and self._model.session.is_refining)
        self.changed.emit()

    def _show_steps(self, measures: bool) -> None:
        """Colour the steps that are done, the ones at hand, and those to come."""
        rig = self._model.rig
        turn = self._turns[0] if self._turns else len(turns_of(rig)) - 1
        press = PATHS_FIRST if measures else KEEP_NOISE_ON
        texts = lessons.placing(rig, turn), press, WAIT, SEE_FORECAST, TAKE_AWAY
        at_hand: tuple[int, ...] = (0, 1)
        if self._working:
            at_hand = (2,)
        elif not self._turns:  # The forecast listens too, so nobody is to move before it is done.
            at_hand = (3,) if self._model.work.busy else (3, 4)
        for index, (step, text) in enumerate(zip(self.steps, texts, strict=True)):
            done = index < at_hand[0]
            step.setText(f"{index + 1}   {text}{'  ✓' * done}")
            set_tone(step, "" if index in at_hand else "muted")

    def _list_places(self, calibration: Calibration) -> None:
        rig, table, forecast = self._model.rig, self.table, self._document.forecast
        if tuple(self._meters) != rig.virtual_monitors:
            self._meters = {monitor: Meter() for monitor in rig.virtual_monitors}
            table.setFixedHeight(ROW_HEIGHT * min(len(self._meters), MOST_ROWS_IN_VIEW) + 24)
            table.setRowCount(0)
            table.setRowCount(len(self._meters))
            for line, (monitor, meter) in enumerate(self._meters.items()):
                table.place(line, 0, Badge(monitor + 1, monitor=True))
                table.place(line, 3, meter)
        for line, (monitor, count) in enumerate(lesson_counts(calibration, rig).items()):
            table.put(line, 1, monitor_name(rig, monitor))
            table.put(line, 2, str(rig.monitors[monitor].input))
            table.put(line, 4, str(count or "none yet"), "good" if count else "muted")
            table.put(line, 5, number(forecast.monitor_db[monitor]) if forecast else NO_VALUE)

    def _show_levels(self) -> None:
        """Of the monitors that share an input, only the one whose turn it is shows its level."""
        if not self.isVisible():
            return
        status, turns = self._model.live, turns_of(self._model.rig)
        attended = turns[self._turns[0] if self._turns else -1] if turns else []
        for monitor, meter in self._meters.items():
            meter.present(
                status.monitors[monitor].peak_db if status and monitor in attended else None
            )
